"""Blinks, and the share of time under artifact, by K-means on one electrode's range over a quarter of a second.

The higher of two clusters is artifact. It needs no labels and no threshold, and finds nearly every blink, but other
artifacts land in the same cluster. Two clusters exist even when nobody blinks, so they must lie well apart to count.
"""

import math
from collections import deque

import numpy as np

from ...chunk import Chunk, Floats
from ...errors import UnsupportedMontageError
from ...event import Event
from ...montage import HOPS_PER_SECOND, Montage, Role
from ...quick_stats import range_of
from ...window import SlidingWindow
from ..eog import confidence_of
from .derivation import forwardness

_WINDOW_S = 0.25
_MEMORY_S, _SHARE_S = 60, 10
_LARGEST_UV = 600.0  # or one jolt would take the higher cluster for itself
_APART = 2.0  # the ratio of the two centres: about 1.5 in clean EEG
_LEAST_ARTIFACT_UV = 70.0
_MOST_ROUNDS = 20


class KMeansBlinkDetector:
    """Reads the foremost good electrode. `artifact_share` is of the last ten seconds, and None with no such electrode.

    Every blink that peaked before `decided_s` has been reported.
    """

    def __init__(self, montage: Montage, *, sensitivity: float = 1.0) -> None:
        self._rows = sorted(montage.rows(Role.EEG), key=lambda row: -forwardness(montage.channels[row].site))
        self._rows += montage.rows(Role.EOG)
        if not self._rows:
            raise UnsupportedMontageError("K-means needs an EEG or EOG channel.")
        self._rate_hz, self.sensitivity = montage.rate_hz, sensitivity
        self._row = self._rows[0]
        self._window = SlidingWindow(1, montage.samples(_WINDOW_S))
        self._ranges_uv: deque[float] = deque(maxlen=_MEMORY_S * HOPS_PER_SECOND)
        self._marks: deque[bool] = deque(maxlen=_SHARE_S * HOPS_PER_SECOND)
        self._boundary_uv = math.inf
        self._hops = 0
        self._upward = 0.0
        self.decided_s = 0.0

    @property
    def artifact_share(self) -> float | None:
        return round(sum(self._marks) / len(self._marks), 2) if self._marks else None

    def process(self, chunk: Chunk) -> list[Event]:
        row = next(filter(chunk.good.item, self._rows), None)
        if row is None:
            self._marks.clear()
            return []
        if chunk.gap or row != self._row:
            self._window.clear()
        self._row = row
        window = self._window.push(chunk.data[row : row + 1])[0]
        range_uv = range_of(window)
        self._ranges_uv.append(min(range_uv, _LARGEST_UV))
        self._hops += 1
        # A range that might be the first artifact is clustered at once.
        if self._hops % HOPS_PER_SECOND == 0 or (self._boundary_uv == math.inf and range_uv > _LEAST_ARTIFACT_UV):
            self._boundary_uv = _boundary(np.array(self._ranges_uv)) / self.sensitivity
        self._marks.append(range_uv > self._boundary_uv)

        start, judged = chunk.end - len(window), (len(window) - chunk.samples) // 2
        self.decided_s = (start + judged + chunk.samples) / self._rate_hz
        if not self._marks[-1]:
            return []
        # Blinks point to the side on which artifacts reach further. Each passes the window's middle once.
        self._upward += float(window.max() + window.min()) / range_uv - self._upward / len(self._ranges_uv)
        upright = window if self._upward >= 0 else -window
        peak = int(upright.argmax())
        if not judged <= peak < judged + chunk.samples or upright[peak] < range_uv / 2:
            return []
        return [
            Event("blink", (start + peak) / self._rate_hz, {"confidence": confidence_of(range_uv / self._boundary_uv)})
        ]


def _boundary(ranges_uv: Floats) -> float:
    """Lloyd's algorithm in one dimension: the midpoint of the two centres, or infinity if there is only background."""
    boundary = float(ranges_uv.mean())
    low = high = 0.0
    for _ in range(_MOST_ROUNDS):
        above = ranges_uv > boundary
        if above.all() or not above.any():
            return math.inf
        low, high = float(ranges_uv[~above].mean()), float(ranges_uv[above].mean())
        if boundary == (low + high) / 2:
            break
        boundary = (low + high) / 2
    return boundary if high > max(_APART * low, _LEAST_ARTIFACT_UV) else math.inf
