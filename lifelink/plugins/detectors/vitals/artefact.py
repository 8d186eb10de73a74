"""Keeps the wearer's acceleration, and takes what it explains out of the optical signal."""

from __future__ import annotations

from ulab import numpy as np

from lifelink.dsp.decimate import Decimator
from lifelink.dsp.ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lifelink import Block


class Movement:
    def __init__(self) -> None:
        self._decimator = Decimator(25)
        self._history = Ring((250, 3), np.int16)  # in mg
        self._time = 0

    def feed(self, block: Block) -> None:
        if block.gap:
            self._decimator.reset()
            self._history.total = 0
        rows = self._decimator.feed(block.accel, block.rate)
        if rows is not None:
            self._history.extend(rows * 1000.0)
            self._time = block.time - self._decimator.lag_ms(block.rate)

    def during(
        self, count: int, rate: float, time: int, clean: Callable[[np.ndarray], np.ndarray]
    ) -> list[np.ndarray] | None:
        """Each axis in g, cleaned, at the moments of `count` samples that end at `time`."""
        if self._history.total < 50 or time - self._time > 1000:
            return None
        history, own_rate = self._history, self._decimator.rate
        held = min(history.total, history.size)
        last = held - 1 + (time - self._time) * own_rate / 1000
        at = np.linspace(last - (count - 1) * own_rate / rate, last, count)
        known = np.arange(held, dtype=np.float)
        return [clean(np.interp(at, known, history.newest(axis)) * 0.001) for axis in range(3)]


def without(signal: np.ndarray, axes: list[np.ndarray]) -> np.ndarray:
    """The signal, less its ridge regression on the movement.

    The regressors are separate arrays, because a small heap rarely has room for their matrix.
    """
    # With their slopes, any delay can be fitted. The ends are tapered, so rolling does no harm.
    axes = axes + [np.roll(axis, -1) - np.roll(axis, 1) for axis in axes]
    gram = np.array([[np.dot(row, column) for column in axes] for row in axes])
    size = np.trace(gram) + len(signal)  # the second term keeps a still IMU's noise out
    shared = np.array([np.dot(axis, signal) / size for axis in axes])
    for weight, axis in zip(np.dot(np.linalg.inv(gram / size + np.eye(6) * 0.001), shared), axes):
        signal = signal - axis * weight
    return signal
