"""The standard Pulse Oximeter service."""

from __future__ import annotations

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink.plugins.outputs.ble import Ble

GATT = (0x1822, (0x2A5F, "n", 5), (0x2A60, b"\0\0"))


def update(ble: Ble, characteristics: Any) -> None:
    vitals = ble.latest("vitals")
    if vitals or characteristics[0].value:
        values = (vitals and vitals.spo2, vitals and vitals.bpm)
        sfloats = [round(value) if value else 0x07FF for value in values]  # else NaN
        ble.send(characteristics[0], struct.pack("<BHH", 0, *sfloats))
