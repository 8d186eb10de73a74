"""`psd256`, a sample at a time but for the FFT, which it also takes only once a hop."""

from __future__ import annotations

from ulab import numpy as np

from lifelink import Block, Plugin


def band(psd: list[float], low: float, high: float) -> float:
    return sum(psd[int(low * 256 / 208) : int(high * 256 / 208) + 1])


class PlainPsd256(Plugin):
    writes = ("baseline",)

    def start(self) -> None:
        self.mirrors = [[0.0] * 512 for _ in range(3)]
        self.count = self.walking = 0
        self.walked = False
        self.state = self.previous = "NONE"

    def on_motion(self, block: Block) -> None:
        for row in block.gyro.tolist():
            at = self.count % 256
            for mirror, value in zip(self.mirrors, row):
                mirror[at] = mirror[at + 256] = value
            self.count += 1
            if self.count >= 256 and self.count % 21 == 0:
                self.decide()

    def decide(self) -> None:
        at = self.count % 256
        found = [self.judge(mirror[at : at + 256]) for mirror in self.mirrors]
        state = ([s for s in ("FOG", "DYSKINESIA", "TREMOR") if s in found] + ["NONE"])[0]
        if state == self.previous != self.state:
            self.state = state
            self.publish("baseline", state=state)
        self.previous = state

    def judge(self, window: list[float]) -> str:
        real, imaginary = [part.tolist() for part in np.fft.fft(np.array(window))]
        psd = [(real[k] ** 2 + imaginary[k] ** 2) / (256 * 208) for k in range(128)]
        gait, shake = band(psd, 0.5, 3), band(psd, 3, 8)
        self.walking = max(0, min(150, self.walking + (1 if gait > 0.1 else -1)))
        self.walked = self.walking == 150 or (self.walked and self.walking > 0)
        if self.walked and shake > 0.05 and shake / (gait + 1e-6) > 2:
            return "FOG"
        peak = max(range(3, 15), key=lambda k: psd[k])
        for state, low, high in (("DYSKINESIA", 5, 7), ("TREMOR", 3, 5)):
            share = band(psd, low, high) / (band(psd, 3, 12) + 1e-6)
            if low <= peak * 208 / 256 <= high and psd[peak] > 1 and share > 0.75:
                return state
        return "NONE"
