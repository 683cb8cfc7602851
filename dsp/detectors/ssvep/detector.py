"""Finds which flickering target the wearer looks at, and stays silent when it is none of them.

Each target is tested against "nothing flickers", and not just against the other targets. Selection begins only with
a clear response, and lapses without one. Meanwhile weaker ones count, unless they are small beside what this wearer's
gaze usually evokes: the targets at the edge of sight evoke a little too.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...chunk import Chunk, Floats
from ...errors import EegsieveError, UnsupportedMontageError
from ...event import Event
from ...filters import HIGHEST_EDGE
from ...montage import HOPS_PER_SECOND, Montage
from .response import Response
from .spectrum import MAINS_CLEARANCE_HZ, MAINS_HZ, Segments, TargetSpectrum, is_measurable

_VISUAL = ("Oz", "O1", "O2", "POz", "PO3", "PO4", "PO7", "PO8", "Iz", "Pz", "P3", "P4", "P7", "P8")
_FOR_NOISE = ("Cz", "C3", "C4", "CPz", "TP9", "TP10", "Fz", "F3", "F4")  # no response, but they share its noise
_MOST_ROWS = 8
_LOWEST_HZ, _HIGHEST_HZ, _LEAST_SPACING_HZ, _MOST_TARGETS = 4, 90, 0.2, 64
_HOPS_PER_READING = 4

# Evidence is the natural log of a likelihood ratio. These were set on ssvep_exo, dsi24 and resting eegmmidb.
_TO_BEGIN, _TO_GO_ON, _TO_SELECT, _LEAD = 8.0, 6.0, 2.0, 3.0
_LAPSE_S = 30
_ALPHA_HZ, _ALPHA_HANDICAP = (7.5, 13.5), 1.5
_SHARE_OF_USUAL, _USUAL_PACE = 0.38, 0.15
_USUAL_LASTS_S = 60  # or a response that has weakened for good would never be selected again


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
    """Reads the signal before cleaning, where it can still see which moments muscle has spoilt."""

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
        self._in_alpha = (hz >= _ALPHA_HZ[0]) & (hz <= _ALPHA_HZ[1])
        self._chances = math.log(max(1, len(hz) / 3))  # more targets give noise more chances
        self.sensitivity = sensitivity
        self._usual, self._usual_until_s = np.zeros(len(hz)), np.zeros(len(hz))
        self._active_until_s = -math.inf
        self._response: Response | None = None
        self._used: list[int] = []
        self._unread: list[Floats] = []
        self._hops = 0
        self._selected, self._repeat_at_hop = -1, 0

    def process(self, chunk: Chunk) -> list[Event]:
        if chunk.gap:
            self._spectrum.restart()
            self._unread.clear()
        self._unread.append(chunk.data)
        self._hops += 1
        if self._hops % _HOPS_PER_READING:
            return []
        self._spectrum.push(np.concatenate(self._unread, axis=1).take(self._rows, axis=0))
        self._unread.clear()
        if not self._spectrum.is_full:
            return []
        rows = np.flatnonzero(chunk.good[self._rows]).tolist()
        if not rows or rows[0] >= self._visual_count:
            return []
        if self._response is None or rows != self._used:
            self._used, self._response = rows, Response(self._spectrum, len(rows), self._in_alpha)
            self._spectrum.forget_noise()
        return self._select(self._spectrum.read(rows), self._response, chunk.end / self._rate_hz)

    def _select(self, segments: Segments, response: Response, now_s: float) -> list[Event]:
        evidence = response.weigh(segments) * self.sensitivity - self._chances
        clear = (evidence - _ALPHA_HANDICAP * self._in_alpha).max()
        if clear >= (_TO_GO_ON if now_s < self._active_until_s else _TO_BEGIN):
            self._active_until_s = now_s + _LAPSE_S
        if now_s >= self._active_until_s:
            return []
        self._usual[self._usual_until_s < now_s] = 0
        calm = 1 / (len(segments.shares) * segments.shares.max())  # evidence shrinks with the time lost to muscle
        surplus = evidence - np.maximum(_TO_SELECT, _SHARE_OF_USUAL * calm * self._usual / self.sensitivity)
        best = int(surplus.argmax())
        rival = np.delete(surplus, best).max(initial=-math.inf)
        if surplus[best] < max(0, rival + _LEAD) or (best == self._selected and self._hops < self._repeat_at_hop):
            return []
        self._selected, self._repeat_at_hop = best, self._hops + HOPS_PER_SECOND
        self._usual[best] += _USUAL_PACE * (evidence[best] / calm - self._usual[best])
        self._usual_until_s[best] = now_s + _USUAL_LASTS_S
        response.learn(best)
        confidence = 1 / (1 + math.exp((max(0, rival) - surplus[best]) / _LEAD))
        return [Event("ssvep", now_s, {"frequency_hz": self._frequencies_hz[best], "confidence": round(confidence, 2)})]
