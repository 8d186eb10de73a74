"""The Ars Vivendi frame: 128 int32s in thousandths, and zeros where there is no reading."""

from __future__ import annotations

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink.plugins.outputs.ble import Ble

GATT = ("4c4c0100-7d2b-4c59-9f0e-6c6966656c6b", ("4c4c0101-7d2b-4c59-9f0e-6c6966656c6b", "r", 512))
INITIAL = bytes(512)


def update(ble: Ble, characteristics: Any) -> None:
    vitals, sound = ble.latest("vitals"), ble.latest("sound")
    values = [vitals.spo2, vitals.bpm, vitals.die_celsius] if vitals else [0, 0, 0]
    values += sound.values.tolist() if sound and ble.now - ble.sound_at < 15000 else [0] * 125
    characteristics[0].value = array("i", [round(1000 * (value or 0)) for value in values])
