"""Runs instead of code.py after a crash."""
