"""`kangas`, a sample at a time."""

from __future__ import annotations

import math

from lifelink import Block, Plugin


class Biquad:
    def __init__(self, sign: int, gain: float, first: float) -> None:
        self.sign, self.gain = sign, gain
        self.x1 = self.x2 = first / gain
        self.y1 = self.y2 = first if sign > 0 else 0.0

    def step(self, value: float) -> float:
        x = value / self.gain
        y = x + 2 * self.sign * self.x1 + self.x2 + 1.9555782403 * self.y1 - 0.9565436765 * self.y2
        self.x2, self.x1, self.y2, self.y1 = self.x1, x, self.y1, y
        return y


def length(vector: list[float]) -> float:
    return math.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)


class PlainKangas(Plugin):
    writes = ("baseline",)

    def start(self) -> None:
        self.last: list[float] = []
        self.phase = 0.0
        self.recent: list[list[float]] = []
        self.gravity: list[list[float]] = []
        self.total = 1.0
        self.falling = self.lying = 0

    def on_motion(self, block: Block) -> None:
        for row in block.accel.tolist():
            if not self.last:
                self.low = [Biquad(1, 4143.204922, value) for value in row]
                self.high = [Biquad(-1, 1.022463023, value) for value in row]
                self.last = row
            while self.phase < 1:
                self.add([a + (b - a) * self.phase for a, b in zip(self.last, row)])
                self.phase += block.rate / 50
            self.phase -= 1
            self.last = row

    def posture(self) -> list[float]:
        return [sum(row[axis] for row in self.gravity) / len(self.gravity) for axis in range(3)]

    def add(self, row: list[float]) -> None:
        self.gravity = self.gravity[-19:] + [[f.step(v) for f, v in zip(self.low, row)]]
        self.recent = self.recent[-4:] + [row]
        total, before = length(row), self.total
        self.total = total
        dynamic = length([f.step(v) for f, v in zip(self.high, row)])
        swing = length([max(axis) - min(axis) for axis in zip(*self.recent)])
        vertical = (total * total - dynamic * dynamic - 1) / 2
        if total < 0.6 <= before:
            self.falling = 50
            if not self.lying:
                self.reference = self.posture()
        if self.falling and (total >= 2 or dynamic >= 1.7 or swing >= 2 or vertical >= 1.5):
            self.lying = 101
        self.falling = max(0, self.falling - 1)
        if (
            self.lying == 1
            and max(abs(a - b) for a, b in zip(self.posture(), self.reference)) > 0.7
        ):
            self.publish("baseline", fall=True)
        self.lying = max(0, self.lying - 1)
