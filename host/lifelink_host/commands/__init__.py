"""The commands of `lifelink`."""
