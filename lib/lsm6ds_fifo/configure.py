"""Brings an LSM6DS up through adafruit_lsm6ds. Both can be unloaded afterwards."""

from __future__ import annotations

import math
import time

from adafruit_lsm6ds import LSM6DS, AccelRange, GyroRange, Rate
from adafruit_register.i2c_bit import RWBit

from i2c_registers import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from busio import I2C

_LSM6DSOX = 0x6C


class _Chip(LSM6DS):  # type: ignore[misc]
    # The library's range setters sleep 0.2 s each, which would overflow other sensors' FIFOs.
    accelerometer_range = gyro_range = None
    resetting = RWBit(0x12, 0)
    i3c_off = RWBit(0x18, 1)

    def __init__(self, i2c: I2C, address: int, chip_id: int) -> None:
        self.CHIP_ID = chip_id
        super().__init__(i2c, address)

    def reset(self) -> None:
        """As the library's, but it gives up on a chip that never finishes."""
        self.resetting = True
        for _ in range(20):
            time.sleep(0.001)
            if not self.resetting:
                return
        raise OSError("the LSM6DS does not finish its reset")


def configure(i2c: I2C, address: int, chip_id: int) -> tuple[Any, ...]:
    """Return the (register, value) pairs that repeat this, then the rates, and both ranges.

    Each choice is (Hz, g or dps; its code; for a range, g or rad/s per count), in rising order.
    """
    chip, controls = _Chip(i2c, address, chip_id), [0x12]
    if chip_id == _LSM6DSOX:
        chip.i3c_off = True
        controls.append(0x18)
    registers = Registers(i2c, address)
    return (
        [(register, registers.read(register)) for register in controls],
        [(int(Rate.string[code]), code) for code in (2, 3, 4, 5, 6)],
        [(AccelRange.string[code], code, AccelRange.lsb[code] / 1000) for code in (0, 2, 3, 1)],
        [(GyroRange.string[c], c, math.radians(GyroRange.lsb[c] / 1000)) for c in (0, 1, 2, 3)],
    )
