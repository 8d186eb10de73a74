"""The first NeoPixel on a pin. `show` takes red, green and blue from 0 to 1."""

from __future__ import annotations

import digitalio
from neopixel_write import neopixel_write

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pixel:
    def __init__(self, pin: Any, order: str) -> None:
        self._pin = digitalio.DigitalInOut(pin)
        self._pin.switch_to_output()
        self._red = order.index("r")
        self._bytes = bytearray(3)

    def show(self, red: float, green: float, blue: float) -> None:
        data = self._bytes
        data[self._red] = int(red * 255)
        data[1 - self._red] = int(green * 255)
        data[2] = int(blue * 255)
        neopixel_write(self._pin, data)

    def deinit(self) -> None:
        self.show(0, 0, 0)
        self._pin.deinit()
