"""Prints what happens on the serial console, at most ten lines a second."""

from __future__ import annotations

from lifelink import Block, Plugin
from lifelink.terminal import say

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Console(Plugin):
    """Readable events on the serial console."""

    importance = 5

    def start(self) -> None:
        self._lines: list[tuple[str, str]] = []
        self._resting = False

    def on_any(self, stream: str, message: Any) -> None:
        writer = None if isinstance(message, Block) else self.runtime.writer(stream)
        text = writer and writer.describe(stream, message)
        if text is None:
            return
        seconds, ms = divmod(self.now, 1000)
        waiting = [line for line in self._lines if line[0] == stream]
        if len(waiting) >= 4:  # a chatty stream loses its own lines, never another's
            self._lines.remove(waiting[0])
            self.health.count("skipped lines")
        self._lines.append((stream, f"{seconds:5}.{ms // 100} {stream}: {text or fields(message)}"))
        if not self._resting:
            self._print_next()

    def _print_next(self) -> None:
        self._resting = bool(self._lines)
        if self._lines:
            say(self._lines.pop(0)[1])
            self.after(100, self._print_next)


def fields(message: Any) -> str:
    values = getattr(message, "__dict__", None)
    if not values:
        return str(message)
    return " ".join(f"{name}={values[name]}" for name in sorted(values))
