"""Feeds the hardware watchdog from the scheduler, so that a stuck loop cannot stay stuck."""

from __future__ import annotations

import sys

import microcontroller
import supervisor
from watchdog import WatchDogMode

from lifelink import Choice, Integer, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_dog: Any = microcontroller.watchdog


class Watchdog(Plugin):
    """Breaks out of a plugin that hangs, or resets the board."""

    importance = 9
    options = (
        # soft interrupts the plugin that hangs; hard resets the board, and on an nRF52840 also
        # ends any REPL session. auto is hard on an ESP32-S3 that has not just crashed, else soft.
        Choice("mode", "auto", ("auto", "soft", "hard")),
        Integer("timeout", 12, 8, 120, "s"),  # How long the loop may stand still.
    )
    mode: str
    timeout: int

    def start(self) -> None:
        on_nrf = "nRF" in sys.platform
        hard = self.mode == "hard" or (self.mode == "auto" and not (on_nrf or self.runtime.crash))
        self._mode = WatchDogMode.RESET if hard else WatchDogMode.RAISE
        self._for_good = on_nrf and (hard or _dog.mode == WatchDogMode.RESET)
        if self._for_good:
            supervisor.runtime.autoreload = False  # it would reset the board in mid-copy
        self._feed()
        self.every(2000, self._feed)

    def _feed(self) -> None:
        if _dog.mode is None:  # at first, and after a soft timeout
            _dog.timeout = self.timeout
            _dog.mode = self._mode
        _dog.feed()

    def stop(self) -> None:
        if not self._for_good:
            _dog.mode = None
