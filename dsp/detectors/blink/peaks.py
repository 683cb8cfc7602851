"""Blinks, as brief peaks that rise and fall again, against the background and the wearer's own recent blinks.

The fall is what tells a blink from an upward look or closing eyes. Each peak is measured from the valleys beside it,
so the second of a double blink counts although the lids never fully opened.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...chunk import Chunk, Floats, Mask
from ...event import Event
from ...montage import Montage
from ...quick_stats import range_of
from ..eog import EogBand, confidence_of
from .derivation import BlinkDerivation, BlinkElectrodes

RISE_S, FALL_S = 0.2, 0.25  # a slower lid is a closure or a look
_HIGH_HZ = 7.5  # under alpha, and still high enough to part two peaks 0.18 s apart
_SPAN_S = 1.0
_LEARN_AFTER_S, _SETTLE_S = 0.4, 1.0
_CLOSEST_S = 0.14

# Set on ucsd_blinks, double_blinks and eegmmidb. A height is the mean of the rise and the fall.
_FLOOR_UV, _OVER_BACKGROUND = 50.0, 3.6
_QUIET_FLOOR_UV, _OVER_QUIET = 30.0, 7.0  # a small blink counts too, if it stands this far out. It is no command.
_LEAST_RISE = 0.7  # of the height that those two ask for
_FALLEN, _RISEN = 0.5, 0.35  # the least that the fall may be of the rise, and the rise of the fall
_OF_USUAL = 0.35
_USUAL_CAP_UV = 500.0  # so that a few hard blinks do not hide the ordinary ones
_USUAL_COUNT, _USUAL_MEMORY_S = 15, 120.0
_UNDERSHOOT_S, _OVER_REST = 0.6, 0.15  # a ripple in a blink's undershoot barely regains the level before the blink


class EogHop(NamedTuple):
    """One hop of the low-passed electrodes, up to `end_s`, and what was known then of the wearer's blinks."""

    data: Floats
    end_s: float
    rate_hz: float
    unbroken_s: float
    good: Mask
    weights: Floats
    """The derivation in which blinks point up."""
    noise_uv: float
    """The least height that stands out from the background, and is not a small blink."""
    usual_uv: float
    sensitivity: float


class _Peak(NamedTuple):
    time_s: float
    rise_uv: float
    rest_uv: float


class BlinkDetector:
    """Every blink that peaked before `decided_s` has been reported.

    `trace` is the last second of `band` with the blinks upright, and `range_uv` is its range.
    """

    reads_raw = True

    def __init__(self, montage: Montage, *, sensitivity: float = 1.0) -> None:
        self.electrodes = BlinkElectrodes(montage)
        self.channels = montage.pick(self.electrodes.rows).names
        self.derivation = BlinkDerivation(self.electrodes)
        self.band = EogBand(montage, self.electrodes.rows, high_hz=_HIGH_HZ, span_s=_SPAN_S)
        self.sensitivity = sensitivity
        self.trace: Floats = np.zeros(self.band.data.shape[1])
        self.decided_s = self.range_uv = self.usual_uv = self._large_uv = 0.0
        self.last_blink_s: float | None = None
        self.recent: deque[_Peak] = deque(maxlen=_USUAL_COUNT)
        self._good: Mask = np.ones(len(self.channels), dtype=bool)

    @property
    def threshold_uv(self) -> float:
        return max(self._noise_uv, _OF_USUAL * self._large_uv) / self.sensitivity

    @property
    def hop(self) -> EogHop:
        band, noise_uv = self.band, max(_FLOOR_UV, self._noise_uv)
        data = band.data[:, band.data.shape[1] - band.new_samples :].copy()
        signal = data, band.end_s, band.rate_hz, band.unbroken_s, self._good
        return EogHop(*signal, self.derivation.weights, noise_uv, self.usual_uv, self.sensitivity)

    @property
    def _noise_uv(self) -> float:
        background_uv = self.derivation.background_uv
        floor_uv = min(max(_QUIET_FLOOR_UV, _OVER_QUIET * background_uv), _FLOOR_UV)
        return max(floor_uv, _OVER_BACKGROUND * background_uv)

    def swing_uv(self, start_s: float, stop_s: float) -> float:
        """The range of `trace` between two recent moments."""
        start, stop = (len(self.trace) - self.band.samples(self.band.end_s - at_s) for at_s in (start_s, stop_s))
        return range_of(self.trace[start:stop])

    def process(self, chunk: Chunk) -> list[Event]:
        band, self._good = self.band, chunk.good.take(self.electrodes.rows)
        band.push(chunk)
        self.decided_s = band.end_s
        if band.unbroken_s < _LEARN_AFTER_S:
            return []
        before = self.derivation.weights
        self.derivation.update(band, self._good)
        if before is not self.derivation.weights and before @ self.derivation.weights <= 0:
            self.recent.clear()  # they were of another electrode or sign, and so no blinks
        if band.unbroken_s < _SETTLE_S:
            return []
        trace = self.trace = self.derivation.weights @ band.data
        self.range_uv = range_of(trace)
        if self.range_uv < _LEAST_RISE * self._noise_uv / self.sensitivity:
            return []
        self._sum_up_recent()
        first = len(trace) - band.samples(FALL_S) - band.new_samples
        rising = trace[first:] > trace[first - 1 : -1]
        peaks = first + (rising[:-1] > rising[1:]).nonzero()[0]
        return [event for peak in peaks.tolist() if (event := self._judge(trace, peak))]

    def _judge(self, trace: Floats, peak: int) -> Event | None:
        band, top = self.band, float(trace[peak])
        time_s = band.time_s(peak - len(trace))
        since_last_s = math.inf if self.last_blink_s is None else time_s - self.last_blink_s
        if since_last_s < _CLOSEST_S:
            return None
        rise = _depth(top, trace[peak - band.samples(min(RISE_S, since_last_s)) : peak][::-1])
        if rise < _LEAST_RISE * self._noise_uv / self.sensitivity:
            return None
        if self.recent and since_last_s < _UNDERSHOOT_S and top - self.recent[-1].rest_uv < _OVER_REST * rise:
            return None
        fall = _depth(top, trace[peak + 1 : peak + 1 + band.samples(FALL_S)])
        height, threshold = (rise + fall) / 2, self.threshold_uv
        if fall < _FALLEN * rise or height < threshold or rise < _RISEN * fall:
            self.decided_s = min(self.decided_s, time_s)
            return None
        self.last_blink_s = time_s
        self.recent.append(_Peak(time_s, rise, top - rise))
        self._sum_up_recent()
        return Event("blink", time_s, {"confidence": confidence_of(max(rise, height) / threshold)})

    def _sum_up_recent(self) -> None:
        """The threshold follows the upper quartile: a median would sink with each twitch that it let through."""
        rises = sorted(peak.rise_uv for peak in self.recent if self.band.end_s - peak.time_s < _USUAL_MEMORY_S)
        self._large_uv = min(rises[3 * len(rises) // 4], _USUAL_CAP_UV) if rises else 0.0
        self.usual_uv = min(rises[(len(rises) - 1) // 2], _USUAL_CAP_UV) if rises else 0.0


def _depth(top: float, away: Floats) -> float:
    """How far the trace drops, going away from a peak, before it first passes the peak's height."""
    below = np.maximum.accumulate(away) <= top
    return float(top - away[below].min(initial=top))
