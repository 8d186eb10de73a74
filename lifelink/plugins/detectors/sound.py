"""The spectrum of low sound: a low-pass filter, every 20th sample, and a sliding FFT of 128."""

from __future__ import annotations

import math

from ulab import numpy as np

from lifelink import Plugin
from lifelink.dsp.filters import Filter
from lifelink.dsp.sliding import SlidingWindow
from lifelink.dsp.spectrum import detrend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink import Block


class Sound(Plugin):
    """The spectrum, strongest frequency and level of sound up to about 500 Hz."""

    writes = ("sound",)
    importance = 2

    def start(self) -> None:
        self._filter: Any = None
        self._window = SlidingWindow(128)
        self._shown = 0.0

    def on_audio(self, block: Block) -> None:
        factor = round(block.rate / 1024)
        if block.gap or not self._filter:
            k = math.tan(math.pi * 512 / block.rate)
            b = k / (1 + k) / 32768  # the result is a share of full scale
            self._filter = Filter([[b, b, 0, 1, (k - 1) / (k + 1), 0]])
            self._window.total = self._skip = 0
        for start in range(0, len(block.samples), 320):  # in chunks, to keep allocations small
            smooth = self._filter.feed(block.samples[start : start + 320])
            if self._skip < len(smooth):
                for _ in self._window.due(smooth[self._skip :: factor], 128, 64):
                    self._analyse(block.rate / factor / 128)
            self._skip = (self._skip - len(smooth)) % factor

    def _analyse(self, bin_hz: float) -> None:
        window = detrend(self._window.newest())
        real, imaginary = np.fft.fft(window)
        values = np.zeros(125)
        values[0::2], values[1::2] = real[:63], imaginary[:62]
        peak = 1 + np.argmax(real[1:64] ** 2 + imaginary[1:64] ** 2)
        level_db = round(8.6859 * math.log(np.std(window) * 1.41421 + 1e-6), 1)
        peak_hz = round(peak * bin_hz, 1)
        self.publish("sound", values=values, bin_hz=bin_hz, peak_hz=peak_hz, level_db=level_db)

    def describe(self, stream: str, message: Any) -> str | None:
        """A line when a clear sound begins, ends or changes its pitch."""
        heard = message.peak_hz if message.level_db > -50 else 0
        if abs(heard - self._shown) < 2 * message.bin_hz:
            return None
        self._shown = heard
        return f"{heard:.0f} Hz at {message.level_db:.0f} dB" if heard else "quiet"
