"""Publishes `button` messages whose `action` is "press" (on release) or "long" (while held)."""

from __future__ import annotations

import keypad
from adafruit_ticks import ticks_diff, ticks_ms

from lifelink import Fault, Flag, Number, Pin, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Button(Plugin):
    """A push button."""

    writes = ("button",)
    importance = 9
    options = (
        Pin("pin"),  # The button's pin.
        Flag("active_high", False),  # On if pressing connects the pin to 3.3 V, not to ground.
        Number("long", 2, 0.5, 10, "s"),  # How long a long press is.
    )
    pin: Any
    active_high: bool
    long: float

    def start(self) -> None:
        if not self.pin:
            raise Fault("this board has no free button: wire one and set LIFELINK_BUTTON_PIN")
        # keypad debounces and queues in the background, so no press falls between two polls.
        self._events = self.own(
            keypad.Keys((self.pin,), value_when_pressed=self.active_high)
        ).events
        self._down: int | None = None
        self.every(125, self._poll)

    def _poll(self) -> None:
        while event := self._events.get():
            if event.pressed:
                self._down = event.timestamp
            elif not self._held(event.timestamp) and self._down is not None:
                self._down = None
                self.publish("button", action="press")
        if self._down is not None:
            self._held(ticks_ms())

    def _held(self, until: int) -> bool:
        if self._down is None or ticks_diff(until, self._down) < self.long * 1000:
            return False
        self._down = None
        self.publish("button", action="long")
        return True

    def describe(self, stream: str, message: Any) -> str:
        return "long press" if message.action == "long" else "pressed"
