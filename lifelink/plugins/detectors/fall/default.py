from lifelink.plugins.detectors.fall.three_phase import Method

__all__ = ("Method",)
