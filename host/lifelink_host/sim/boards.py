"""The real boards, as described in hardware/*.toml beside this file."""

import difflib
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from lifelink_host.errors import UserError

DEFAULT_BOARD = "feather_bluefruit_sense"
VIRTUAL = Path(__file__).parent.parent / "virtual"
_FOLDER = Path(__file__).parent / "hardware"

Devices = Mapping[str, Mapping[str, Any] | None]


def board_ids() -> list[str]:
    return sorted((path.stem for path in _FOLDER.glob("*.toml")), key=str.lower)


def find_board(name: str) -> str:
    """The board's id as CircuitPython spells it."""
    known = {board.lower(): board for board in board_ids()}
    if name.lower() in known:
        return known[name.lower()]
    near = [key for key in known if name.lower() in key] or difflib.get_close_matches(name, known)
    hint = f"did you mean {known[near[0]]}?" if near else "choose from " + ", ".join(board_ids())
    raise UserError(f"there is no board {name!r}: {hint}")


@cache
def _read(board_id: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{board_id}.toml").read_text(encoding="utf-8"))


@cache
def _files(group: str) -> list[str]:
    return sorted(path.stem for path in (VIRTUAL / group).glob("*.py") if path.stem != "__init__")


def describe(board: str, changes: Devices | None = None) -> dict[str, Any]:
    """A Machine's configuration. A change edits or adds a device's spec; None removes it."""
    board_id = find_board(board)
    facts = _read(board_id)
    devices = {name: dict(spec) for name, spec in facts["devices"].items()}
    for name, change in (changes or {}).items():
        if change is None:
            devices.pop(name, None)
        else:
            devices.setdefault(name, {}).update(change)
    for spec in devices.values():
        spec["model"] = "lsm6ds" if spec["chip"].startswith("lsm6ds") else spec["chip"]
    devices = {name: spec for name, spec in devices.items() if spec["model"] in _files("chips")}
    absent = {"analogbufio"} if facts["port"] == "nordic" else set()
    if not facts.get("native_usb", True):
        absent.add("usb_cdc")
    modules = [name for name in _files("builtin") if name not in absent]
    return {**facts, "board_id": board_id, "devices": devices, "modules": modules}
