"""Lengths and angles."""

from __future__ import annotations

import math

from ulab import numpy as np


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.sum(rows * rows, axis=1)


def likeness(a: np.ndarray, b: np.ndarray) -> float:
    """The cosine between two vectors: for signals without a mean, their correlation."""
    return np.dot(a, b) / (math.sqrt(np.dot(a, a) * np.dot(b, b)) or 1)


def angle(a: np.ndarray, b: np.ndarray) -> float:
    """Degrees between two vectors."""
    return math.degrees(math.acos(max(-1, min(1, likeness(a, b)))))
