"""The cheap way to a lower rate: the mean of every few samples."""

from __future__ import annotations

from ulab import numpy as np


class Decimator:
    """Comes as near to `target` Hz as a whole factor allows; `rate` is the true output rate."""

    def __init__(self, target: float) -> None:
        self.rate = self._target = target
        self.reset()

    def reset(self) -> None:
        self._factor = 0
        self._rest: np.ndarray | None = None

    def feed(self, rows: np.ndarray, rate: float) -> np.ndarray | None:
        """Take float samples, with or without columns; return the means now complete, if any."""
        factor = self._factor = self._factor or max(1, round(rate / self._target))
        self.rate = rate / factor
        if factor == 1:
            return rows
        if self._rest is not None:
            rows = np.concatenate((self._rest, rows))
        end = len(rows) - len(rows) % factor
        self._rest = rows[end:].copy() if end < len(rows) else None
        if not end:
            return None
        total = rows[0:end:factor] + rows[1:end:factor]
        for phase in range(2, factor):
            total += rows[phase:end:factor]
        total /= factor
        return total

    def lag_ms(self, rate: float) -> int:
        """How long before the last input sample, at `rate`, the last mean is centred."""
        waiting = 0 if self._rest is None else len(self._rest)
        return int((waiting + (self._factor - 1) / 2) * 1000 / rate)
