"""The same empty periodic tasks for ten seconds, on LifeLink's scheduler or on asyncio."""

from __future__ import annotations

import sys
import time

from adafruit_ticks import ticks_add, ticks_diff, ticks_ms

from lifelink import Choice, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PERIODS = (50, 100, 100, 125, 125, 250, 500, 1000)


class Select:
    """Stands in for `select`, so that asyncio sleeps on the virtual clock."""

    POLLIN, POLLOUT = 1, 4

    def poll(self) -> Select:
        return self

    def ipoll(self, ms: int) -> tuple[()]:
        time.sleep(max(0, ms) / 1000)
        return ()


class Ticking(Plugin):
    writes = ("ticks",)
    options = (Choice("on", "lifelink", ("lifelink", "asyncio")),)
    on: str

    def start(self) -> None:
        self.count = 0
        sys.modules["select"] = Select()  # type: ignore[assignment]
        self.asyncio: Any = __import__("asyncio")
        self.after(2000, self.with_scheduler if self.on == "lifelink" else self.with_asyncio)

    def work(self) -> None:
        self.count += 1

    def with_scheduler(self) -> None:
        tasks = [self.every(period, self.work) for period in PERIODS]

        def finish() -> None:
            for task in tasks:
                task.cancel()
            self.publish("ticks", count=self.count)

        self.after(10000, finish)

    def with_asyncio(self) -> None:
        asyncio = self.asyncio

        async def every(period: int) -> None:
            due = ticks_ms()
            for _ in range(10000 // period):
                due = ticks_add(due, period)
                await asyncio.sleep_ms(ticks_diff(due, ticks_ms()))
                self.work()

        async def main() -> None:
            await asyncio.sleep_ms(10010)

        queue = asyncio.core._task_queue
        for coroutine in [every(period) for period in PERIODS] + [main()]:
            task = asyncio.create_task(coroutine)
            queue.remove(task)  # its C code has stamped it by the real clock, not the virtual one
            queue.push(task, ticks_ms())
        asyncio.core.run_until_complete(task)
        self.publish("ticks", count=self.count)
