"""FIFO driver for the LSM6DSOX, whose records each carry a tag and one sensor's three axes."""

from __future__ import annotations

from micropython import const
from ulab import numpy as np

from lsm6ds_fifo import LSM6DSFifo

_FIFO_STATUS = const(0x3A)
_FIFO_RECORD = const(0x78)
_OVERRUN = const(0x48)  # now, or latched since the last look
_CONTINUOUS = const(6)
_GYRO = const(1)
_ACCEL = const(2)
_LAST_TAG = const(5)


class LSM6DSOXFifo(LSM6DSFifo):
    _bursts = True

    def _choose_batching(self, odr: int, gyro: bool) -> int:
        self.write(0x09, odr << 4 | odr if gyro else odr)
        return _CONTINUOUS

    def _empty(self) -> None:
        super()._empty()
        self._unpaired: list[np.ndarray | None] = [None, None]

    def read_samples(self) -> np.ndarray | None:
        buffer = self._buffer
        self.read_into(_FIFO_STATUS, buffer, 2)
        if buffer[1] & _OVERRUN:
            self._empty()
            self.gap = True
            return None
        level = buffer[0] | (buffer[1] & 3) << 8
        count = min(level, len(buffer) // 7)
        self.waiting = (level - count) * 3 // self._axes
        if not count:
            return None
        records = self._fetch(count)
        tags = records[:, 0] // 8
        if self._bursts and (np.min(tags) < _GYRO or np.max(tags) > _LAST_TAG):
            # ST does not promise that a burst wraps to the next record, and here it did not.
            self._bursts = False
            self._empty()
            self.gap = True
            return None
        rows = np.frombuffer(records[:, 1:].flatten().tobytes(), dtype=np.int16).reshape((count, 3))
        samples = self._pair_up(tags, rows) if self._axes == 6 else _select(tags, _ACCEL, rows)
        if self._fresh and samples is not None:
            self._fresh = False  # the first sample after a change of mode is not valid
            return samples[1:] if len(samples) > 1 else None
        return samples

    def _fetch(self, count: int) -> np.ndarray:
        buffer = self._buffer
        if self._bursts:
            self.read_into(_FIFO_RECORD, buffer, 7 * count)
        else:
            record = bytearray(7)
            for at in range(0, 7 * count, 7):
                self.read_into(_FIFO_RECORD, record, 7)
                buffer[at : at + 7] = record
        return np.frombuffer(buffer, dtype=np.uint8, count=7 * count).reshape((count, 7))

    def _pair_up(self, tags: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
        """Join gyro and accelerometer rows, keeping any whose partner is still in the chip."""
        held = self._unpaired
        for side, tag in enumerate((_GYRO, _ACCEL)):
            new, old = _select(tags, tag, rows), held[side]
            if new is not None:
                held[side] = new if old is None else np.concatenate((old, new))
        gyro, accel = held
        if gyro is None or accel is None:
            if max(0 if side is None else len(side) for side in held) > 64:
                raise OSError("the LSM6DSOX delivers only one of its two sensors")
            return None
        count = min(len(gyro), len(accel))
        held[0] = gyro[count:] if len(gyro) > count else None
        held[1] = accel[count:] if len(accel) > count else None
        return np.concatenate((gyro[:count], accel[:count]), axis=1)


def _select(tags: np.ndarray, tag: int, rows: np.ndarray) -> np.ndarray | None:
    wanted = tags == tag
    return np.compress(wanted, rows, axis=0) if np.any(wanted) else None
