"""Puts the firmware on a drive."""
