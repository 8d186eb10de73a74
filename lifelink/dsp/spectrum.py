"""Windows and spectra."""

from __future__ import annotations

from ulab import numpy as np
from ulab.utils import spectrogram


def hann(length: int) -> np.ndarray:
    """The symmetric Hann window, as NumPy's `hanning`."""
    return 0.5 - 0.5 * np.cos(np.linspace(0, 2 * np.pi, length))


def magnitudes(samples: np.ndarray, bins: int) -> np.ndarray:
    """The unscaled magnitudes of the first bins. The length must be a power of two."""
    return spectrogram(samples)[:bins]


def detrend(samples: np.ndarray) -> np.ndarray:
    """A copy without its mean and its least-squares line."""
    centred = samples - np.mean(samples)
    ramp = np.linspace(-1, 1, len(samples))
    ramp *= np.dot(ramp, centred) / np.dot(ramp, ramp)
    centred -= ramp
    return centred


def refine_peak(values: np.ndarray, index: int) -> float:
    """A peak's position between bins, from the parabola through it and its neighbours."""
    if not 0 < index < len(values) - 1:
        return index
    before, top, after = values[index - 1 : index + 2]
    bend = before - 2 * top + after
    return index + max(-0.5, min(0.5, 0.5 * (before - after) / bend)) if bend < 0 else index
