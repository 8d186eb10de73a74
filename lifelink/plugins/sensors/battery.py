"""Publishes the `battery`'s voltage, its charge by a LiPo curve, and whether it is low."""

from __future__ import annotations

from lifelink import Bus, Fault, Integer, Number, Pin, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# A typical LiPo cell under a light load, at every 10 %, in units of 10 mV above 3 V.
_CURVE = bytes((30, 68, 73, 77, 80, 84, 87, 95, 102, 111, 120))


class Battery(Plugin):
    """A LiPo cell, through a voltage divider or a MAX17048."""

    writes = ("battery",)
    importance = 7
    options = (
        Pin("pin"),  # The divider's analog pin. Without one, a MAX17048 is used.
        Number("divider", 2, 1, 20),  # The cell's voltage over the pin's.
        Pin("enable"),  # A pin that must be low to connect the divider.
        Bus(),  # The MAX17048's I2C bus.
        Integer("low", 15, 1, 90, "%"),  # Low below this, and until 5 points above it.
    )
    pin: Any
    divider: float
    enable: Any
    bus: Any
    low: int

    def start(self) -> None:
        if self.enable:
            import digitalio

            self.own(digitalio.DigitalInOut(self.enable)).switch_to_output(False)
        if self.pin:
            from analogio import AnalogIn

            self._input: Any = self.own(AnalogIn(self.pin))
        else:
            from i2c_registers import Registers

            self._input = Registers(self.i2c(self.bus), 0x36)
        self._volts = 0.0
        self._is_low = False
        self._shown: Any = None
        self._measure()
        self.every(4000, self._measure)

    def _read_volts(self) -> float:
        source = self._input
        if self.pin:
            counts = sum(source.value for _ in range(4)) / 4
            return counts / 65535 * source.reference_voltage * self.divider
        data, began = bytearray(2), self.now
        try:
            source.read_into(0x02, data, 2)
        except OSError:
            if self.now - began >= 900:  # a stuck bus, not an empty address
                raise
            raise Fault("no MAX17048 at 0x36, and LIFELINK_BATTERY_PIN is not set") from None
        return (data[0] << 8 | data[1]) * 78.125e-6

    def _measure(self) -> None:
        volts = self._read_volts()
        if not 2.5 < volts < 4.5:
            self._volts = 0
            self.fault("no LiPo cell: is one connected, and is LIFELINK_BATTERY_DIVIDER right?")
            self.publish("battery", volts=None, percent=None, low=False)
            return
        self.fault(None)
        self._volts = volts = self._volts + (volts - self._volts) / 5 if self._volts else volts
        level = max(_CURVE[0], min(_CURVE[-1], (volts - 3) * 100))
        step = sum(level > point for point in _CURVE[1:])
        percent = round(10 * (step + (level - _CURVE[step]) / (_CURVE[step + 1] - _CURVE[step])))
        self._is_low = percent < self.low + 5 * self._is_low
        self.publish("battery", volts=round(volts, 3), percent=percent, low=self._is_low)

    def describe(self, stream: str, message: Any) -> str | None:
        shown = self._shown
        if not message.volts or (
            shown and shown.low == message.low and abs(shown.percent - message.percent) < 10
        ):
            return None
        self._shown = message
        return f"{message.percent} %, {message.volts:.2f} V" + (", LOW" if message.low else "")
