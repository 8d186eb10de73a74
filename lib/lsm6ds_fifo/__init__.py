"""FIFO driver for the LSM6DSL, LSM6DS3TR-C and LSM6DS33. `tagged` has the LSM6DSOX's.

adafruit_lsm6ds brings the chip up and knows its rates and ranges; this adds the FIFO.
"""

from __future__ import annotations

from micropython import const
from ulab import numpy as np

from i2c_registers import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from busio import I2C

_WHO_AM_I = const(0x0F)
_FIFO_MODE = const(0x0A)
_FIFO_STATUS = const(0x3A)
_FIFO_DATA = const(0x3E)
_OVERRUN = const(0x40)
_MOST = const(64)  # samples in one read
_CONTINUOUS = const(6)

# What `configure` found, by chip id. Using it needs no import, so a restart works on a full heap.
_learnt: dict[int, Any] = {}


def _least(choices: list[Any], wanted: int) -> Any:
    return ([choice for choice in choices if choice[0] >= wanted] + choices[-1:])[0]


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

    def learn(self) -> None:
        """Import adafruit_lsm6ds and bring the chip up, once. Do it while the heap has room."""
        if self._chip_id not in _learnt:
            from lsm6ds_fifo.configure import configure

            _learnt[self._chip_id] = configure(self._bus[0], self._bus[1], self._chip_id)

    def start(self, rate: int, accel_range: int, gyro_range: int) -> Iterator[int]:
        """Ask for at least this rate (Hz) and these ranges (g, dps); yields its waits in ms."""
        self.learn()
        controls, rates, accel_ranges, gyro_ranges = _learnt[self._chip_id]
        self.rate, odr = _least(rates, rate)
        _, accel, self.accel_scale = _least(accel_ranges, accel_range)
        _, gyro, self.gyro_scale = _least(gyro_ranges, gyro_range)
        self.write(0x12, 0x01)  # reset
        yield 10
        for register, value in controls:
            self.write(register, value)
        self.write(0x10, odr << 4 | accel << 2)
        self.write(0x11, odr << 4 | gyro << 2 if gyro_range else 0)
        self._mode = self._choose_batching(odr, bool(gyro_range))
        self._axes = 6 if gyro_range else 3
        self._buffer = bytearray(_MOST * 2 * self._axes)
        yield 100 if gyro_range else 40  # the first output after power-up is not valid
        self._empty()

    def _choose_batching(self, odr: int, gyro: bool) -> int:
        """Return what starts the FIFO."""
        self.write(0x08, 0x09 if gyro else 0x01)
        return odr << 3 | _CONTINUOUS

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
