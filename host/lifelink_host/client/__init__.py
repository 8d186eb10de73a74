"""The desktop client behind `lifelink monitor`."""
