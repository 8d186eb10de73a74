"""Tracks the pulse through the spectrum of the last 8 s, with the wearer's movement taken out.

A belief over 29-230 bpm is blurred a little and weighed by each new spectrum. Every rate keeps a
small share of it, so that a wrong lock gives way within seconds of better evidence.
"""

from __future__ import annotations

from ulab import numpy as np
from ulab.utils import spectrogram

from lifelink.dsp.decimate import Decimator
from lifelink.dsp.filters import Filter, butterworth
from lifelink.dsp.spectrum import refine_peak
from lifelink.dsp.vectors import likeness
from lifelink.plugins.detectors.vitals.artefact import Movement, without
from lifelink.plugins.detectors.vitals.window import Windowed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lifelink import Block

_LOW, _HIGH = 10, 80  # bins of a 512-point spectrum at 25 Hz
_CORNER = 16.4  # of the high-pass filter, in bins: 0.8 Hz
_HIGH_PASS = Filter([butterworth(0.8, 25, True)])
_BLUR = np.array((0.015, 0.083, 0.235, 0.334, 0.235, 0.083, 0.015))
_EDGE = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 25))
_MOVING_G = 0.04
_LEAST_PERFUSION = 0.00005


def _clean(signal: np.ndarray) -> np.ndarray:
    """Without breathing and drift, and tapered over a second at each end."""
    _HIGH_PASS.reset()
    signal = _HIGH_PASS.feed(signal - np.mean(signal[:12]))
    signal[:25] *= _EDGE
    signal[-25:] *= _EDGE[::-1]
    return signal


def _padded(signal: np.ndarray) -> np.ndarray:
    result = np.zeros(256)
    result[: len(signal)] = signal
    return result


def _lines(signal: np.ndarray) -> np.ndarray:
    """Half of a 512-point spectrum, from two of 256: a tight heap has few holes of 2 kB."""
    lines = np.zeros(256)
    lines[::2] = spectrogram(_padded(signal))[:128]
    turn = np.linspace(0, -np.pi * (len(signal) - 1) / 256, len(signal))  # shifts by half a bin
    lines[1::2] = spectrogram(_padded(signal * np.cos(turn)), _padded(signal * np.sin(turn)))[:128]
    return lines


def _slow_power(signal: np.ndarray) -> np.ndarray:
    """The power at pulse rates. Half the sample rate is enough for those."""
    return spectrogram(_padded(signal[:-1:2] + signal[1::2]))[_LOW:_HIGH] ** 2


class Method(Windowed):
    WANTS = {"rate": 100, "average": 4}
    WINDOW = (200, 150, 25)
    _movement: Any = None
    _next: Any = None

    def reset(self) -> None:
        super().reset()
        if self._next:
            self._next.cancel()
        self._decimator = Decimator(25)  # for when another plugin has asked for a faster chip
        self._belief: Any = None
        self._bpm = 0.0
        self._votes = [0, 0]
        self._purity = 0.0

    def feel(self, block: Block) -> None:
        self._movement = self._movement or Movement()
        self._movement.feed(block)

    def add(self, rows: np.ndarray, rate: float, time: int) -> None:
        rows = self._decimator.feed(rows, rate)
        if rows is not None:
            super().add(rows, self._decimator.rate, time - self._decimator.lag_ms(rate))

    def analyse(self, ir: np.ndarray, red: np.ndarray, rate: float, time: int) -> None:
        """The first of three steps, so that none is long and each frees its arrays."""
        pulse, shade, level = _clean(ir), _clean(red), np.mean(ir)
        ratio = np.dot(pulse, shade) / (np.dot(pulse, pulse) or 1) * level / (np.mean(red) or 1)
        trusted = ratio if likeness(pulse, shade) >= self.vitals.correlation else None
        if ratio > 1.2:  # as with swapped colours: the other one has the clearer pulse
            pulse = shade
        axes = self._movement and self._movement.during(len(ir), rate, time, _clean)
        self._next = self.vitals.after(0, lambda: self._steady(pulse, axes, level, trusted, rate))

    def _steady(self, pulse: np.ndarray, axes: Any, *facts: Any) -> None:
        """Take out the movement, or at rest any knock. `facts` are only passed on."""
        shake = (sum(np.dot(axis, axis) for axis in axes or ()) / len(pulse)) ** 0.5
        if shake > _MOVING_G:
            rest = without(pulse, axes)
            swing = sum(_slow_power(axis) for axis in axes)
            # Distrust the movement's own rates, as far as it shows in the light at all.
            shown = 1 - np.dot(rest, rest) / (np.dot(pulse, pulse) + 1e-9)
            doubt = swing * (min(20, 80 * shown) / (np.max(swing) + 20)) + 1
        else:
            limit = 4 * np.median(abs(pulse))  # a knock must not outweigh all the beats
            rest, doubt = np.clip(pulse, -limit, limit), None
        self._next = self.vitals.after(0, lambda: self._decide(rest, doubt, *facts))

    def _decide(
        self, rest: np.ndarray, doubt: Any, level: float, ratio: float | None, rate: float
    ) -> None:
        """`doubt` is None at rest, and `ratio` is None if the red light has no pulse."""
        vitals, first, moving = self.vitals, self._belief is None, doubt is not None
        lines = _lines(rest)
        power = lines * lines
        evidence = power[_LOW:_HIGH] / doubt if moving else power[_LOW:_HIGH]
        peak, confidence = self._track(evidence, lines, (1,) if moving else (1 / 3, 0.5, 1, 2, 3))
        top = round(peak)
        # A steady pulse puts most of the power into its line and that line's multiples.
        held = sum(np.sum(power[n * top - 2 - n : n * top + 3 + n]) for n in (1, 2, 3))
        purity = held / (np.sum(power[_LOW - 3 :]) + 1e-9)
        self._purity = purity if first or purity > 0.75 else 0.7 * self._purity + 0.3 * purity
        faint = lines[top] < _LEAST_PERFUSION * level * len(rest) / 2
        # Drift can rise some hundred times over the noise, but it is never a pure line.
        least = vitals.noise * (1 if moving or self._purity > 0.65 else 60)
        if faint or power[top] < least * np.median(power[140:]):
            vitals.withhold("no pulse in the signal")
            return
        if not moving:
            peak /= self._bumps(peak, lines, first)
        bpm = peak * rate / 512 * 60
        self._bpm = bpm = bpm if abs(bpm - self._bpm) > 15 else (bpm + self._bpm) / 2
        if confidence < vitals.confidence:
            vitals.report(None, confidence, None, "too much movement" if moving else "too noisy")
        elif moving or self._purity < 0.6:
            vitals.report(bpm, confidence, None, "moving" if moving else "too noisy")
        elif ratio is None:
            vitals.report(bpm, confidence, None, "no pulse in the red light")
        else:
            vitals.report(bpm, confidence, ratio)

    def _track(self, evidence: np.ndarray, lines: np.ndarray, kin: Any) -> tuple[float, float]:
        """Update the belief; return the pulse's bin, and the belief in these multiples of it."""
        belief = evidence * (1 / (np.max(evidence) + 1e-9)) + 0.05
        if self._belief is None:
            belief = belief**1.5
        else:  # windows overlap, so each counts for little
            belief = belief**0.35 * (np.convolve(self._belief, _BLUR)[3:-3] + 0.0001)
        belief /= np.sum(belief)
        self._belief = belief
        best = np.argmax(belief)
        places = [round(multiple * (_LOW + best)) - _LOW for multiple in kin]
        confidence = min(
            1, sum(np.sum(belief[max(0, at - 3) : at + 4]) for at in places if 0 <= at < 70)
        )
        return _line_near(lines, _LOW + best) or _LOW + refine_peak(belief, best), confidence

    def _bumps(self, peak: float, lines: np.ndarray, first: bool) -> int:
        """How many bumps a beat has, if the line is a multiple of the true rate."""

        def strength(place: float, within: float) -> float:
            found = _line_near(lines, round(place))
            if not found or abs(found - place) > within:
                return 0
            return (lines[round(found)] / lines[round(peak)]) ** 2 * (1 + (_CORNER / place) ** 4)

        result = 1
        for bumps in (2, 3):
            base = peak / bumps
            likely = base >= 11 and (
                min(strength(base, 0.4), strength((5 - bumps) * base, 0.8)) > 0.05
                or (bumps == 2 and strength(base, 0.2) > 0.15)
            )
            # Breathing can lie there by chance, but not for long.
            votes = self._votes[bumps - 2] + (1 if likely else -2)
            self._votes[bumps - 2] = votes = 6 * likely if first else max(0, min(8, votes))
            if votes >= 5:
                result = bumps
        return result


def _line_near(lines: np.ndarray, place: int) -> float | None:
    """The place of the spectrum's peak within a bin of this one, if there is one."""
    near = lines[place - 2 : place + 3]
    top = np.argmax(near)
    return place - 2 + refine_peak(near, top) if 0 < top < 4 else None
