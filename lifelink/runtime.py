"""Keeps the plugins alive: starts them, restarts them with back-off, and announces their health."""

from __future__ import annotations

import gc
import traceback

from lifelink.buses import Buses
from lifelink.health import OUTPUT, Fault
from lifelink.memory import forget
from lifelink.scheduler import Scheduler
from lifelink.streams import Block, Message, Streams
from lifelink.terminal import say

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from lifelink.plugin import Plugin

_SHED = "stopped to free memory"
_LONG_REST_MS = 300000


class Runtime:
    # Filled in by the loader.
    profile: str
    wear: str
    crash = ""  # why the board last crashed, if it has just done so
    least_importance = 0

    def __init__(self) -> None:
        self.streams = Streams()
        self.scheduler = Scheduler(self.streams, self.fail)
        self.buses = Buses()
        self.plugins: list[Plugin] = []  # sensors, then detectors, then outputs
        self.overrides: dict[str, str] = {}  # settings typed at the console

    def boot(self) -> None:
        from lifelink.setup.loader import Loader

        Loader(self).load_enabled()
        forget("lifelink.setup", clear=True)
        for plugin in self.plugins:
            self.scheduler.call(plugin, self.start, plugin)
        # On a tight heap, what survives a late collection lies scattered all over it, and soon no
        # array fits between. Collecting early keeps it in the holes at the bottom.
        gc.collect()
        if gc.mem_free() < 60000:  # type: ignore[attr-defined]
            self.scheduler.tidy_at = 1

    def run(self) -> None:
        while True:
            try:
                self.scheduler.run()
            except (Exception, KeyboardInterrupt) as error:
                if isinstance(error, MemoryError) and self._shed(8):
                    continue
                if type(error).__name__ == "WatchDogTimeout":
                    say("warning: the whole board stood still")
                    continue
                for plugin in self.plugins:
                    self.stop(plugin)
                raise

    def writer(self, stream: str) -> Plugin | None:
        """A plugin that publishes the stream, by preference a healthy one."""
        found = None
        for plugin in self.plugins:
            if stream in plugin.writes and (not found or plugin.health.state == "ok"):
                found = plugin
        return found

    def start(self, plugin: Plugin) -> None:
        steps = self._start_steps(plugin)
        for wait in steps:
            plugin.steps(steps).due += wait or 0
            break

    def _start_steps(self, plugin: Plugin) -> Iterator[int]:
        health = plugin.health
        reason = health.trouble  # of the last failure
        yield from plugin.start() or ()
        health.running = True
        if health.trouble is reason:  # else start() has a complaint of its own
            health.trouble = None
        self.review()

    def stop(self, plugin: Plugin) -> None:
        """Halt a plugin and release all it holds. Call `review` to announce it."""
        health = plugin.health
        self.scheduler.cancel(plugin)
        cleanups = [plugin.stop] if health.running else []
        health.running = False
        health.trouble = None
        for resource in plugin.owned:
            cleanups.append(resource.deinit)
        plugin.owned = ()
        for cleanup in cleanups:
            try:
                cleanup()
            except OSError:
                pass  # its chip is gone, which is why it stops
            except Exception as error:
                say(f"{health.name}: while stopping: {error!r}")
        self.buses.release(plugin)
        for stream in plugin.writes:
            self.streams.latest.pop(stream, None)

    def fail(
        self, plugin: Plugin, error: Exception, took_ms: int = 0, given: tuple[object, ...] = ()
    ) -> bool:
        """Deal with a plugin's error. True means that the step should be tried again."""
        health = plugin.health
        kind = type(error).__name__
        users = self.buses.users(plugin) if isinstance(error, OSError) else []
        if kind == "MemoryError":
            if self._shed(min(plugin.importance, 8)) and health.running:
                if given and type(given[0]) is not Block:
                    return True
            elif not health.running and health.trouble == _SHED:
                return False
        elif users and took_ms >= 900:
            # Only a stuck bus fails so slowly. It is rebuilt when all its users have let go.
            for user in users:
                user.health.running = False  # so that no stop hook waits on it as well
                user.health.trouble = "its I2C bus is stuck"
            for user in users:
                if user is not plugin:
                    self.fail(user, Fault(user.health.trouble))
        reason = str(error) if isinstance(error, Fault) else f"{kind}: {error}"
        # A chip that stops answering is no mistake in the code.
        if reason != health.reason and not (isinstance(error, Fault) or users):
            say("".join(traceback.format_exception(error)).rstrip())
        now = self.scheduler.now
        if now - health.failed_at > 60000 + health.backoff_ms:
            health.backoff_ms = 0
        longest = 4000 if isinstance(error, (Fault, OSError, MemoryError)) else 60000
        health.backoff_ms = min(health.backoff_ms * 2 or 500, longest)
        health.failed_at = now
        hangs = kind == "WatchDogTimeout" and plugin.importance < 9  # each try blinds the rest
        self._restart_later(plugin, reason, _LONG_REST_MS if hangs else health.backoff_ms)
        return False

    def _shed(self, most_important: int) -> bool:
        """Stop the least important plugin that runs, if it matters no more than this."""
        victim = None
        for plugin in self.plugins:
            if plugin.health.running and plugin.importance <= most_important:
                victim, most_important = plugin, plugin.importance
        gc.collect()
        if victim:
            self._restart_later(victim, _SHED, _LONG_REST_MS)
        return bool(victim)

    def _restart_later(self, plugin: Plugin, reason: str, delay_ms: int) -> None:
        self.stop(plugin)
        plugin.health.trouble = reason
        plugin.health.restarts += 1
        plugin.after(delay_ms, lambda: self.start(plugin))
        self.review()

    def review(self) -> None:
        """Work out every plugin's state, and announce those that changed."""
        for plugin in self.plugins:
            health = plugin.health
            reason = health.trouble
            if reason:
                state = "fault"
            elif health.running:
                reason = self._missing_input(plugin)
                state = "blind" if reason else "ok"
            else:
                state = "starting" if health.state == "starting" else "stopped"
            if state != health.state or reason != health.reason:
                if reason or health.state != "starting":
                    say(f"{health.name}: {state}" + (f": {reason}" if reason else ""))
                health.state, health.reason = state, reason
                message = Message(plugin=health.name, state=state, reason=reason)
                self.streams.publish(plugin, "health", message)

    def inputs(self, plugin: Plugin) -> list[str]:
        """The streams that a plugin cannot work without."""
        if plugin.health.role == OUTPUT:
            return []
        found = []
        for stream in sorted(self.streams.readers):
            optional = stream in plugin.optional + ("any", "health")
            if not optional and plugin in plugin.readers(stream):
                found.append(stream)
        return found

    def _missing_input(self, plugin: Plugin) -> str | None:
        for stream in self.inputs(plugin):
            writer = self.writer(stream)
            if not writer or writer.health.state not in ("ok", "starting"):
                return f"no {stream} data"
        return None
