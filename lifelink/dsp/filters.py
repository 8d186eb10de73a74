"""Second-order filters that carry on from block to block."""

from __future__ import annotations

import math

from ulab import numpy as np
from ulab.scipy.signal import sosfilt


def butterworth(cutoff: float, rate: float, high_pass: bool = False) -> list[float]:
    """One second-order section, by the bilinear transform."""
    k = math.tan(math.pi * cutoff / rate)
    norm = 1 / (1 + math.sqrt(2) * k + k * k)
    b = norm if high_pass else k * k * norm
    a1, a2 = 2 * (k * k - 1) * norm, (1 - math.sqrt(2) * k + k * k) * norm
    return [b, -2 * b if high_pass else 2 * b, b, 1.0, a1, a2]


class Filter:
    """One channel through a list of sections. It starts settled on its first sample."""

    def __init__(self, sections: list[list[float]]) -> None:
        self._sections = sections
        self.reset()

    def reset(self) -> None:
        self._state: np.ndarray | None = None

    def feed(self, samples: np.ndarray) -> np.ndarray:
        if self._state is None:
            level, state = samples[0], []
            for b0, b1, b2, _, a1, a2 in self._sections:
                out = level * (b0 + b1 + b2) / (1 + a1 + a2)
                state.append([out - b0 * level, b2 * level - a2 * out])
                level = out
            self._state = np.array(state)
        filtered, self._state = sosfilt(self._sections, samples, zi=self._state)
        return filtered
