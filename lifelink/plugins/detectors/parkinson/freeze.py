"""Freezing of gait: trembling at 3-8 Hz where there were strides a moment ago."""

from __future__ import annotations

from ulab import numpy as np

from lifelink.plugins.detectors.parkinson.default import is_steady, power

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lifelink.plugins.detectors.parkinson import Parkinson


class Gait:
    def __init__(self, plugin: Parkinson) -> None:
        self._plugin = plugin
        self._frozen = False
        self._walked = self._swung = 0.0  # fading memories of the strides: g and rad/s, squared
        self.hz = 0.0

    def is_frozen(
        self,
        accel: np.ndarray,
        gravity: np.ndarray,
        shaking: float,
        turns: np.ndarray | None,
        per_hz: float,
    ) -> bool:
        """`accel` has no mean, `shaking` is its RMS, and `turns` is the gyro's spectrum, if any."""
        plugin, was, self._frozen = self._plugin, self._frozen, False
        gate = plugin.freeze_gate or 0.06
        self._walked *= 0.95
        self._swung *= 0.98
        if shaking < gate / 2:
            return False
        low, stride, step, high = [int(hz * per_hz) + 1 for hz in (0.5, 1.5, 3, 8)]
        total = power(accel[:, 0]) + power(accel[:, 1]) + power(accel[:, 2])
        upward = power(np.dot(accel, gravity / (np.linalg.norm(gravity) or 1)))

        def band(spectrum: np.ndarray, start: int, stop: int) -> float:
            return np.sum(spectrum[start:stop]) + 1e-4

        trembling = band(total, step, high)
        self.hz = (step + np.argmax(total[step:high])) / per_hz
        self._walked = max(self._walked, band(total, low, step))
        # Baechlin's freeze index, over all axes as well as the vertical one.
        index = trembling**0.4 * band(upward, step, high) ** 0.6
        index /= band(total, low, stride) ** 0.32 * band(upward, low, step) ** 0.48
        if turns is not None:  # the shank has stopped swinging as it did
            swing = band(turns, low, step)
            self._swung = max(self._swung, swing)
            if self._swung > 0.3:
                index *= min(4.5, self._swung / swing / 1.3) ** 1.5
        index /= plugin.freeze or 1.5
        if was:
            self._frozen = index > 0.55 and trembling > gate**2 / 4
        elif index > 1 and trembling > gate**2:
            if self._walked > (plugin.walking or 0.1) ** 2:
                # An ordinary stop looks the same, but for its quiet end.
                self._frozen = np.linalg.norm(np.std(accel[-20:], axis=0)) > gate
            else:
                self._frozen = index > 4 and is_steady(accel)
        return self._frozen
