"""Faults that a scenario can inject. Each public method is an action of the same name."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .machine import Machine


class Faults:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        for name in ("unplug", "plug", "brownout", "freeze", "skew", "stall"):
            machine.actions[name] = getattr(self, name)

    def _device(self, name: str) -> Any:
        devices = self._machine.devices
        if name not in devices:
            raise ValueError("the devices are " + ", ".join(sorted(devices)))
        devices[name].catch_up()
        return devices[name]

    def unplug(self, name: str) -> None:
        self._device(name).plugged = False

    def plug(self, name: str) -> None:
        self._device(name).plugged = True
        self.brownout(name)

    def brownout(self, name: str) -> None:
        """The chip loses its configuration."""
        device = self._device(name)
        device.frozen = False
        device.power_on()

    def freeze(self, name: str) -> None:
        """The chip repeats its last sample until it is reset."""
        self._device(name).frozen = True

    def skew(self, name: str, percent: float) -> None:
        """The chip's oscillator runs this much too fast."""
        self._device(name).ppm = int(percent * 10000)

    def stall(self, seconds: float) -> None:
        """The processor is held up, as by a slow plugin."""
        self._machine.clock.advance(int(seconds * 1000) * 1000)
