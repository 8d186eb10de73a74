"""Publishes pulse and SpO2, or None and the reason. docs/vitals.md explains the methods."""

from __future__ import annotations

from lifelink import Choice, Number, Plugin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink import Block

_SWAPPED_RATIO = 1.2


class Vitals(Plugin):
    """Pulse and uncalibrated SpO2 from the optical sensor, helped by the IMU if there is one."""

    writes = ("vitals",)
    optional = ("motion",)
    importance = 6
    options = (
        Choice("method", "default", ("default", "fft512", "slow256")),  # How to find the pulse.
        Number("spo2_offset", None, 90, 130, "%"),  # SpO2 = offset - slope * R: 104; fft512 110.
        Number("spo2_slope", None, 5, 50, "%"),  # That slope: 17; fft512 25.
        Number("confidence", 0.6, 0, 1),  # default: a pulse less sure than this is withheld.
        Number("noise", 20, 1, 1000),  # default, fft512: the pulse's least power over the noise.
        Number("correlation", 0.7, 0, 1),  # default, slow256: how alike red and IR must be.
    )
    method: str
    spo2_offset: float | None
    spo2_slope: float | None
    confidence: float
    noise: float
    correlation: float

    def prepare(self) -> None:
        self._kind = __import__(f"{__name__}.{self.method}", None, None, ("Method",)).Method
        self._colours_proven = False
        if self.method != "default":
            self.on_motion = None  # type: ignore[assignment]

    def wants(self, stream: str) -> dict[str, Any]:
        return self._kind.WANTS if stream == "optical" else {}

    def start(self) -> None:
        self._method = self._kind(self)
        self._block: Any = None
        self._told = self.now
        self._line: Any = None
        self.every(500, self._keep_telling)

    def stop(self) -> None:
        self._method = None

    def on_motion(self, block: Block) -> None:
        self._method.feel(block)

    def on_optical(self, block: Block) -> None:
        self._block = block
        problem = None if block.contact and not block.saturated else self._problem()
        if problem or block.gap:
            self._method.reset()
            last = self.latest("vitals")
            if last and last.bpm is not None:
                self.withhold(problem or "the signal was interrupted")
        if not problem:
            self._method.feed(block)

    def _problem(self) -> str | None:
        block = self._block
        if not block or self.now - block.time > 1400:
            self._block = None
            return "no data from the sensor"
        return "no contact" if not block.contact else "saturated" if block.saturated else None

    def _keep_telling(self) -> None:
        if self.now - self._told > 1200:
            problem = self._problem()
            if problem or self._method.filling:
                self.withhold(problem or "measuring")

    def withhold(self, reason: str) -> None:
        self.report(None, 0, None, reason)

    def report(
        self, bpm: float | None, confidence: float, ratio: float | None, reason: str | None = None
    ) -> None:
        """`ratio` is R, red's AC/DC over IR's; give a reason where there is none."""
        spo2 = None
        if ratio is not None:
            offset, slope = self._kind.SPO2
            spo2 = round((self.spo2_offset or offset) - (self.spo2_slope or slope) * ratio, 1)
            if ratio > _SWAPPED_RATIO and not self._colours_proven:
                spo2, reason = None, "red and IR look swapped: change LIFELINK_MAX30102_SWAP"
            elif not 70 <= spo2 <= 100:
                spo2, reason = None, "SpO2 is outside 70-100 %"
            elif ratio < 0.75:  # reversed colours could not give this, so a later fall is real
                self._colours_proven = True
        block, self._told = self._block, self.now
        self.publish(
            "vitals",
            bpm=bpm and round(bpm, 1),
            spo2=spo2,
            die_celsius=block and block.die_celsius,
            contact=bool(block and block.contact),
            confidence=round(confidence, 2),
            reason=reason,
        )

    def describe(self, stream: str, message: Any) -> str | None:
        """A line when the kind of result changes, and otherwise every ten seconds of readings."""
        line = (message.reason, message.bpm and self.now // 10000)
        if line == self._line:
            return None
        self._line = line
        if message.bpm is None:
            return "no reading: " + message.reason
        spo2 = f"SpO2 {message.spo2:.0f} %" if message.spo2 else "no SpO2: " + message.reason
        return f"{message.bpm:.0f} bpm, {spo2}"
