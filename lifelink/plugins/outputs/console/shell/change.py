"""set"""

from __future__ import annotations

from lifelink import Fault
from lifelink.health import DETECTOR
from lifelink.plugins.outputs.console.shell import named
from lifelink.plugins.outputs.console.shell.switch import check_idle
from lifelink.setup import values
from lifelink.setup.settings import BUS, WEAR
from lifelink.setup.suggest import did_you_mean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from lifelink import Plugin
    from lifelink.plugins.outputs.console import Console
    from lifelink.runtime import Runtime


def do_set(console: Console, arguments: list[str], say: Callable[[str], None]) -> None:
    runtime = console.runtime
    words = " ".join(arguments).replace("=", " ", 1).split()
    if len(words) < 2:
        raise Fault("type set KEY VALUE, such as set fall_threshold 0.4")
    key = words.pop(0).upper().replace(".", "_").replace("LIFELINK_", "")
    if len(words) > 1 and key.lower() in [plugin.health.name for plugin in runtime.plugins]:
        key += "_" + words.pop(0).upper()
    text = " ".join(words).strip("\"'")
    option, plugins = _find(runtime, key)
    try:
        values.parse(option, text, option.default, _refuse)
    except ValueError as hint:
        raise Fault(f"expected {values.allowed(option)}{hint}") from None
    for plugin in plugins:
        check_idle(plugin)
    from lifelink.plugins.outputs.console.shell.swap import swap

    before = dict(runtime.overrides), runtime.wear
    runtime.overrides[key] = text
    try:
        if option is WEAR:
            runtime.wear = values.parse(option, text, option.default, _refuse)
        while plugins:
            plugin = plugins.pop(0)
            stopped = plugin.health.state == "stopped"
            swap(runtime, plugin.health.name, say)
            if stopped:
                plugin = named(runtime, plugin.health.name)
                runtime.stop(plugin)
                plugin.health.state = "stopped"
    except Exception:
        runtime.overrides, runtime.wear = before
        raise
    say(f'LIFELINK_{key} = "{text}"  # until the next reset: put it in settings.toml to keep it')


def _refuse(problem: str) -> None:
    raise Fault(problem)


def _find(runtime: Runtime, key: str) -> tuple[Any, list[Plugin]]:
    """The key's declaration, and the plugins that it affects."""
    if key in ("PLUGINS", "BOARD"):
        raise Fault("that one is read at boot: edit settings.toml, or use start and stop")
    if key == "WEAR":
        return WEAR, [plugin for plugin in runtime.plugins if plugin.health.role == DETECTOR]
    if key == "BUS":
        return BUS, [p for p in runtime.plugins if any(o.kind == "bus" for o in p.options)]
    known = ["WEAR", "BUS"]
    for plugin in runtime.plugins:
        for option in plugin.options:
            known.append(f"{plugin.health.name}_{option.name}".upper())
            if known[-1] == key:
                return option, [plugin]
    # A plugin that is off may need a setting, such as a pin, before it can start.
    from lifelink.setup.catalogue import find, find_class, module_name

    found = find()
    for name in found:
        if key.startswith(name.upper() + "_"):
            for option in find_class(module_name(*found[name])).options:
                known.append(f"{name}_{option.name}".upper())
                if known[-1] == key:
                    return option, []
    raise Fault("there is no such setting" + did_you_mean(key, known))
