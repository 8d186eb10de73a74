"""FIFO driver for the QST QMI8658."""

from __future__ import annotations

import math

from micropython import const
from ulab import numpy as np

from i2c_registers import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_ENABLE = const(0x08)
_COMMAND = const(0x0A)
_FIFO_CONTROL = const(0x14)
_FIFO_LEVEL = const(0x15)
_FIFO_DATA = const(0x17)
_COMMAND_DONE = const(0x2D)
_COUNTER = const(0x30)
_STREAM_128 = const(0x0E)
_OVERFLOW = const(0x20)
_LONGEST_BRIDGE = const(4)


class QMI8658(Registers):
    """After `start`, call `read_samples` every `interval_ms`.

    The chip discards samples that arrive while its FIFO is being read. `interval_ms` keeps each
    read shorter than one sample, and the one it may cost is taken from the output registers.
    After a late read, up to four are bridged by a straight line and added to `bridged`. Any
    longer loss sets `gap`. The caller clears both.
    """

    gyro_first = False
    waiting = 0
    bridged = 0
    gap = False

    def start(self, rate: int, accel_range: int, gyro_range: int) -> Iterator[int]:
        """Ask for at least this rate (Hz) and these ranges (g, dps); yields its waits in ms."""
        self.write(0x60, 0xB0)
        yield 20
        if self.read(0x4D) != 0x80:
            raise OSError("the QMI8658 does not finish its reset")
        odr, self.rate = 8, 28.025 if gyro_range else 31.25
        while self.rate < rate and odr > 4:
            odr, self.rate = odr - 1, self.rate * 2
        accel = sum(2 << code < accel_range for code in range(3))
        gyro = sum(16 << code < gyro_range for code in range(7))
        self.accel_scale = 1 / (16384 >> accel)
        self.gyro_scale = math.radians(1 / (2048 >> gyro))
        self._axes = 6 if gyro_range else 3
        # 45 us an axis at 400 kHz: a read may take 40 % of a sample's time, besides the handshake.
        self.interval_ms = min(250, int(0.4 / 45e-9 / self._axes / self.rate**2))
        self._buffer = bytearray((128 + _LONGEST_BRIDGE) * 2 * self._axes)
        self._status = bytearray(17)
        self._output = bytearray(17)
        self.write(0x02, 0x40)  # auto-increment, little-endian
        self.write(0x03, accel << 4 | odr)
        self.write(0x04, gyro << 4 | odr)
        self.write(0x09, 0x80)  # commands finish through _COMMAND_DONE
        self.write(_FIFO_CONTROL, _STREAM_128)
        self.write(_ENABLE, 3 if gyro_range else 1)
        yield (150 if gyro_range else 10) + int(3000 / self.rate)
        self._empty()

    def _command(self, command: int) -> None:
        for code in (command, 0):
            self.write(_COMMAND, code)
            for _ in range(200):
                if bool(self.read(_COMMAND_DONE) & 0x80) == bool(code):
                    break
            else:
                raise OSError("the QMI8658 does not answer a FIFO command")

    def _empty(self) -> None:
        self._command(0x04)
        self._taken = self._survey()[0]

    def _level(self) -> int:
        self.read_into(_FIFO_LEVEL, self._status, 2)
        return (self._status[0] | (self._status[1] & 3) << 8) // self._axes

    def _survey(self) -> tuple[int, int]:
        """How many samples came before those now in the FIFO (mod 256), and how many are in it."""
        for _ in range(4):  # again if a sample lands between the two reads
            self.read_into(_COUNTER, self._output, 5 + 2 * self._axes)
            level = self._level()
            if self.read(_COUNTER) == self._output[0]:
                break
        return (self._output[0] - level) & 0xFF, level

    def read_samples(self) -> np.ndarray | None:
        """The waiting samples as rows of int16 counts, valid until the next call."""
        axes = self._axes
        if not self._level():
            return None
        if self._status[1] & _OVERFLOW:
            self._empty()
            self.gap = True
            return None
        self._command(0x05)
        count = min(self._level(), 128)  # only now is the level final
        if count:
            self.read_into(_FIFO_DATA, self._buffer, 2 * axes * count)
        self.write(_FIFO_CONTROL, _STREAM_128)
        taken, newer = self._survey()
        missed = (taken - self._taken - count) & 0xFF
        self._taken = taken
        if missed > _LONGEST_BRIDGE or not count:
            self.gap = True
            return None
        rows = np.frombuffer(self._buffer, dtype=np.int16, count=axes * (count + missed))
        rows = rows.reshape((count + missed, axes))
        if missed:
            last = np.array(rows[count - 1])
            newest = np.array(np.frombuffer(self._output[5:], dtype=np.int16, count=axes))
            step = (newest - last) / (missed + newer)
            for ahead in range(1, missed + 1):
                rows[count - 1 + ahead] = last + step * ahead
            self.bridged += missed - (not newer)
        return rows

    def power_down(self) -> None:
        self.write(_ENABLE, 0)
