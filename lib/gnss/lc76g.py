"""The Quectel LC76G's I2C protocol."""

from __future__ import annotations

import struct

from adafruit_bus_device.i2c_device import I2CDevice
from adafruit_ticks import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator
    from typing import Any

    from busio import I2C

NAME = "LC76G at 0x50"
_HOW_MANY = b"\x08\x00\x51\xaa\x04\x00\x00\x00"
_CORRUPT_COUNT = 35 * 1024
_MOST = 512


def poll(i2c: I2C, deliver: Callable[[bytes], None]) -> Iterator[int]:
    """Pass on what the receiver sends, for ever. Yields its waits in ms."""
    # No probing: only the address that the chip expects next answers.
    ports = [I2CDevice(i2c, address, probe=False) for address in (0x50, 0x54, 0x58)]
    count = bytearray(4)
    while True:
        waiting = 0
        if (yield from _exchange(ports, _HOW_MANY, count)):
            waiting = struct.unpack("<I", count)[0]
        if 0 < waiting < _CORRUPT_COUNT:
            data = bytearray(min(waiting, _MOST))
            yield 10
            if (yield from _exchange(ports, struct.pack("<HHI", 0x2000, 0xAA51, len(data)), data)):
                deliver(bytes(data))
        yield 10 if _MOST < waiting < _CORRUPT_COUNT else 90


def _exchange(ports: list[Any], command: bytes, answer: bytearray) -> Generator[int, None, bool]:
    for _ in range(20):
        if _attempt(ports[0], command):
            break
        yield 10
    else:  # it is waiting at another address: a byte there frees it
        any(_attempt(port, b"\0") for port in ports)
        return False
    for _ in range(3):  # other traffic on the bus can spoil the exchange: then begin again
        yield 10
        if _attempt(ports[1], answer):
            return True
    return False


def _attempt(port: Any, data: bytes | bytearray) -> bool:
    """Write bytes, or read into a bytearray. False if the chip does not acknowledge."""
    began = ticks_ms()
    try:
        with port:
            (port.readinto if isinstance(data, bytearray) else port.write)(data)
    except OSError:
        if ticks_diff(ticks_ms(), began) >= 900:  # a stuck bus, which retrying will not mend
            raise
        return False
    return True
