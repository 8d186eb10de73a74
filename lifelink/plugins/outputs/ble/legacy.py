"""The STATUS and FALL_ACCEPTED text that the LifeLink phone app reads."""

from __future__ import annotations

from ulab import numpy as np

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink.plugins.outputs.ble import Ble

GATT = ("4fafc201-1fb5-459e-8fcc-c5c9c331914b", ("beb5483e-36e1-4688-b7f5-ea07361b26a8", "rwn", 64))
_told = _seconds = 0


def reset(ble: Ble, characteristics: Any) -> None:
    global _told, _seconds
    _told = _seconds = 0


def _place(lat_e6: int | None, lon_e6: int | None) -> str:
    """Nothing without a position: the app would take zeros for a place."""
    if lat_e6 is None or lon_e6 is None:
        return ""
    return " Lat:%s%d.%05d Lon:%s%d.%05d" % (_digits(lat_e6) + _digits(lon_e6))


def _digits(e6: int) -> tuple[Any, ...]:
    return ("-" if e6 < 0 else "",) + divmod((abs(e6) + 5) // 10, 100000)


def update(ble: Ble, characteristics: Any) -> None:
    global _told, _seconds
    _seconds += 1
    alert, vitals, battery, position = map(ble.latest, ("alert", "vitals", "battery", "position"))
    block = ble.motion
    force = (
        f" G:{np.linalg.norm(block.accel[-1]):.2f}" if block and ble.now - block.time < 2000 else ""
    )
    # The app cannot be told of a cancellation, so it hears of an alarm only; and not before it
    # has had time to subscribe.
    calling = alert and alert.state == "alarm" and alert.number != _told and _seconds > 3
    if calling:
        angle = "" if alert.angle is None else f" Angle:{alert.angle:.1f}"
        text = "FALL_ACCEPTED" + angle + force + _place(alert.lat_e6, alert.lon_e6)
    else:
        text = "STATUS" + force
        text += " P:%d S:%d" % (
            round((vitals and vitals.bpm) or 0),
            round((vitals and vitals.spo2) or 0),
        )
        text += f" B:{battery.percent}" if battery and battery.volts else ""
        text += _place(position.lat_e6, position.lon_e6) if position else ""
    room = ble.connection.max_packet_length
    if len(text) > room:
        ble.health.count("texts too long for the MTU")
        if _seconds > 3:
            ble.fault("the legacy client must ask for an MTU of 67 or more")
        if not calling or _seconds <= 5:
            return
        text = "FALL_ACCEPTED"  # the alarm matters more than its details
    elif room >= 64:
        ble.fault(None)
    if ble.room() > 0 and ble.notify(characteristics[0], text.encode()) and calling:
        _told = alert.number
