"""The standard Heart Rate service."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink.plugins.outputs.ble import Ble

GATT = (0x180D, (0x2A37, "n", 2))


def update(ble: Ble, characteristics: Any) -> None:
    vitals = ble.latest("vitals")
    if vitals or characteristics[0].value:  # the format says "no reading" by its contact bit
        bpm = vitals and vitals.bpm
        ble.send(characteristics[0], bytes((6, round(bpm))) if bpm else b"\x04\x00")
