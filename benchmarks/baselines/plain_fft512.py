"""`fft512`, a sample at a time but for the FFT."""

from __future__ import annotations

import math

from ulab import numpy as np
from ulab.utils import spectrogram

from lifelink import Block, Plugin


class PlainFft512(Plugin):
    writes = ("baseline",)

    def start(self) -> None:
        self.hann = [0.5 - 0.5 * math.cos(2 * math.pi * i / 511) for i in range(512)]
        self.ir, self.red = [0.0] * 512, [0.0] * 512
        self.count = 0

    def on_optical(self, block: Block) -> None:
        for ir, red in zip(block.ir.tolist(), block.red.tolist()):
            self.ir[self.count % 512], self.red[self.count % 512] = ir, red
            self.count += 1
            if self.count >= 512 and self.count % 50 == 12:
                self.analyse(block.rate)

    def spectrum(self, ring: list[float]) -> tuple[float, np.ndarray]:
        mean = sum(ring) / 512
        window = [(ring[(self.count + i) % 512] - mean) * self.hann[i] for i in range(512)]
        return mean, spectrogram(np.array(window))

    def analyse(self, rate: float) -> None:
        (ir_dc, ir), (red_dc, red) = self.spectrum(self.ir), self.spectrum(self.red)
        peak = max(range(int(256 / rate) + 1, int(2048 / rate) + 1), key=lambda k: ir[k])
        ratio = (red[peak] / red_dc) / (ir[peak] / ir_dc)
        self.publish("baseline", bpm=peak * rate / 512 * 60, spo2=110 - 25 * ratio)
