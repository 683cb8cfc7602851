"""Turns a sample index back into the time at which the sample was taken."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from ..acquisition.stream import Samples

_REMEMBERED_S = 20  # longer than any detector looks back


def lead_of(clock: Callable[[], float]) -> float:
    """How far a clock is ahead of `time.perf_counter()`. A thread switch between the two readings only lowers it."""
    return max(clock() - time.perf_counter() for _ in range(3))


@dataclass(frozen=True, slots=True)
class _Anchor:
    index: int
    taken_s: float


class StreamClock:
    """Times are in seconds of `time.perf_counter()`. Each chunk is an anchor, so drift and gaps are followed."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.end = 0
        self._anchors: deque[_Anchor] = deque()

    @property
    def started(self) -> bool:
        return bool(self._anchors)

    def add(self, samples: Samples) -> None:
        self.end = samples.chunk.end
        self._anchors.append(_Anchor(samples.chunk.index, samples.taken_s))
        while len(self._anchors) > 1 and self._anchors[1].index < samples.chunk.index - _REMEMBERED_S * self.rate_hz:
            self._anchors.popleft()

    def index_at(self, time_s: float) -> int:
        anchor = next((anchor for anchor in reversed(self._anchors) if anchor.taken_s <= time_s), self._anchors[0])
        return round(anchor.index + (time_s - anchor.taken_s) * self.rate_hz)

    def time_of(self, index: float) -> float:
        anchor = next((anchor for anchor in reversed(self._anchors) if anchor.index <= index), self._anchors[0])
        return anchor.taken_s + (index - anchor.index) / self.rate_hz
