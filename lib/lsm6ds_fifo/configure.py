"""Sets an LSM6DS up through adafruit_lsm6ds. Both can be unloaded afterwards."""

from __future__ import annotations

import math
import time

from adafruit_lsm6ds import LSM6DS, AccelRange, GyroRange, Rate
from adafruit_register.i2c_bit import RWBit
from adafruit_register.i2c_bits import RWBits

from i2c_registers import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from busio import I2C

_LSM6DSOX = 0x6C
_CONTINUOUS = 6


class _Chip(LSM6DS):  # type: ignore[misc]
    # The library's range setters sleep 0.2 s each, which would overflow other sensors' FIFOs.
    accelerometer_range = gyro_range = None
    accel_code = RWBits(2, 0x10, 2)
    gyro_code = RWBits(2, 0x11, 2)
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


def _least(table: Any, codes: tuple[int, ...], wanted: float) -> int:
    for code in codes:
        if table.string[code] >= wanted:
            return code
    return codes[-1]


def configure(
    i2c: I2C, address: int, chip_id: int, rate: int, accel_range: int, gyro_range: int
) -> tuple[bytes, int, float, float]:
    """Return (register, value) pairs, the rate, and g and rad/s per count.

    The pairs repeat this set-up; the last of them starts the FIFO.
    """
    chip = _Chip(i2c, address, chip_id)
    odr = _least(Rate, (2, 3, 4, 5, 6), rate)
    chip.accelerometer_data_rate = odr
    chip.gyro_data_rate = odr if gyro_range else Rate.RATE_SHUTDOWN
    chip.accel_code = accel = _least(AccelRange, (0, 2, 3, 1), accel_range)
    chip.gyro_code = gyro = _least(GyroRange, (0, 1, 2, 3), gyro_range)
    controls = [0x12, 0x10, 0x11]
    if chip_id == _LSM6DSOX:
        chip.i3c_off = True
        controls.append(0x18)
        fifo = [0x09, odr | (odr << 4 if gyro_range else 0), 0x0A, _CONTINUOUS]
    else:
        fifo = [0x08, 0x09 if gyro_range else 0x01, 0x0A, odr << 3 | _CONTINUOUS]
    registers = Registers(i2c, address)
    pairs = []
    for register in controls:
        pairs += [register, registers.read(register)]
    return (
        bytes(pairs + fifo),
        int(Rate.string[odr]),
        AccelRange.lsb[accel] / 1000,
        math.radians(GyroRange.lsb[gyro] / 1000),
    )
