"""The CDTop PA1010D over I2C: plain reads give NMEA, padded with line feeds."""

from __future__ import annotations

from adafruit_bus_device.i2c_device import I2CDevice

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from busio import I2C

NAME = "PA1010D at 0x10"


def poll(i2c: I2C, deliver: Callable[[bytes], None]) -> Iterator[int]:
    """Pass on what the receiver sends, for ever. Yields its waits in ms."""
    device: Any = I2CDevice(i2c, 0x10, probe=False)
    buffer = bytearray(255)
    while True:
        with device:
            device.readinto(buffer)
        # Padding can come in mid-sentence, so only the carriage return ends a line.
        data = bytes(buffer).replace(b"\n", b"").replace(b"\r", b"\r\n")
        if data:
            deliver(data)
        yield 5 if len(data) > 200 else 100
