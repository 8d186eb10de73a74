"""`three_phase`, a sample at a time."""

from __future__ import annotations

import math

from lifelink import Block, Plugin


class PlainThreePhase(Plugin):
    writes = ("baseline",)

    def start(self) -> None:
        self.history = [(0.0, 0.0, 1.0)] * 256
        self.count = self.low_at = self.impact_at = 0
        self.phase = "idle"

    def on_motion(self, block: Block) -> None:
        for x, y, z in block.accel.tolist():
            self.add(x, y, z, block.rate)

    def mean(self, ago: int, count: int) -> list[float]:
        rows = [self.history[(self.count - ago - i) % 256] for i in range(count)]
        return [sum(row[axis] for row in rows) / count for axis in range(3)]

    def add(self, x: float, y: float, z: float, rate: float) -> None:
        self.count += 1
        self.history[self.count % 256] = (x, y, z)
        size = math.sqrt(x * x + y * y + z * z)
        if self.phase == "lying":
            seconds = (self.count - self.impact_at) / rate
            if seconds > 2 and abs(size - 1) > 0.2:
                self.phase = "idle"
            elif seconds > 7:
                self.phase = "idle"
                a, b = self.reference, self.mean(0, int(rate))
                lengths = math.sqrt(sum(v * v for v in a) * sum(v * v for v in b))
                if sum(p * q for p, q in zip(a, b)) / lengths < 0.5:
                    self.publish("baseline", fall=True)
        elif size < 0.6:
            if self.phase == "idle":
                self.reference: list[float] = self.mean(int(rate), int(rate))
            self.phase, self.low_at = "falling", self.count
        elif self.phase == "falling":
            if self.count - self.low_at > 0.5 * rate:
                self.phase = "idle"
            elif size > 3.5:
                self.phase, self.impact_at = "lying", self.count
