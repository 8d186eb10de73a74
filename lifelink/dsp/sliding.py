"""A history that is looked at every so many samples."""

from __future__ import annotations

from lifelink.dsp.ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ulab import numpy as np


class SlidingWindow(Ring):
    def until(self, first: int, hop: int) -> int:
        """How many more rows make `total` equal to `first` plus whole hops."""
        return first - self.total if self.total < first else hop - (self.total - first) % hop

    def due(self, rows: np.ndarray, first: int, hop: int) -> Iterator[int]:
        """Add rows, pausing at each such total. Yields the rows left.

        So windows end on the same samples, however those were split into blocks.
        """
        left = len(rows)
        while left:
            wait = self.until(first, hop)
            if wait > left:
                self.extend(rows)
                return
            self.extend(rows[:wait])
            left -= wait
            if left:
                rows = rows[wait:]
            yield left
