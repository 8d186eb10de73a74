"""FIFO driver for the MAX30102 pulse oximeter, and the MAX30101 and MAX30105."""

from __future__ import annotations

from micropython import const
from ulab import numpy as np

from i2c_registers import Registers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_FIFO_DATA = const(0x07)
_MODE = const(0x09)
_TEMPERATURE = const(0x1F)
_CONVERT = const(0x21)
_FULL = const(0x80)
_POWER_READY = const(0x01)
_DEPTH = const(32)


class MAX30102(Registers):
    """After `start`, call `read_samples` before the FIFO's 32 places fill.

    It sets `lost` to the samples dropped after those that it returns (31 means at least 31), and
    `browned_out` if the chip lost power and has been set up again.
    """

    lost = 0
    browned_out = False

    def start(self, rate: int, average: int, current: int) -> Iterator[int]:
        """Sample at `rate` Hz, and deliver the mean of every `average`. Yields its waits in ms."""
        if rate not in (50, 100, 200, 400) or average not in (1, 2, 4, 8, 16, 32):
            raise ValueError(
                "the rate is 50, 100, 200 or 400, and the average 1, 2, 4, 8, 16 or 32"
            )
        part = self.read(0xFF)
        if part != 0x15:
            name = "a MAX30100, whose registers differ" if part == 0x11 else f"part 0x{part:02X}"
            raise RuntimeError(f"the chip is {name}: use a MAX30102")
        self.write(_MODE, 0x40)
        yield 10
        if self.read(_MODE) & 0x40:
            raise RuntimeError("the MAX30102 does not finish its reset")
        # No rollover, whose behaviour is undocumented. 4096 nA full scale, 18 bits.
        self._fifo_config = (len(bin(average)) - 3) << 5
        self._adc_config = 0x23 | (len(bin(rate // 50)) - 3) << 2
        self.currents = [current, current]
        self._buffer = bytearray(6 * _DEPTH)
        self._weights = np.array((65536, 256, 1))
        self._configure()

    def _configure(self) -> None:
        self.read(0x00)  # clears the power-ready flag
        self.write(0x02, _FULL)
        self.write(0x08, self._fifo_config)
        self.write(0x0A, self._adc_config)
        self.set_currents(self.currents)
        for pointer in (0x04, 0x05, 0x06):
            self.write(pointer, 0)
        self.write(_MODE, 0x03)
        self.write(_CONVERT, 1)

    def set_currents(self, currents: list[int]) -> None:
        """The two LEDs' currents, in the order of the columns and in steps of 0.2 mA."""
        self.currents = currents
        self.write(0x0C, currents[0])
        self.write(0x0D, currents[1])

    def read_samples(self) -> np.ndarray | None:
        """The waiting samples as float rows: red and IR, or on many clones IR and red."""
        buffer = self._buffer
        self.read_into(0x00, buffer, 7)  # the status and the pointers, at one instant
        self.lost = buffer[5] & 31
        self.browned_out = bool(buffer[0] & _POWER_READY)
        if self.browned_out:
            self._configure()
            return None
        count = (buffer[4] - buffer[6]) % _DEPTH
        if not count:  # equal pointers mean empty or full
            if not (self.lost or buffer[0] & _FULL):
                return None
            count = _DEPTH
        self.read_into(_FIFO_DATA, buffer, 6 * count)
        raw = np.frombuffer(buffer, dtype=np.uint8, count=6 * count).reshape((2 * count, 3))
        raw[:, 0] = raw[:, 0] & 3
        return np.dot(raw, self._weights).reshape((count, 2))

    def die_celsius(self) -> float | None:
        """The finished conversion, if any, of the chip's own temperature. It starts the next."""
        data = self._buffer
        self.read_into(_TEMPERATURE, data, 3)
        if data[2] & 1:
            return None
        self.write(_CONVERT, 1)
        return (data[0] ^ 128) - 128 + (data[1] & 15) / 16

    def power_down(self) -> None:
        self.write(_MODE, 0x80)
