"""Changes the rate of a stream of blocks, whatever their sizes."""

from __future__ import annotations

from ulab import numpy as np


class Resampler:
    """Linear interpolation to a fixed rate. It does not filter, so mind aliasing."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.reset()

    def reset(self) -> None:
        self._last: np.ndarray | None = None
        self._next = 0.0  # where the next output lies, in input samples after `_last`

    def feed(self, rows: np.ndarray, rate: float) -> np.ndarray | None:
        """Take float rows (samples, columns) at `rate`; return those now due, if any."""
        if self._last is not None:
            rows = np.concatenate((self._last, rows))
        end = len(rows) - 1
        self._last = rows[end:].copy()
        step, first = rate / self.rate, self._next
        count = int((end - first) / step) + 1 if end and first <= end else 0
        self._next = first + count * step - end
        if not count:
            return None
        at, known = np.arange(count) * step + first, np.arange(end + 1, dtype=np.float)
        out = np.zeros((count, rows.shape[1]))
        for column in range(rows.shape[1]):
            out[:, column] = np.interp(at, known, rows[:, column])
        return out
