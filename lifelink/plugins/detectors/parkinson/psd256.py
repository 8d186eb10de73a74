"""The specified rule: band powers of each gyro axis, in an untapered window of 256 at 208 Hz."""

from __future__ import annotations

from ulab import numpy as np
from ulab.utils import spectrogram

from lifelink import Block
from lifelink.plugins.detectors.parkinson import STATES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lifelink.plugins.detectors.parkinson import Parkinson

_SIZE = 256
_HOP = 21  # about 100 ms
_WALKING_COUNT = 150


class Method:
    RATE = 208
    GATES = (1.0, 0.05)

    def __init__(self, plugin: Parkinson) -> None:
        self._plugin = plugin
        # Each sample is written twice, so that the newest window is always in one piece.
        self._mirrors = [
            np.zeros((2 * _SIZE, 3)) for _ in range(1 + bool(plugin.readers("spectra")))
        ]
        self._total = self._steps = 0
        self._due = _SIZE
        self._psd = np.zeros((3, 16))
        self._rate = 0.0
        self._walking = False
        self._state = self._previous = "NONE"

    def feed(self, block: Block) -> None:
        used, count = 0, len(block.gyro)
        while used < count:
            at = self._total % _SIZE
            taken = min(count - used, self._due - self._total, _SIZE - at)
            source = block.gyro
            for mirror in self._mirrors:
                rows, source = source[used : used + taken], block.accel
                mirror[at : at + taken] = mirror[at + _SIZE : at + _SIZE + taken] = rows
            used += taken
            self._total += taken
            if self._total == self._due:
                self._due += _HOP
                self._analyse(block)

    def _analyse(self, block: Block) -> None:
        plugin, rate, at = self._plugin, block.rate, self._total % _SIZE
        six = len(self._mirrors) > 1
        psd = np.zeros((6, 128)) if six else self._psd
        row, bins, end = 0, 128 if six else 16, at + _SIZE
        for mirror in self._mirrors:
            for axis in (0, 1, 2):
                psd[row] = spectrogram(mirror[at:end, axis])[:bins]
                row += 1
        psd *= psd
        psd /= _SIZE * rate
        if abs(rate - self._rate) > 0.5:
            self._lay_out_bands(rate)
        gyro = psd[:3, :16] if six else psd
        powers, wide = np.dot(gyro, self._bands).tolist(), gyro[:, self._first : self._end]
        rank, peak, hz, shake = max(
            map(self._judge, powers, np.max(wide, axis=1), np.argmax(wide, axis=1))
        )
        if plugin.survey is not None:
            plugin.survey.append((peak, shake))
        if self._previous == STATES[rank]:
            self._state = self._previous
        self._previous = STATES[rank]
        plugin.decide(self._state, hz, (2 * peak * rate / _SIZE) ** 0.5, _HOP / rate)
        if six:
            fields = {"bin_hz": rate / _SIZE, "gyro": psd[:3], "accel": psd[3:]}
            plugin.publish("spectra", Block(time=block.time, rate=rate, gap=False, **fields))

    def _lay_out_bands(self, rate: float) -> None:
        """A column of ones for each band, so that one product sums them all."""
        plugin, self._rate = self._plugin, rate
        self._bands = np.zeros((16, 5))
        limits = (0.5, 3), (3, 8), (plugin.low, plugin.split), (plugin.split, plugin.high), (3, 12)
        for column, (low, high) in enumerate(limits):
            self._first, self._end = int(low * _SIZE / rate), int(high * _SIZE / rate) + 1
            self._bands[self._first : self._end, column] = 1

    def _judge(self, powers: list[float], peak: float, top: int) -> tuple[int, float, float, float]:
        plugin, rank = self._plugin, 0
        gait, shake, _, _, wide = powers
        if gait > (plugin.walking or 0.1):
            self._steps += self._steps < _WALKING_COUNT
            self._walking = self._walking or self._steps == _WALKING_COUNT
        elif self._steps:
            self._steps -= 1
            self._walking = self._walking and self._steps > 0
        hz = (self._first + top) * self._rate / _SIZE
        if peak > (plugin.gate or 1.0):
            rank = STATES.index(plugin.band(hz))
            if powers[1 + rank] / (wide + 1e-6) <= (plugin.share or 0.75):
                rank = 0
        if (
            self._walking
            and shake / (gait + 1e-6) > (plugin.freeze or 2)
            and shake > (plugin.freeze_gate or 0.05)
        ):
            rank = 3
        return rank, peak, hz, shake
