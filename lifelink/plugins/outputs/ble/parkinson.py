"""The Parkinson's monitor's status string."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink.plugins.outputs.ble import Ble

GATT = ("A0E1B2C3-D4E5-F6A7-B8C9-D0E1F2A3B4C5", ("A1E2B3C4-D5E6-F7A8-B9C0-D1E2F3A4B5C6", "rn", 11))
INITIAL = b"NONE\0"


def update(ble: Ble, characteristics: Any) -> None:
    movement = ble.latest("movement")
    ble.send(characteristics[0], movement.state.encode() + b"\0" if movement else INITIAL)
