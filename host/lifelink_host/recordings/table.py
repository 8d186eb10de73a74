"""A CSV recording as channels of the world. It is read as the replay goes, in bounded memory."""

from pathlib import Path

import numpy as np

from lifelink_host.recordings.csv_reader import CsvReader
from lifelink_host.sim.world import Array, Channel, World

_BACKLOG_SECONDS = 120.0  # a chip may ask late for what its FIFO holds
_PLUGINS = {"ax": ("imu", "fall"), "gx": ("imu", "parkinson"), "ir": ("max30102", "vitals")}


class Table:
    def __init__(self, path: Path) -> None:
        self._reader = CsvReader(path)
        self._chunks = self._reader.chunks()
        self._columns = next(self._chunks).T.copy()  # time first, then the reader's channels
        self._zero = self._columns[0, 0]
        self._columns[0] -= self._zero
        self._tail: Array | None = None
        wanted = (_PLUGINS.get(name, ()) for name in self._reader.channels)
        self.plugins = tuple(dict.fromkeys(plugin for group in wanted for plugin in group))

    def attach(self, world: World) -> None:
        world.play(0, {name: self._channel(i) for i, name in enumerate(self._reader.channels, 1)})

    def _channel(self, row: int) -> Channel:
        def read(times: Array) -> Array:
            self._read_past(times[-1])
            after = None if self._tail is None else self._tail[row]
            return np.interp(times, self._columns[0], self._columns[row], right=after)

        return read

    def _read_past(self, seconds: float) -> None:
        while self._tail is None and self._columns[0, -1] <= seconds:
            times = self._columns[0]
            chunk = next(self._chunks, None)
            if chunk is None:
                self._tail = self._columns[:, times >= times[-1] - 1].mean(axis=1)
                return
            chunk[:, 0] -= self._zero
            keep = max(0, int(np.searchsorted(times, times[-1] - _BACKLOG_SECONDS)) - 1)
            self._columns = np.ascontiguousarray(np.hstack((self._columns[:, keep:], chunk.T)))

    def end(self, horizon: float) -> float | None:
        self._read_past(horizon)
        return None if self._tail is None else float(self._columns[0, -1])

    def progress(self, seconds: float) -> float:
        return min(1.0, self._reader.progress * seconds / max(self._columns[0, -1], 1e-9))


def open_recording(path: Path) -> Table:
    return Table(path)
