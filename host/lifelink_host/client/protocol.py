"""The LifeLink service's packets, and the Ars Vivendi frame. docs/ble.md describes both."""

import math
import struct
from collections.abc import Sequence
from typing import Any

SERVICE, VERSION, ALERT, DATA, CONTROL = (
    f"4c4c000{number}-7d2b-4c59-9f0e-6c6966656c6b" for number in range(1, 6)
)
ARS_VIVENDI_NAME = "Ars Vivendi BLE"
CREDIT = 4
Message = dict[str, Any]


def more() -> bytes:
    return struct.pack("<BBH", 0x4C, 1, CREDIT)


def acknowledge(alert_id: int) -> bytes:
    return struct.pack("<BBH", 0x4C, 2, alert_id)


def journal() -> bytes:
    return struct.pack("<BBH", 0x4C, 3, 0)


def _word(names: str, index: int) -> str | None:
    words = names.split()
    return words[index] if index < len(words) else None


def _value(raw: int, none: int, scale: int = 1) -> float | None:
    return None if raw == none else raw if scale == 1 else raw / scale


def _place(lat: int, lon: int, age: int) -> Message:
    degrees = [_value(raw, 0x3FFFFFFF, 1_000_000) for raw in (lat, lon)]
    return {"lat": degrees[0], "lon": degrees[1], "age_s": _value(age, 0xFFFF)}


class Decoder:
    """Spectra and journal entries span packets. Unknown kinds and extra bytes are skipped."""

    def __init__(self) -> None:
        self._levels: list[float] = []
        self._entry: Message | None = None
        self._text_length = 0

    def decode(self, packet: bytes) -> Message | None:
        """Raises ValueError for a packet that is too short."""
        name = _word("alert vitals movement position battery health sound journal text", packet[0])
        try:
            fields = getattr(self, f"_{name}")(packet[1:]) if name else None
        except struct.error:
            raise ValueError(f"a short {name} packet: {packet.hex()}") from None
        return fields and {"stream": "journal" if name == "text" else name, **fields}

    def _alert(self, data: bytes) -> Message:
        state, cause, number, seconds, bpm, spo2, *place = struct.unpack_from("<BBHHBBiiH", data)
        return {
            "state": _word("idle pending cancelled alarm acknowledged", state) or "alarm",
            "cause": _word("fall sos test pulse spo2", cause),
            "id": number,
            "seconds": seconds,
            "bpm": _value(bpm, 255),
            "spo2": _value(spo2, 255),
            **_place(*place),
        }

    def _vitals(self, data: bytes) -> Message:
        bpm, spo2, confidence, contact, celsius = struct.unpack_from("<HHBBh", data)
        return {
            "bpm": _value(bpm, 0xFFFF, 10),
            "spo2": _value(spo2, 0xFFFF, 10),
            "confidence": confidence / 100,
            "contact": bool(contact),
            "die_celsius": _value(celsius, 0x7FFF, 100),
        }

    def _movement(self, data: bytes) -> Message:
        state, hz, amplitude, *day = struct.unpack_from("<BBHIIIH", data)
        return {
            "state": _word("NONE TREMOR DYSKINESIA FOG", state),
            "hz": _value(hz, 255, 10),
            "amplitude": _value(amplitude, 0xFFFF, 1000),
            **dict(zip(("tremor_s", "dyskinesia_s", "fog_s", "episodes"), day, strict=True)),
        }

    def _position(self, data: bytes) -> Message:
        fix, speed, *place = struct.unpack_from("<BHiiH", data)
        return {"fix": bool(fix), "speed": _value(speed, 0xFFFF, 100), **_place(*place)}

    def _battery(self, data: bytes) -> Message:
        percent, low, millivolts = struct.unpack_from("<BBH", data)
        volts = _value(millivolts, 0xFFFF, 1000)
        return {"percent": _value(percent, 255), "low": bool(low), "volts": volts}

    def _health(self, data: bytes) -> Message:
        state = _word("ok fault blind stopped starting", struct.unpack_from("<BBB", data)[2])
        return {"plugin": data[3:].decode(errors="replace"), "state": state or "fault"}

    def _sound(self, data: bytes) -> Message | None:
        first, millihertz = struct.unpack_from("<BH", data)
        self._levels = (self._levels if first else []) + [-byte / 2 for byte in data[3:]]
        return _spectrum(self._levels, millihertz / 1000) if len(self._levels) == 62 else None

    def _journal(self, data: bytes) -> Message | None:
        kind, sequence, boot, seconds, self._text_length = struct.unpack_from("<BIHIB", data)
        name = _word("reset fault alert end", kind)
        self._entry = {
            "kind": name,
            "sequence": sequence,
            "boot": boot,
            "seconds": seconds,
            "text": "",
        }
        return self._text(b"")

    def _text(self, data: bytes) -> Message | None:
        entry = self._entry
        if not entry:
            return None
        entry["text"] += data.decode("ascii", errors="replace")
        if len(entry["text"]) < self._text_length:
            return None
        self._entry = None
        return entry


def _spectrum(levels: Sequence[float], bin_hz: float) -> Message:
    peak = max(range(1, len(levels)), key=levels.__getitem__)
    return {"bin_hz": bin_hz, "peak_hz": round(peak * bin_hz, 1), "levels_db": list(levels)}


def decode_ars_vivendi(frame: bytes) -> list[Message]:
    """Zero means no reading. Only the 512-byte frame has a known spectrum layout."""
    if len(frame) not in (508, 512):
        raise ValueError(f"an Ars Vivendi frame of {len(frame)} bytes, not 512")
    spo2, bpm, celsius, *values = (raw / 1000 for (raw,) in struct.iter_unpack("<i", frame))
    vitals = {"bpm": bpm or None, "spo2": spo2 or None, "die_celsius": celsius or None}
    messages: list[Message] = [{"stream": "vitals", **vitals}]
    if len(frame) == 512 and any(values):
        sizes = map(math.hypot, values[0:124:2], values[1::2])
        levels = [round(20 * math.log10(size / 64 + 1e-6), 1) for size in sizes]
        messages.append({"stream": "sound", **_spectrum(levels, 8)})
    return messages
