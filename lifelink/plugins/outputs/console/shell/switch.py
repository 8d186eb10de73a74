"""start and stop"""

from __future__ import annotations

from lifelink import Fault
from lifelink.plugins.outputs.console.shell import named

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from lifelink import Plugin
    from lifelink.plugins.outputs.console import Console


def check_idle(plugin: Plugin) -> None:
    alert = plugin.latest("alert")
    if "alert" in plugin.writes and alert and alert.state in ("pending", "alarm"):
        raise Fault("that would drop the open alarm: type ack first")


def do_stop(console: Console, arguments: list[str], say: Callable[[str], None]) -> None:
    plugin = named(console.runtime, " ".join(arguments))
    if plugin is console:
        raise Fault("nothing could start the console again")
    check_idle(plugin)
    say("stopping " + plugin.health.name)
    console.runtime.stop(plugin)
    if plugin.health.state == "starting":
        plugin.health.state = "stopped"
    console.runtime.review()


def do_start(console: Console, arguments: list[str], say: Callable[[str], None]) -> None:
    runtime, name = console.runtime, " ".join(arguments).lower()
    for plugin in runtime.plugins:
        if plugin.health.name == name and type(plugin).__name__ != "Unloadable":
            if plugin.health.running:
                raise Fault(name + " is already running")
            runtime.stop(plugin)  # it may be waiting for a restart
            plugin.after(0, lambda: runtime.start(plugin))  # noqa: B023
            break
    else:
        from lifelink.plugins.outputs.console.shell.swap import swap

        swap(runtime, name, say)
    say("starting " + name)
