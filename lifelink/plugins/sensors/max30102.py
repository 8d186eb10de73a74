"""Drains a MAX30102 into `optical` blocks, and keeps its LEDs as bright as the skin needs."""

from __future__ import annotations

from ulab import numpy as np

from lifelink import Block, Bus, Fault, Flag, Integer, Plugin
from lifelink.dsp.rate import RateMeter
from max30102 import MAX30102

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_DIM, _NOMINAL = 6, 36  # LED currents, in steps of 0.2 mA
_FAINT, _AIM, _BRIGHT, _SATURATED = 40000, 130000, 245000, 262000


class Max30102(Plugin):
    """The MAX30102 optical pulse sensor."""

    writes = ("optical",)
    importance = 6
    options = (
        Bus(),  # The sensor's I2C bus.
        Flag("swap", False),  # On for clones whose red and infrared are reversed.
        Integer("contact", 10000, 500, 200000, "counts"),  # Skin reflects this much IR at 7.2 mA.
    )
    bus: Any
    swap: bool
    contact: int

    def start(self) -> Iterator[int]:
        wishes = [reader.wants("optical") for reader in self.readers("optical")]
        wishes = [wish for wish in wishes if wish] or [{"rate": 100, "average": 4}]
        wish = max(wishes, key=lambda wish: wish["rate"] / wish["average"])
        chip = self._chip = MAX30102(self.i2c(self.bus), 0x57)
        began = self.now
        try:
            yield from chip.start(wish["rate"], wish["average"], _NOMINAL)
        except RuntimeError as error:
            raise Fault(str(error)) from None
        except OSError:
            if self.now - began >= 900:  # a stuck bus, not an empty address
                raise
            raise Fault(f"no MAX30102 at 0x57 on {self.bus[0]}, {self.bus[1]}") from None
        self._meter = RateMeter(wish["rate"] / wish["average"])
        self._gap = True
        self._relit = False
        self._celsius: float | None = None
        self._sample = None
        self._time = self._changed = self._measured = self.now
        self._slow = self._meter.nominal < 10
        # The FIFO holds 320 ms at 100 Hz, and must outlast a burst of the microphone.
        self.every(160 if self._slow else 500 if self._meter.nominal < 30 else 120, self._drain)

    def stop(self) -> None:
        self._chip.power_down()

    def _drain(self) -> None:
        chip, meter, now = self._chip, self._meter, self.now
        rows = chip.read_samples()
        self.fault("it lost power, and has been set up again" if chip.browned_out else None)
        if rows is None:
            if chip.browned_out:
                self._gap, self._time = True, now
                meter.restart()
            elif now - self._time > 2000:
                raise Fault("the chip has stopped delivering samples")
            return
        if chip.lost:  # these are the oldest; the loss came after them
            self.health.count("lost samples", chip.lost)
            meter.restart()
            self._send(rows, self._time + int(len(rows) * 1000 / meter.rate))
            self._gap, self._time = True, now
            return
        meter.add(len(rows), now)
        if meter.wrong:
            raise Fault(f"the chip delivers {meter.recent:.0f} Hz, not {meter.nominal:.0f} Hz")
        if self._slow or now - self._measured >= 2000:
            self._celsius, self._measured = chip.die_celsius(), now
        self._time = now
        self._send(rows, now - int(1000 / meter.rate))

    def _send(self, rows: np.ndarray, time: int) -> None:
        if self._relit:  # the first sample may have been lit by both currents
            self._relit = False
            if len(rows) == 1:
                return
            rows = rows[1:]
        lows, highs = np.min(rows, axis=0).tolist(), np.max(rows, axis=0).tolist()
        currents, ir = self._chip.currents, 0 if self.swap else 1
        contact = lows[ir] * _NOMINAL > self.contact * currents[ir]
        saturated = max(highs) >= _SATURATED
        if lows + highs != self._sample or lows != highs or saturated or not contact:
            self._sample, self._changed = lows + highs, time
        elif time - self._changed > 3000:
            raise Fault("the chip is frozen: its samples no longer change")
        block = Block(
            time=time,
            rate=self._meter.rate,
            gap=self._gap,
            ir=rows[:, ir],
            red=rows[:, 1 - ir],
            contact=contact,
            saturated=saturated,
            die_celsius=self._celsius,
        )
        self.publish("optical", block)
        wanted = [_relight(*pair) for pair in zip(currents, highs)] if contact else [_DIM, _DIM]
        self._gap = self._relit = wanted != currents
        if self._relit:
            self._chip.set_currents(wanted)


def _relight(current: int, level: float) -> int:
    """Each change of current is a gap in the signal, so it changes only when it must."""
    if _FAINT < level < _BRIGHT:
        return current
    if level >= _SATURATED:
        return max(1, current // 2)
    return max(1, min(255, round(current * _AIM / max(level, 1))))
