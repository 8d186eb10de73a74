"""The sound pipeline, a sample at a time but for the FFT."""

from __future__ import annotations

import math

from ulab import numpy as np

from lifelink import Block, Plugin


class PlainSound(Plugin):
    writes = ("baseline",)

    def on_audio(self, block: Block) -> None:
        samples = block.samples.tolist()
        if block.gap:
            self.x = self.y = samples[0]
            self.count = 0
            self.queue: list[float] = []
            self.window: list[float] = []
        k, factor = math.tan(math.pi * 512 / block.rate), round(block.rate / 1024)
        b, a = k / (1 + k), (k - 1) / (1 + k)
        for x in samples:
            self.x, self.y = x, b * (x + self.x) - a * self.y
            self.count += 1
            if self.count % factor == 0:
                self.queue.append(self.y)
        while len(self.queue) >= 64:
            self.window, self.queue = self.window[-64:] + self.queue[:64], self.queue[64:]
            if len(self.window) == 128:
                self.analyse(block.rate / factor)

    def analyse(self, rate: float) -> None:
        mean = sum(self.window) / 128
        slope = sum((i - 63.5) * (v - mean) for i, v in enumerate(self.window)) / 174752
        level = [v - mean - slope * (i - 63.5) for i, v in enumerate(self.window)]
        real, imaginary = [part.tolist() for part in np.fft.fft(np.array(level))]
        values = [part[k] for k in range(64) for part in (real, imaginary)][:125]
        peak = max(range(1, 64), key=lambda k: real[k] ** 2 + imaginary[k] ** 2)
        self.publish("baseline", values=values, peak_hz=peak * rate / 128)
