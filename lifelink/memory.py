"""Gives back the heap that code needed only for a moment."""

from __future__ import annotations

import gc
import sys


def forget(package: str, clear: bool = False) -> None:
    """Unload a module or package. Importing it again compiles it again.

    `clear` it if none of its code will run again. The collector takes a stale word on the stack
    for a pointer, and one such word can otherwise keep a whole library for ever.
    """
    if package not in sys.modules:
        return
    for name in list(sys.modules) if hasattr(sys.modules[package], "__path__") else (package,):
        if name == package or name.startswith(package + "."):
            module = sys.modules.pop(name)
            if clear:
                module.__dict__.clear()
    parent, _, child = package.rpartition(".")
    if hasattr(sys.modules.get(parent), child):
        delattr(sys.modules[parent], child)
    gc.collect()
