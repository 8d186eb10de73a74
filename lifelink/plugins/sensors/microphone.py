"""Captures `audio` blocks of int16 samples. They are valid only until the next block."""

from __future__ import annotations

import sys
from array import array

from ulab import numpy as np

from lifelink import Block, Fault, Number, Pin, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_ESP_BACKLOG = 1440  # samples that the ESP32-S3's PDM driver keeps between reads
_LEAST_REST_MS = 40  # for the other sensors, between two bursts


class Microphone(Plugin):
    """A PDM microphone, or on an ESP32-S3 an analog one. It listens in short bursts."""

    writes = ("audio",)
    importance = 2
    options = (
        Pin("clock"),  # A PDM microphone's clock pin.
        Pin("data"),  # Its data pin.
        Pin("power"),  # A pin that must be high to power it.
        Pin("analog"),  # An analog microphone's pin: GPIO1-10 of an ESP32-S3.
        # How much of the time it listens; the board does nothing else meanwhile. Only a PDM
        # microphone on an ESP32-S3 reaches 100, and is then gapless.
        Number("duty", 12, 1, 100, "%"),
    )
    clock: Any
    data: Any
    power: Any
    analog: Any
    duty: float

    def prepare(self) -> None:
        self._nrf = "nRF" in sys.platform
        self._pdm = bool(self.clock and self.data)
        if not self._pdm and (self._nrf or not self.analog):
            cure = "" if self._nrf else ", or LIFELINK_MICROPHONE_ANALOG"
            raise Fault("wire a microphone and set LIFELINK_MICROPHONE_CLOCK and _DATA" + cure)

    def start(self) -> Iterator[int]:
        if self.power:
            import digitalio

            self.own(digitalio.DigitalInOut(self.power)).switch_to_output(True)
        if self._pdm:
            from audiobusio import PDMIn

            # The nRF52840 takes only 16000 Hz, and gives 32 MHz / 31 / 64.
            asked, self._rate = (16000, 16129.0) if self._nrf else (20480, 20480.0)
            source: Any = PDMIn(
                self.clock, self.data, sample_rate=asked, bit_depth=16, startup_delay=0
            )
        else:
            from analogbufio import BufferedIn

            self._rate = 20491.8  # 2.5 MHz / 122
            source = BufferedIn(self.analog, sample_rate=20480)
        self._source = self.own(source)
        self._buffered = self._pdm and not self._nrf
        self._gapless = self._buffered and self.duty == 100
        count = round(self._rate / 1024) * (32 if self._gapless else 128)
        self._buffer: Any = array("H", bytes(2 * count))
        self._heard_until = -1000
        yield 110  # the microphone wakes up
        burst_ms = 1000 * count / self._rate
        period = max(burst_ms * 100 / self.duty, burst_ms + _LEAST_REST_MS)
        self.every(int(burst_ms if self._gapless else period), self._listen)
        self.after(50, self._listen)

    def stop(self) -> None:
        self._buffer = None

    def _listen(self) -> None:
        buffer, source, began = self._buffer, self._source, self.now
        # Time that the ESP32-S3 has buffered; beyond 70 ms it has dropped some.
        gap = not self._gapless or began - self._heard_until > 60
        if self._buffered and gap:
            for _ in range(0, _ESP_BACKLOG, 480):
                source.record(buffer, 480)  # stale
        if not self._pdm:
            count = source.readinto(buffer)
        else:  # the ESP32-S3 counts bytes
            count = source.record(buffer, len(buffer)) // (2 if self._buffered else 1)
        now = self.now
        waited = gap or now - began > 1
        self._heard_until = now if waited else self._heard_until + int(1000 * count / self._rate)
        if count < len(buffer):
            self.health.count("short captures")
            self.fault("the capture was cut short")
            self._heard_until = -1000
            return
        if not self._buffered:  # unsigned: wrap it around in place, by what fits an int16
            unsigned = np.frombuffer(buffer, dtype=np.uint16)
            unsigned += 16384
            unsigned += 16384
        samples = np.frombuffer(buffer, dtype=np.int16)
        flat = np.min(samples) == np.max(samples)
        self.fault("the input is flat: check the microphone's wiring and power" if flat else None)
        if not flat:
            block = Block(time=self._heard_until, rate=self._rate, gap=gap, samples=samples)
            self.publish("audio", block)
