"""One plain LED, or a display's backlight. It shows one of the three colours, from 0 to 1."""

from __future__ import annotations

import pwmio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Dimmer:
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
