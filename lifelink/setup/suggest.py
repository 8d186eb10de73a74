"""Spelling suggestions."""

from __future__ import annotations


def did_you_mean(word: str, names: list[str] | tuple[str, ...], prefix: str = "") -> str:
    """The end of a sentence that offers the nearest name, or "" if none is near."""
    scored = [(_distance(word.lower()[:48], n.lower()), len(n) != len(word), n) for n in names]
    if scored and min(scored)[0] <= max(2, len(word) // 3):
        return f" (did you mean {prefix}{min(scored)[2]}?)"
    return ""


def _distance(a: str, b: str) -> int:
    row = list(range(len(b) + 1))
    for i, left in enumerate(a):
        diagonal, row[0] = row[0], i + 1
        for j, right in enumerate(b):
            best = min(row[j] + 1, row[j + 1] + 1, diagonal + (left != right))
            diagonal, row[j + 1] = row[j + 1], best
    return row[-1]
