"""The console, over the Nordic UART service."""

from __future__ import annotations

import _bleio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink.plugins.outputs.ble import Ble

_BASE = "-B5A3-F393-E0A9-E50E24DCCA9E"
GATT = ("6E400001" + _BASE, ("6E400002" + _BASE, "w", 128), ("6E400003" + _BASE, "n", 20))
_inbox: Any = None
_line = _unsent = b""


def attach(characteristics: Any) -> None:
    global _inbox
    _inbox = _bleio.CharacteristicBuffer(characteristics[0], timeout=0, buffer_size=256)


def reset(ble: Ble, characteristics: Any) -> None:
    global _line, _unsent
    _line = _unsent = b""


def poll(ble: Ble, characteristics: Any) -> None:
    global _line, _unsent

    def say(text: str) -> None:
        global _unsent
        if len(_unsent) < 2000:
            _unsent += text.encode() + b"\r\n"
        elif not _unsent.endswith(b"[cut]\r\n"):
            _unsent += b"[cut]\r\n"

    if _inbox.in_waiting:
        _line += _inbox.read(_inbox.in_waiting).replace(b"\r", b"\n")
    line, ended, rest = _line.lstrip(b"\n").partition(b"\n")
    if ended or len(line) > 120:
        _line = rest
        if len(line) > 120 or max(line) > 126:
            ble.health.count("malformed writes")
            say("that is not a command")
        elif ble.readers("command"):
            ble.publish("command", line=line.decode(), say=say)
        else:
            say("the console plugin is off")
    while _unsent and ble.room() > 0 and ble.notify(characteristics[1], _unsent[:20]):
        _unsent = _unsent[20:]
