"""`slow256`, a sample at a time but for the FFT."""

from __future__ import annotations

import math

from ulab import numpy as np
from ulab.utils import spectrogram

from lifelink import Block, Plugin


def detrended(values: list[float]) -> tuple[float, list[float]]:
    mean = sum(values) / 256
    slope = sum((i - 127.5) * (value - mean) for i, value in enumerate(values)) / 1398080
    return mean, [value - mean - slope * (i - 127.5) for i, value in enumerate(values)]


class PlainSlow256(Plugin):
    """It gives a result every `HOP` samples, as often as the firmware's method does."""

    writes = ("baseline",)
    HOP = 6

    def start(self) -> None:
        self.ir: list[float] = []
        self.red: list[float] = []
        self.count = 0

    def on_optical(self, block: Block) -> None:
        for ir, red in zip(block.ir.tolist(), block.red.tolist()):
            self.ir, self.red = self.ir[-255:] + [ir], self.red[-255:] + [red]
            self.count += 1
            if self.count >= 256 and self.count % self.HOP == 0:
                self.analyse(block.rate)

    def analyse(self, rate: float) -> None:
        (ir_dc, ir), (red_dc, red) = detrended(self.ir), detrended(self.red)
        ir_ac, red_ac = [math.sqrt(sum(v * v for v in values)) for values in (ir, red)]
        if sum(a * b for a, b in zip(ir, red)) >= 0.7 * ir_ac * red_ac:
            bins = spectrogram(np.array(ir))
            peak = max(range(1, 128), key=lambda k: bins[k])
            spo2 = 104 - 17 * (red_ac / red_dc) / (ir_ac / ir_dc)
            self.publish("baseline", bpm=peak * rate / 256 * 60, spo2=spo2)
