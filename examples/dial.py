from __future__ import annotations

import analogio

from lifelink import Fault, Pin, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:  # a board has no typing module, and never evaluates annotations
    from typing import Any


class Dial(Plugin):
    """Read a potentiometer once a second."""

    writes = ("dial",)
    options = (Pin("pin"),)  # LIFELINK_DIAL_PIN
    commands = (("dial", "show the dial's position"),)
    pin: Any

    def start(self) -> None:
        if not self.pin:
            raise Fault("set LIFELINK_DIAL_PIN")
        self.input = self.own(analogio.AnalogIn(self.pin))
        self.every(1000, lambda: self.publish("dial", percent=self.percent()))

    def percent(self) -> int:
        return self.input.value * 100 // 65535

    def do_dial(self, arguments: list[str], say: Any) -> None:
        say(f"the dial is at {self.percent()} %")
