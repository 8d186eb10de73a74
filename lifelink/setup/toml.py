"""Reads settings.toml and board profiles.

`os.getenv` cannot list keys, refuses ordinary saves, and changed its results in CircuitPython
10.2. Reading the file here gives every version the same behaviour.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PREFIX = "LIFELINK_"
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "v": "\v", "f": "\f", "r": "\r"}


def read(path: str, complain: Callable[[int, str], None]) -> dict[str, tuple[str, int]]:
    """Map each LIFELINK_ key, without that prefix, to its value as text and its line number."""
    entries: dict[str, tuple[str, int]] = {}
    table = None
    with open(path, "rb") as file:
        for number, raw in enumerate(file, 1):
            if b"\0" in raw or raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
                complain(number, "the file is UTF-16, which a board cannot read: save it as UTF-8")
                break
            raw = (raw[3:] if raw.startswith(b"\xef\xbb\xbf") else raw).strip()
            if raw.startswith(b"["):
                table = table or number
                continue
            if b"\r" in raw:
                complain(number, "old Mac line endings hide keys: save the file with LF or CRLF")
            if raw.startswith(b"#"):
                continue
            if table and b"=" in raw:
                complain(number, f"the [table] on line {table} hides this key: remove that line")
                continue
            if not _ours(raw.split(b"=")[0].strip().upper()):
                continue
            try:
                key, value = _split(raw)
                if key in entries:
                    raise ValueError(
                        f"{PREFIX}{key} is already set on line {entries[key][1]}, which wins:"
                        " remove one"
                    )
                entries[key] = (value, number)
            except ValueError as error:
                complain(number, str(error))
    return entries


def _ours(key: bytes) -> bool:
    """Whether it is meant for LifeLink, even with its prefix misspelt or left out."""
    near = key[:3] == b"LIF" and b"K_" in key[:11]
    return near or key[:8] == b"LIVELINK" or b"LIFELINK" in key or key in (b"PLUGINS", b"WEAR")


def _split(raw: bytes) -> tuple[str, str]:
    try:
        line = raw.decode()
    except UnicodeError:
        if b"#" in raw:  # a comment in a legacy code page does no harm
            return _split(raw[: raw.rfind(b"#")])
        raise ValueError("this line is not UTF-8: save the file as UTF-8") from None
    key, equals, rest = line.replace("\xa0", " ").partition("=")
    key = key.strip().strip("\"'").upper()
    if not equals or not key.startswith(PREFIX):
        raise ValueError(f'write {PREFIX}NAME = "value", not: {line}')
    try:
        return key[len(PREFIX) :], _value(rest.strip())
    except ValueError as error:
        raise ValueError(f"{key} = {rest.strip()}: {error}") from None


def _value(text: str) -> str:
    if not text or text[0] == "#":
        raise ValueError("the value is missing")
    if text[0] in "\u201c\u201d\u201e\u2018\u2019":
        raise ValueError('use straight quotes ("), not curly ones')
    quote = text[0]
    if quote not in "\"'":
        return text.split("#")[0].strip()
    value, at = "", 1
    while at < len(text) and text[at] != quote:
        letter = text[at]
        if letter == "\\" and quote == '"':
            at += 1
            letter = text[at : at + 1]
            if letter in ("u", "U"):
                digits = 4 if letter == "u" else 8
                letter = chr(min(int(text[at + 1 : at + 1 + digits], 16), 0x10FFFF))
                at += digits
            else:
                letter = _ESCAPES.get(letter, letter)
        value += letter
        at += 1
    if at >= len(text):
        raise ValueError(f"close the value with a straight quote ({quote})")
    if text[at + 1 :].strip()[:1] not in ("", "#"):
        raise ValueError("put the whole value inside one pair of quotes")
    return value
