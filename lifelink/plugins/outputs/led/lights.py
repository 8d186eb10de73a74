"""The lights themselves. Each takes red, green and blue from 0 to 1."""

from __future__ import annotations

import digitalio
import pwmio
from neopixel_write import neopixel_write

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Pixel:
    """The first NeoPixel on a pin."""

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


class Dimmer:
    """One plain LED, or a display's backlight. It shows one of the three colours."""

    def __init__(self, pin: Any, colour: int, inverted: bool) -> None:
        self._colour = colour
        self._flip = 0xFFFF if inverted else 0
        self._display = pin if hasattr(pin, "brightness") else None
        if not self._display:
            self._pwm = pwmio.PWMOut(pin, duty_cycle=self._flip, frequency=1000)

    def show(self, *levels: float) -> None:
        if self._display:
            self._display.brightness = levels[self._colour]
        else:
            self._pwm.duty_cycle = int(levels[self._colour] * 0xFFFF) ^ self._flip

    def deinit(self) -> None:
        if not self._display:
            self._pwm.deinit()
