"""What is known about how each plugin is doing."""

from __future__ import annotations

SENSOR, DETECTOR, OUTPUT = 0, 1, 2


class Fault(Exception):
    """Trouble that needs no traceback, such as a missing chip. The plugin is restarted."""


class Health:
    """`state` is starting, ok, fault, blind (an input is missing) or stopped."""

    # Class defaults cost a board nothing until they change.
    state = "starting"
    reason: str | None = None
    trouble: str | None = None  # the plugin's own complaint, whatever its inputs are doing
    running = False
    calls = 0
    busy_ms = 0
    worst_ms = 0
    overruns = 0
    restarts = 0
    failed_at = 0
    backoff_ms = 0
    queued = 0

    def __init__(self, name: str, role: int) -> None:
        self.name = name
        self.role = role
        self.counts: dict[str, int] = {}

    def count(self, what: str, amount: int = 1) -> None:
        """Add to a named tally, such as lost samples, that the console's `status` shows."""
        self.counts[what] = self.counts.get(what, 0) + amount
