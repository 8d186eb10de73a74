"""Gives back the heap that code needed only for a moment."""

from __future__ import annotations

import gc
import sys


def forget(package: str) -> None:
    """Unload a module or package. Importing it again compiles it again."""
    if package not in sys.modules:
        return
    for name in list(sys.modules):
        if name == package or name.startswith(package + "."):
            del sys.modules[name]
    parent, _, child = package.rpartition(".")
    if hasattr(sys.modules.get(parent), child):
        delattr(sys.modules[parent], child)
    gc.collect()
