"""The specified rule: band powers of each gyro axis, in an untapered window of 256 at 208 Hz."""

from __future__ import annotations

from ulab import numpy as np

from lifelink import Block
from lifelink.dsp.spectrum import magnitudes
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
        self._walking = False
        self._state = self._previous = "NONE"

    def feed(self, block: Block) -> None:
        used, count = 0, len(block.gyro)
        while used < count:
            at = self._total % _SIZE
            due = (
                _SIZE - self._total if self._total < _SIZE else _HOP - (self._total - _SIZE) % _HOP
            )
            taken = min(count - used, due, _SIZE - at)
            for mirror, rows in zip(self._mirrors, (block.gyro, block.accel)):
                rows = rows[used : used + taken]
                mirror[at : at + taken] = rows
                mirror[at + _SIZE : at + _SIZE + taken] = rows
            used += taken
            self._total += taken
            if taken == due:
                self._analyse(block)

    def _psd(self, axis: int, bins: int, rate: float) -> np.ndarray:
        at = self._total % _SIZE
        lines = magnitudes(self._mirrors[axis // 3][at : at + _SIZE, axis % 3], bins)
        return lines * lines / (_SIZE * rate)

    def _analyse(self, block: Block) -> None:
        plugin, rate = self._plugin, block.rate
        six = len(self._mirrors) > 1
        spectra = [self._psd(axis, 128 if six else 20, rate) for axis in range(6 if six else 3)]
        rank, peak, hz, shake = max(self._judge(psd.tolist(), rate) for psd in spectra[:3])
        if plugin.survey is not None:
            plugin.survey.append((peak, shake))
        if self._previous == STATES[rank]:
            self._state = self._previous
        self._previous = STATES[rank]
        plugin.decide(self._state, hz, (2 * peak * rate / _SIZE) ** 0.5, _HOP / rate)
        if six:
            fields = {"bin_hz": rate / _SIZE, "gyro": spectra[:3], "accel": spectra[3:]}
            plugin.publish("spectra", Block(time=block.time, rate=rate, gap=False, **fields))

    def _judge(self, psd: list[float], rate: float) -> tuple[int, float, float, float]:
        plugin, per_hz = self._plugin, _SIZE / rate
        first = int(3 * per_hz)
        gait, shake = sum(psd[int(0.5 * per_hz) : first + 1]), sum(psd[first : int(8 * per_hz) + 1])
        step = 1 if gait > (plugin.walking or 0.1) else -1
        self._steps = max(0, min(_WALKING_COUNT, self._steps + step))
        self._walking = self._steps == _WALKING_COUNT or (self._walking and self._steps > 0)
        wide = psd[first : int(12 * per_hz) + 1]
        peak = max(wide)
        hz = (first + wide.index(peak)) / per_hz
        state = plugin.band(hz) if peak > (plugin.gate or 1.0) else "NONE"
        if state != "NONE":
            low, high = (
                (plugin.low, plugin.split) if state == "TREMOR" else (plugin.split, plugin.high)
            )
            held = sum(psd[int(low * per_hz) : int(high * per_hz) + 1])
            if held / (sum(wide) + 1e-6) <= (plugin.share or 0.75):
                state = "NONE"
        frozen = shake / (gait + 1e-6) > (plugin.freeze or 2) and shake > (
            plugin.freeze_gate or 0.05
        )
        return STATES.index("FOG" if frozen and self._walking else state), peak, hz, shake
