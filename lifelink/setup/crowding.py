"""Turns plugins away at boot when they do not all fit: stopping one later frees no code."""

from __future__ import annotations

from lifelink.health import Fault
from lifelink.setup import catalogue, wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lifelink.setup.loader import Loader


def evict(loader: Loader) -> str | None:
    """Put a fault in place of the least important plugin. Return its module, for `forget`."""
    plugins = [p for p in loader.waiting + loader.runtime.plugins if p.importance < 7]
    if not plugins:
        return None
    victim = min(plugins, key=lambda plugin: plugin.importance)
    if victim in loader.waiting:
        loader.waiting.remove(victim)
    else:
        wiring.remove(victim)
    name = victim.health.name
    cause = Fault("too little memory is left; switch another plugin off")
    wiring.join(loader.stand_in(name, cause))
    return catalogue.module_name(*loader.found[name])
