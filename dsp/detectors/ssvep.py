"""Finds which flickering target the wearer looks at, and stays silent when it is none of them.

Each target is tested against "nothing flickers", by a likelihood ratio, and not just against the other targets. A
response must also be steady in size and phase, which alpha and muscle are not. Every selection teaches the detector
where on the scalp this wearer responds, so it grows keener with use.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..chunk import Chunk, Floats
from ..errors import EegsieveError, UnsupportedMontageError
from ..event import Event
from ..filters import HIGHEST_EDGE
from ..montage import Montage
from .ssvep_spectrum import (
    HARMONICS,
    HOPS_PER_SEGMENT,
    MAINS_CLEARANCE_HZ,
    MAINS_HZ,
    SEGMENTS,
    Phasors,
    Segments,
    TargetSpectrum,
    is_measurable,
)

_VISUAL = ("Oz", "O1", "O2", "POz", "PO3", "PO4", "PO7", "PO8", "Iz", "Pz", "P3", "P4", "P7", "P8")
_FOR_NOISE = ("Cz", "C3", "C4", "CPz", "TP9", "TP10", "Fz", "F3", "F4")  # no response, but they share its noise
_MOST_ROWS = 8
_LOWEST_HZ, _HIGHEST_HZ, _LEAST_SPACING_HZ, _MOST_TARGETS = 4, 90, 0.2, 64
_HOPS_PER_READING, _READINGS_PER_REPEAT = 4, 4

# Evidence is the natural log of a likelihood ratio. These were set on ssvep_exo, dsi24 and resting eegmmidb.
_EVIDENCE_FOR_THREE = 4.0  # more targets give noise more chances, and need more
_LEAD = 1.0
_ALPHA_HZ, _ALPHA_HANDICAP = (7.5, 12.5), 2.0
_STEADY_SCATTER = 1.5  # noise alone scatters the segments by 1
_FIRST_GUESS = np.array([1.4, 1.0])  # each harmonic's power over the noise, shared among the electrodes
_GUESS_WORTH, _OTHER_TARGETS_WORTH, _MEMORY = 12.0, 0.25, 0.99  # per selection
_LEAST_RESPONSE = 0.05
_DETUNINGS_HZ = np.array([0, -0.1, 0.1, -0.2, 0.2])  # a timer with whole milliseconds turns 12 Hz into 12.2
_DETUNING_HANDICAP = 5.0


def check_frequencies(frequencies_hz: Sequence[float]) -> None:
    """Refuse targets that no headset could tell apart."""
    if not 1 <= len(frequencies_hz) <= _MOST_TARGETS:
        raise EegsieveError(f"There are {len(frequencies_hz)} SSVEP targets. List from 1 to {_MOST_TARGETS}.")
    for hz in frequencies_hz:
        if not (_LOWEST_HZ <= hz <= _HIGHEST_HZ and is_measurable(np.array(hz), math.inf)):
            raise EegsieveError(
                f"An SSVEP target of {hz:g} Hz cannot be detected. Choose from {_LOWEST_HZ} to {_HIGHEST_HZ} Hz, and "
                f"at least {MAINS_CLEARANCE_HZ} Hz from the mains at {MAINS_HZ[0]} and {MAINS_HZ[1]} Hz."
            )
    for low_hz, high_hz in pairwise(sorted(frequencies_hz)):
        if round(high_hz - low_hz, 6) < _LEAST_SPACING_HZ:
            raise EegsieveError(
                f"SSVEP targets of {low_hz:g} and {high_hz:g} Hz cannot be told apart. "
                f"Keep them at least {_LEAST_SPACING_HZ} Hz apart."
            )


class SsvepDetector:
    """Reads the signal before cleaning."""

    def __init__(self, montage: Montage, frequencies_hz: Sequence[float], *, sensitivity: float = 1.0) -> None:
        check_frequencies(frequencies_hz)
        self._visual_count = len(montage.rows_at(*_VISUAL))
        self._rows = montage.rows_at(*_VISUAL, *_FOR_NOISE)[:_MOST_ROWS]
        if not self._visual_count:
            raise UnsupportedMontageError(
                "SSVEP needs an electrode at the back of the head, such as O1, Oz, O2 or Pz. "
                "If there is one, name it with --channels."
            )
        if max(frequencies_hz) > HIGHEST_EDGE * montage.rate_hz:
            raise UnsupportedMontageError(
                f"An SSVEP target of {max(frequencies_hz):g} Hz is too fast for a rate of {montage.rate_hz:g} Hz. "
                f"Choose up to {HIGHEST_EDGE * montage.rate_hz:g} Hz."
            )
        self.channels = montage.pick(self._rows).names
        self._frequencies_hz, self._rate_hz = tuple(frequencies_hz), montage.rate_hz
        self._spectrum = TargetSpectrum(montage.pick(self._rows), frequencies_hz)

        hz = np.array(frequencies_hz, dtype=float)
        in_alpha = (hz >= _ALPHA_HZ[0]) & (hz <= _ALPHA_HZ[1])
        self._needed = (_EVIDENCE_FOR_THREE + math.log(max(1, len(hz) / 3)) + _ALPHA_HANDICAP * in_alpha) / sensitivity
        self._harmonic_is_target = (np.abs(2 * hz[:, None] - hz) < 2 * _LEAST_SPACING_HZ).any(axis=1)
        room_hz = np.where(np.eye(len(hz)), np.inf, np.abs(hz[:, None] - hz)).min(axis=1)
        self._allowed = np.abs(_DETUNINGS_HZ)[:, None] < room_hz / 4
        starts_s = np.arange(SEGMENTS) * HOPS_PER_SEGMENT * montage.hop_samples / montage.rate_hz
        self._retune = np.exp(-2j * np.pi * np.outer(_DETUNINGS_HZ, HARMONICS)[:, None, :, None, None] * starts_s)

        self._response: _Response | None = None
        self._used: list[int] = []
        self._hops = 0
        self._selected, self._repeat_at_hop = -1, 0

    def process(self, chunk: Chunk) -> list[Event]:
        if chunk.gap:
            self._spectrum.restart()
        self._spectrum.push(chunk.data[self._rows])
        self._hops += 1
        if self._hops % _HOPS_PER_READING or not self._spectrum.is_full:
            return []
        rows = np.flatnonzero(chunk.good[self._rows]).tolist()
        if not rows or rows[0] >= self._visual_count:
            return []
        if self._response is None or rows != self._used:
            self._used, self._response = rows, _Response(self._spectrum.measurable, len(rows))
            self._spectrum.forget_noise()
        return self._select(self._spectrum.read(rows), self._response, chunk.end / self._rate_hz)

    def _select(self, segments: Segments, response: "_Response", now_s: float) -> list[Event]:
        phasors = _steady_sum(segments.phasors * self._retune, segments.shares)
        first, second = np.moveaxis(response.evidence(phasors), -1, 0)
        # With targets at 10 and 20 Hz, a response at 20 Hz alone belongs to the second.
        second = np.where(self._harmonic_is_target, np.minimum(first, second), second)
        by_detuning = np.where(self._allowed, first + second - response.detuning_handicap, -np.inf)
        surplus = by_detuning.max(axis=0) - self._needed
        best = int(surplus.argmax())
        rivals = np.delete(surplus, best)
        if surplus[best] < 0 or (rivals > surplus[best] - _LEAD).any():
            return []
        if best == self._selected and self._hops < self._repeat_at_hop:
            return []
        self._selected, self._repeat_at_hop = best, self._hops + _HOPS_PER_READING * _READINGS_PER_REPEAT
        detuning = int(by_detuning[:, best].argmax())
        response.learn(best, detuning, phasors[detuning, best])
        confidence = 1 / (1 + math.exp(max(0, rivals.max(initial=0)) - surplus[best]))
        return [Event("ssvep", now_s, {"frequency_hz": self._frequencies_hz[best], "confidence": round(confidence, 2)})]


def _steady_sum(phasors: Phasors, shares: Floats) -> Phasors:
    """Sums (..., rows, segments) over the segments, and shrinks a sum whose segments disagree more than noise does."""
    total = phasors.sum(axis=-1)
    size = np.linalg.norm(total, axis=-1, keepdims=True)
    along = (total.conj()[..., None] * phasors).sum(axis=-2) / (size + 1e-12)
    scatter = (np.abs(along - size * shares) ** 2 / shares).sum(axis=-1, keepdims=True) / (SEGMENTS - 1)
    return total / np.sqrt(1 + np.maximum(0, scatter - _STEADY_SCATTER))


class _Response:
    """The covariance over electrodes that each target evokes, in units of noise: a guess at first, then learnt."""

    def __init__(self, measurable: np.ndarray, rows: int) -> None:
        self._measurable = measurable
        self._guess = _FIRST_GUESS[:, None, None] * np.eye(rows) / math.sqrt(rows)
        self._seen = np.zeros((*measurable.shape, rows, rows))
        self._counts = np.zeros((len(_DETUNINGS_HZ), len(measurable)))
        self._refit()

    def evidence(self, phasors: Phasors) -> Floats:
        """(..., targets, harmonics, rows) to (..., targets, harmonics)."""
        energy = (phasors.conj() * (self._gain @ phasors[..., None])[..., 0]).real.sum(axis=-1)
        return energy - self._cost

    def learn(self, target: int, detuning: int, phasors: Phasors) -> None:
        power = (phasors[:, :, None] * phasors[:, None, :].conj()).real - np.eye(phasors.shape[1])
        self._seen[target] = _MEMORY * self._seen[target] + power * self._measurable[target, :, None, None]
        self._counts[:, target] *= _MEMORY
        self._counts[detuning, target] += 1
        self._refit()

    def _refit(self) -> None:
        def pooled(own: Floats) -> Floats:
            return own + _OTHER_TARGETS_WORTH * (own.sum(axis=0) - own)

        worth = _GUESS_WORTH + pooled(self._counts.sum(axis=0))
        powers, patterns = np.linalg.eigh(
            (_GUESS_WORTH * self._guess + pooled(self._seen)) / worth[:, None, None, None]
        )
        powers = np.maximum(powers, _LEAST_RESPONSE)
        self._gain = (patterns * (powers / (1 + powers))[..., None, :]) @ patterns.mT
        self._cost = np.log1p(powers).sum(axis=-1) * self._measurable
        familiar = self._counts / (_GUESS_WORTH + self._counts.sum(axis=0))
        self.detuning_handicap = _DETUNING_HANDICAP * (_DETUNINGS_HZ != 0)[:, None] * (1 - familiar)
