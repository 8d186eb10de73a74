"""Synthetic signals for scenarios and tests. None of them comes from a real person."""
