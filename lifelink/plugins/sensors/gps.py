"""Publishes each `position` fix, and its loss. It sets the board's clock to UTC."""

from __future__ import annotations

import time

import rtc

from gnss.nmea import Parser
from lifelink import Bus, Choice, Fault, Integer, Pin, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


class Gps(Plugin):
    """Position and time from an LC76G, a PA1010D, or any NMEA receiver on a UART."""

    writes = ("position",)
    importance = 4
    options = (
        Choice("receiver", "lc76g", ("lc76g", "pa1010d", "uart")),  # What is wired up.
        Bus(),  # lc76g, pa1010d: the I2C bus.
        Pin("rx"),  # uart: the pin wired to the receiver's TX, if not the board's RX.
        Integer("baud", 9600, 1200, 921600),  # uart: its speed. An LC76G's is 115200.
    )
    receiver: str
    bus: Any
    rx: Any
    baud: int

    def prepare(self) -> None:
        self._last: Any = (None, None, None)  # latitude, longitude and time of the last fix
        self._clock_set = -3600000
        if self.receiver != "uart":
            self._driver = __import__("gnss." + self.receiver, None, None, ("poll",))

    def start(self) -> Iterator[int]:
        self._parser = Parser()
        self._epoch: dict[str, Any] = {}  # what the sentences of one moment have said so far
        self._done = ""
        self._fixed: bool | None = None
        self._shown: Any = None
        self._heard = self.now
        if self.receiver == "uart":
            import board
            from busio import UART

            pin = self.rx or board.RX  # type: ignore[attr-defined]
            uart = self.own(
                UART(None, pin, baudrate=self.baud, timeout=0, receiver_buffer_size=2048)
            )
            self._sought = f"receiver on {pin} at {self.baud} baud"
            self.every(50, lambda: self._take(uart.read(1024) or b"") if uart.in_waiting else None)
        else:
            self._sought = self._driver.NAME
            self.steps(self._driver.poll(self.i2c(self.bus), self._take))
        self.every(500, self._watch)
        began = self._heard
        while self.health.trouble and self._heard == began:  # mended only once it is heard again
            yield 100

    def stop(self) -> None:
        self._lose()

    def _take(self, data: bytes) -> None:
        parser = self._parser
        for fix in parser.feed(data):
            if fix["time"] != self._epoch.get("time"):
                self._finish()
            if fix["time"] and fix["time"] == self._done:
                continue
            both = self._epoch.get("kind", fix["kind"]) != fix["kind"]
            if self._epoch and not self._epoch["position"]:
                fix["position"] = None  # believe the sentence that doubts
            self._epoch.update(fix)
            if both:
                self._finish()
        if parser.sentences:
            self._heard = self.now
        if parser.skipped:
            self.health.count("skipped sentences", parser.skipped)
        parser.skipped = parser.sentences = 0

    def _watch(self) -> None:
        now = self.now
        if now - self._heard > 250:
            self._finish()  # its other sentence is not coming
        if self._fixed and now - self._last[2] > 5000:
            self._lose()
        if now - self._heard > 3500:
            raise Fault("no sentences from the " + self._sought)

    def _finish(self) -> None:
        epoch, self._epoch = self._epoch, {}
        if not epoch:
            return
        self._done = clock = epoch["time"]
        if not epoch["position"]:
            self._lose()
            return
        utc = f"{clock[:2]}:{clock[2:4]}:{clock[4:]}".rstrip(".") + "Z"
        if epoch.get("date"):
            day, month, year = epoch["date"]
            utc = f"20{year:02}-{month:02}-{day:02}T{utc}"
            if self.now - self._clock_set >= 3600000:
                self._clock_set = self.now
                moment = (2000 + year, month, day, int(clock[:2]), int(clock[2:4]), int(clock[4:6]))
                rtc.RTC().datetime = time.struct_time(moment + (0, -1, -1))
        self._last = epoch["position"] + (self.now,)
        self._tell(epoch["position"], utc, epoch.get("speed"), epoch.get("quality"))

    def _lose(self) -> None:
        if self._fixed is not False:
            self._tell((None, None), None, None, 0)

    def _tell(self, place: Any, utc: str | None, speed: float | None, quality: int | None) -> None:
        self._fixed = bool(utc)
        self.publish(
            "position",
            lat_e6=place[0],
            lon_e6=place[1],
            utc=utc,
            speed=speed and round(speed, 2),
            quality=quality,
            last_lat_e6=self._last[0],
            last_lon_e6=self._last[1],
            last_time=self._last[2],
        )

    def describe(self, stream: str, message: Any) -> str | None:
        """A line when the fix comes or goes, and once a minute while it lasts."""
        line = message.utc is not None and 1 + self.now // 60000
        if line == self._shown:
            return None
        self._shown = line
        if not line:
            return "no fix"
        return ", ".join(
            ("-" if e6 < 0 else "") + "%d.%06d" % divmod(abs(e6), 1000000)
            for e6 in (message.lat_e6, message.lon_e6)
        )
