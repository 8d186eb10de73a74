"""Three-axis geometry."""

from __future__ import annotations

import math

from ulab import numpy as np


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.sum(rows * rows, axis=1)


def angle(a: np.ndarray, b: np.ndarray) -> float:
    """Degrees between two vectors; 0 if either has no length."""
    scale = math.sqrt(np.dot(a, a) * np.dot(b, b))
    return math.degrees(math.acos(max(-1, min(1, np.dot(a, b) / scale)))) if scale else 0.0
