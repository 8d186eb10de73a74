"""Loads a plugin with the present settings, in place of the one that is there."""

from __future__ import annotations

from lifelink import Fault
from lifelink.setup.loader import Loader
from lifelink.setup.suggest import did_you_mean
from lifelink.setup.unloadable import Unloadable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lifelink import Plugin
    from lifelink.runtime import Runtime


def swap(runtime: Runtime, name: str, say: Callable[[str], None]) -> None:
    """If it cannot be loaded, the old one goes on."""
    loader = Loader(runtime, lambda problem: None)  # the file's problems were named at boot
    if name not in loader.found:
        hint = did_you_mean(name, loader.found) or ": name one of " + ", ".join(
            sorted(loader.found)
        )
        raise Fault("there is no such plugin" + hint)
    loader.complain = loader.settings.complain = say
    olds = [plugin for plugin in runtime.plugins if plugin.health.name == name]
    asked = [_wishes(old) for old in olds]
    for old in olds:
        runtime.stop(old)
        _restart(old)  # cancelled below, once its successor is in place
    new = loader.load(name)
    if isinstance(new, Unloadable):
        _remove(new)
        raise Fault(f"{name} {new.cause}")
    for old in olds:
        _remove(old)
    loader.check_inputs(new)
    _restart(new)
    wishes = _wishes(new)
    for stream in wishes if [wishes] != asked else ():
        sensor = runtime.writer(stream)
        if sensor and sensor.health.running:  # it reads what is wanted of it when it starts
            runtime.stop(sensor)
            _restart(sensor)


def _wishes(plugin: Plugin) -> dict[str, Any]:
    streams = plugin.runtime.inputs(plugin)
    return {stream: plugin.wants(stream) for stream in streams if plugin.wants(stream)}


def _restart(plugin: Plugin) -> None:
    plugin.after(0, lambda: plugin.runtime.start(plugin))


def _remove(plugin: Plugin) -> None:
    runtime = plugin.runtime
    runtime.scheduler.cancel(plugin)
    runtime.plugins.remove(plugin)
    readers = runtime.streams.readers
    for stream in list(readers):
        readers[stream] = [reader for reader in readers[stream] if reader[0] is not plugin]
