"""FIFO driver for the LSM6DSL, LSM6DS3TR-C and LSM6DS33. `tagged` has the LSM6DSOX's.

adafruit_lsm6ds identifies and configures the chip (see `configure`); this adds the FIFO.
"""

from __future__ import annotations

from micropython import const
from ulab import numpy as np

from i2c_registers import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from busio import I2C

_WHO_AM_I = const(0x0F)
_FIFO_MODE = const(0x0A)
_FIFO_STATUS = const(0x3A)
_FIFO_DATA = const(0x3E)
_OVERRUN = const(0x40)
_MOST = const(64)  # samples in one read

# What `configure` last did. Repeating it needs no import, so recovery works on a full heap.
_plans: dict[tuple[int, int, int, int], tuple[bytes, int, float, float]] = {}


class LSM6DSFifo(Registers):
    """After `start`, call `read_samples` every `interval_ms`, and again while `waiting` is set.

    `gap` is set when samples were lost; the caller clears it.
    """

    interval_ms = 250
    gyro_first = True
    bridged = 0

    def __init__(self, i2c: I2C, address: int) -> None:
        super().__init__(i2c, address)
        self._bus = (i2c, address)
        self._chip_id = self.read(_WHO_AM_I)
        self.waiting = 0
        self.gap = False

    def start(self, rate: int, accel_range: int, gyro_range: int) -> Iterator[int]:
        """Ask for at least this rate (Hz) and these ranges (g, dps); yields its waits in ms."""
        key = (self._chip_id, rate, accel_range, gyro_range)
        if key not in _plans:
            from lsm6ds_fifo.configure import configure

            _plans.clear()
            _plans[key] = configure(self._bus[0], self._bus[1], *key)
        else:
            self.write(0x12, 0x01)  # reset
            yield 10
        registers, self.rate, self.accel_scale, self.gyro_scale = _plans[key]
        for at in range(0, len(registers) - 2, 2):
            self.write(registers[at], registers[at + 1])
        self._mode = registers[-1]
        self._axes = 6 if gyro_range else 3
        self._buffer = bytearray(_MOST * 2 * self._axes)
        yield 100 if gyro_range else 40  # the first output after power-up is not valid
        self._empty()

    def _empty(self) -> None:
        self.write(_FIFO_MODE, 0)
        self.write(_FIFO_MODE, self._mode)
        self.waiting = 0
        self._fresh = True

    def read_samples(self) -> np.ndarray | None:
        """The oldest samples as rows of int16 counts, valid until the next call."""
        buffer, axes = self._buffer, self._axes
        self.read_into(_FIFO_STATUS, buffer, 4)
        if buffer[1] & _OVERRUN:  # the level then reads 0, and the axes are out of step
            self._empty()
            self.gap = True
            return None
        words = buffer[0] | (buffer[1] & (0x0F if self._chip_id == 0x69 else 0x07)) << 8
        skip = -(buffer[2] | (buffer[3] & 3) << 8) % axes
        if skip:
            self.gap = True
        elif self._fresh:
            skip = axes  # the first sample after a change of mode is not valid
        if words < skip + axes:
            self.waiting = 0
            return None
        if skip:
            self.read_into(_FIFO_DATA, buffer, 2 * skip)
            self._fresh = False
        available = (words - skip) // axes
        count = min(available, _MOST)
        self.waiting = available - count
        self.read_into(_FIFO_DATA, buffer, 2 * axes * count)
        return np.frombuffer(buffer, dtype=np.int16, count=axes * count).reshape((count, axes))

    def power_down(self) -> None:
        self.write(0x10, 0)
        self.write(0x11, 0)
