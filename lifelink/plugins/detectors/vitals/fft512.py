"""The strongest infrared line in a Hann window of 512 samples at 100 Hz."""

from __future__ import annotations

import math

from ulab import numpy as np
from ulab.utils import spectrogram

from lifelink.dsp.spectrum import hann
from lifelink.plugins.detectors.vitals.window import Windowed

_HANN = hann(512)


def _lines(samples: np.ndarray, level: float) -> np.ndarray:
    samples -= level
    samples *= _HANN
    return spectrogram(samples)


class Method(Windowed):
    WANTS = {"rate": 400, "average": 4}
    WINDOW = (512, 512, 50)
    SPO2 = (110, 25)

    def analyse(self, ir: np.ndarray, red: np.ndarray, rate: float, time: int) -> None:
        ir_dc, red_dc = np.mean(ir), np.mean(red)
        lines = _lines(ir, ir_dc)
        low, high = math.ceil(0.5 * 512 / rate), int(4 * 512 / rate) + 1
        peak = low + np.argmax(lines[low:high])
        line, band, floor = lines[peak], lines[low:high], lines[36:64]  # 7-12.5 Hz holds no pulse
        if line**2 * len(floor) <= self.vitals.noise * np.dot(floor, floor):
            self.vitals.withhold("no pulse in the signal")
            return
        ratio = _lines(red, red_dc)[peak] / (red_dc or 1) / (line / ir_dc)
        share = min(1, 1.5 * line**2 / np.dot(band, band))  # a Hann line is 1.5 bins wide
        self.vitals.report(peak * rate / 512 * 60, share, ratio)
