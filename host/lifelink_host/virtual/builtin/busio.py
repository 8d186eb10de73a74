"""Serial buses."""

from __future__ import annotations

from ..i2c import i2c_class
from ..parts import Namespace

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..machine import Machine


def _spi(*_pins: Any) -> None:
    raise NotImplementedError("the simulator has no SPI devices")


def build(machine: Machine) -> Any:
    return Namespace(I2C=i2c_class(machine), SPI=_spi)
