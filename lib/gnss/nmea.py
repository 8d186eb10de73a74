"""Parses RMC and GGA sentences of any talker. Positions are whole millionths of a degree."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_LONGEST = 160  # twice what the standard allows, since precise receivers exceed it


class Parser:
    def __init__(self) -> None:
        self._rest = b""
        self.skipped = 0  # damaged sentences and runs of junk; the caller may clear it
        self.sentences = 0  # whole ones, of any kind

    def feed(self, data: bytes) -> Iterator[dict[str, Any]]:
        """Yield each fix as kind, time, position (or None), and date and speed or quality."""
        lines = (self._rest + data).split(b"\n")
        rest = lines.pop()
        if len(rest) > _LONGEST:
            self.skipped += 1
            rest = rest[max(rest.rfind(b"$"), len(rest) - _LONGEST // 2) :]
        self._rest = rest
        for line in lines:
            start = line.rfind(b"$")
            if start and len(line) > 1:
                self.skipped += 1
            if start < 0:
                continue
            self.sentences += 1
            if line[start + 3 : start + 7] in (b"RMC,", b"GGA,") and line[start + 1] != 80:  # P
                try:
                    fix = _parse(line[start + 1 :].rstrip())
                except (ValueError, IndexError):
                    self.skipped += 1
                    continue
                yield fix


def _parse(sentence: bytes) -> dict[str, Any]:
    check = 0
    for byte in sentence[:-3]:
        check ^= byte
    if sentence[-3] != 42 or check != int(sentence[-2:], 16):  # *
        raise ValueError
    fields = sentence[:-3].decode().split(",")
    time = fields[1]
    if time:
        _triple(time.split(".")[0], 0, (23, 59, 60))
        _decimal(time, 0)
        time += "" if "." in time else "."
    fix: dict[str, Any] = {"kind": fields[0][2:], "time": time.rstrip("0"), "position": None}
    if fix["kind"] == "GGA":
        fix["quality"] = _decimal(fields[6] or "0", 0)
        place = fields[2:6] if 0 < fix["quality"] < 6 else None  # 6 and up are not measured
    else:
        measured = fields[2] == "A" and (len(fields) < 13 or fields[12] not in ("N", "E", "M", "S"))
        place = fields[3:7] if measured else None
        fix["speed"] = _decimal(fields[7], 3) * 0.000514444 if fields[7] else None
        fix["date"] = _triple(fields[9], 1, (31, 12, 99)) if fields[9] else None
    if place:
        fix["position"] = _degrees(place[:2], "NS", 90), _degrees(place[2:], "EW", 180)
        if fix["position"] == (0, 0) or not time:
            raise ValueError
    return fix


def _triple(text: str, least: int, limits: tuple[int, ...]) -> list[int]:
    """Three numbers of two digits. The last may always be 0."""
    if len(text) != 6 or not text.isdigit():
        raise ValueError
    parts = [int(text[at : at + 2]) for at in (0, 2, 4)]
    if min(parts[:2]) < least or any(part > most for part, most in zip(parts, limits)):
        raise ValueError
    return parts


def _decimal(text: str, places: int) -> int:
    """A plain decimal number, in units of its last kept place."""
    whole, _, fraction = text.partition(".")
    if not (whole + fraction).isdigit():
        raise ValueError
    return int("0" + whole + (fraction + "0000000")[:places])


def _degrees(field: list[str], sides: str, most: int) -> int:
    text, side = field
    dot = text.index(".")
    if dot != (4 if most == 90 else 5) or len(side) != 1:
        raise ValueError
    minutes = _decimal(text[dot - 2 :], 7)
    degrees = _decimal(text[: dot - 2], 0) * 1000000 + (minutes + 300) // 600
    if minutes >= 600000000 or degrees > most * 1000000:
        raise ValueError
    return -degrees if sides.index(side) else degrees
