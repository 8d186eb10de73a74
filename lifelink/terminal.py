"""Serial output that cannot hang: `print` waits for ever on a terminal that stops reading."""

from __future__ import annotations

try:
    from usb_cdc import console as _usb
except ImportError:
    _usb = None

_dropped = 0


def write(text: str) -> None:
    global _dropped
    if not _usb:
        print(text, end="")
    elif _usb.connected:
        if _dropped and not _usb.out_waiting:
            text = f"\n[{_dropped} bytes were dropped while the terminal was not reading]\n{text}"
            _dropped = 0
        data = text.replace("\n", "\r\n").encode()
        for start in range(0, len(data), 64):  # a longer write may give up before its timeout
            part = data[start : start + 64]
            _usb.write_timeout = 0 if _dropped else 0.02
            _dropped += len(part) - (_usb.write(part) or 0)


def say(text: str) -> None:
    write(text + "\n")
