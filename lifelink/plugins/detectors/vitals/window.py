"""What every pulse method starts from: a sliding window of both colours."""

from __future__ import annotations

from ulab import numpy as np

from lifelink.dsp.ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lifelink import Block
    from lifelink.plugins.detectors.vitals import Vitals


class Windowed:
    SPO2 = (104, 17)
    WINDOW: tuple[int, int, int]  # samples held, samples before the first result, and between two

    def __init__(self, vitals: Vitals) -> None:
        self.vitals = vitals
        self._history = Ring((self.WINDOW[0], 2))
        self.reset()

    def reset(self) -> None:
        self._history.total = 0

    @property
    def filling(self) -> bool:
        return self._history.total < self.WINDOW[1]

    def feed(self, block: Block) -> None:
        rows = np.zeros((len(block.ir), 2))
        rows[:, 0], rows[:, 1] = block.ir, block.red
        self.add(rows, block.rate, block.time)

    def add(self, rows: np.ndarray, rate: float, time: int) -> None:
        for left in self._history.due(rows, self.WINDOW[1], self.WINDOW[2]):
            window = self._history.newest()
            self.analyse(window[:, 0], window[:, 1], rate, time - int(left * 1000 / rate))

    def analyse(self, ir: np.ndarray, red: np.ndarray, rate: float, time: int) -> None:
        raise NotImplementedError
