"""Reads the numbers of a CSV recording, plain or gzipped, a chunk at a time."""

import csv
import gzip
import io
import itertools
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from lifelink_host.errors import UserError
from lifelink_host.sim.world import Array

CHANNELS = ("ax", "ay", "az", "gx", "gy", "gz", "ir", "red")


class CsvReader:
    """`channels` is known once the first chunk has been read."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.channels: list[str] = []
        self.progress = 0.0

    def chunks(self) -> Iterator[Array]:
        """Rows of time, then each of `channels`. There is at least one chunk."""
        size = self._path.stat().st_size
        with self._path.open("rb") as raw:
            data = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            try:
                rows = csv.reader(io.TextIOWrapper(data, "utf-8-sig", newline=""))
                header = [name.strip().lower() for name in next(rows, [])]
                self.channels = [name for name in CHANNELS if name in header]
                if "t" not in header or not self.channels:
                    raise ValueError("its header needs t and one of " + ",".join(CHANNELS))
                places = [header.index(name) for name in ("t", *self.channels)]
                last = -np.inf
                while chunk := [[r[p] for p in places] for r in itertools.islice(rows, 8192) if r]:
                    values = np.array(chunk, float)
                    if not np.isfinite(values).all():
                        raise ValueError("a value is not a finite number")
                    if (np.diff(values[:, 0], prepend=last) < 0).any():
                        raise ValueError("time runs backwards")
                    last, self.progress = values[-1, 0], raw.tell() / size
                    yield values
                if last == -np.inf:
                    raise ValueError("it has no samples")
            except (ValueError, IndexError, OSError, EOFError, zlib.error, csv.Error) as error:
                raise UserError(f"{self._path}: {error}") from None
