"""The journal's format in nvm, version 1; docs/reliability.md describes it.

Each entry has its own checksum, so a torn write can lose entries but never make one up.
"""

from __future__ import annotations

import struct
from binascii import crc32

import microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Entry = tuple[int, int, int, str, str]  # sequence, boot, seconds, kind, text

KINDS = ("reset", "fault", "alert")
_VERSION = 1
_LAYOUT = "<BBHII40s"  # version, kind, boot, sequence, seconds, text; then its CRC-32
_SIZE = 56
_ENTRIES = 24
_nvm: Any = microcontroller.nvm
# With two flash pages, writes alternate between them, and a torn one spares the other.
_PLACES = (0, 4096) if len(_nvm) >= 8192 else (0,)


def _read(place: int, count: int = _ENTRIES) -> list[Entry]:
    data = _nvm[place : place + _SIZE * count]
    entries = []
    for at in range(0, len(data), _SIZE):
        body = bytes(data[at : at + _SIZE - 4])
        version, kind, boot, sequence, seconds, text = struct.unpack(_LAYOUT, body)
        if version == _VERSION and struct.unpack_from("<I", data, at + _SIZE - 4)[0] == crc32(body):
            entries.append((sequence, boot, seconds, KINDS[kind], text.rstrip(b"\0").decode()))
    return entries


def _trim(entries: list[Entry]) -> list[Entry]:
    """The newest, newest first. The last alert always stays: it may be an open alarm."""
    entries = sorted(set(entries), reverse=True)
    last_alert = [entry for entry in entries if entry[3] == "alert"][:1]
    kept = entries[:_ENTRIES]
    return kept[:-1] + last_alert if last_alert and last_alert[0] not in kept else kept


def load(unsaved: list[Entry]) -> list[Entry]:
    return _trim(unsaved + [entry for place in _PLACES for entry in _read(place)])


def save(entries: list[Entry]) -> None:
    """Write what `load` has merged."""
    data = bytearray(_SIZE * _ENTRIES)
    for index, (sequence, boot, seconds, kind, text) in enumerate(entries):
        body = struct.pack(
            _LAYOUT, _VERSION, KINDS.index(kind), boot, sequence, seconds, text.encode()
        )
        data[index * _SIZE : (index + 1) * _SIZE] = body + struct.pack("<I", crc32(body))
    older = min((max([0] + [entry[0] for entry in _read(at, 1)]), at) for at in _PLACES)[1]
    _nvm[older : older + len(data)] = data
