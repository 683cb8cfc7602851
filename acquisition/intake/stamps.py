"""Lost samples, told from time stamps where there is no counter.

One long step between stamps proves nothing: many senders stamp on arrival, and late samples catch up. After a loss they
never do. So samples that come suddenly late are held until either one is on time again, or they have stayed late for
half a second. How late counts as late is learnt from how far the stream has been seen to catch up, which no loss does.
Stamps that are computed, and so lie a whole number of periods apart, show even the loss of one sample.
"""

import math
from collections import deque

import numpy as np

from ...dsp.chunk import Floats
from .counter import Ints

_LEAST_TOLERANCE_S, _MOST_JITTER_S = 0.02, 0.5  # a timer tick on Windows is 16 ms; a Cyton's bursts are 0.5 s apart
_JITTER_MARGIN = 1.5
_JITTER_MEMORY_S = 20.0
_MOST_LOST = 1e12
LATEST_STAMP_S = 1e15  # a stamp beyond this is corrupt
_MOST_DRIFT = 0.02  # of real time: far more than any crystal
_MOST_RATE_ERROR = 0.005  # between a computed stamp's step and the declared period
_EXACT_AGAIN_AFTER_S = 10.0
_CONFIRM_S, _LONGEST_HOLD_S = 0.5, 5.0
ARRIVAL_SLACK_S = 0.25  # stamps that step further than this beyond the arrival times come from a clock that was set


class SampleClock:
    """The time of each sample, from times that are often late and never early.

    Buffers and radios only ever delay a sample, so the truth is the lower envelope of time minus index. Taken over a
    short window it ignores jitter and bursts and follows drift. A fitted line, as in LSL's dejittering, smears gaps.
    """

    def __init__(self, rate_hz: float, window_s: float = 2.0) -> None:
        self._rate_hz = rate_hz
        self._window = window_s * rate_hz
        self._candidates: deque[tuple[int, float]] = deque()

    @property
    def started(self) -> bool:
        return bool(self._candidates)

    @property
    def origin_s(self) -> float:
        """The time of sample 0, as the latest samples put it."""
        return self._candidates[0][1]

    def observe(self, index: int, time_s: float) -> None:
        """Sample `index` had been taken by `time_s`."""
        origin_s = time_s - index / self._rate_hz
        while self._candidates and self._candidates[-1][1] >= origin_s:
            self._candidates.pop()
        self._candidates.append((index, origin_s))
        while self._candidates[0][0] < index - self._window:
            self._candidates.popleft()

    def lateness_s(self, index: int, time_s: float) -> float:
        """How long after sample `index` was due `time_s` is: 0 before any is observed."""
        return time_s - self.origin_s - index / self._rate_hz if self.started else 0.0

    def restart(self) -> None:
        self._candidates.clear()


class StampGaps:
    """A file knows beforehand the `jitter_s` that is usual in it, and the `rounding_s` of its stamps."""

    def __init__(
        self, rate_hz: float, confirm_s: float = _CONFIRM_S, jitter_s: float = 0.0, rounding_s: float = 0.0
    ) -> None:
        self._rate_hz, self._confirm_s = rate_hz, confirm_s
        self._usual_jitter_s, self._rounding = min(jitter_s, _MOST_JITTER_S), rounding_s * rate_hz
        self._newest_origin_s = math.nan
        self._inexact_for_s = 0.0
        self._floor = SampleClock(rate_hz, window_s=1.0)
        self._origins: Floats = np.empty(0)
        self._indices: Ints = np.empty(0, dtype=np.int64)
        self._last_origin_s = 0.0
        self._peak_s = -math.inf
        self._jitter_s = 0.0
        self._arrived_late_s = 0.0

    def push(self, stamps_s: Floats, indices: Ints, arrived_late_s: float) -> Ints:
        """Take samples, numbered as if this class had never found a loss.

        Returns how many were lost before each sample that is now settled, oldest first; the rest are held.
        `arrived_late_s` is how late the last one came, if none has been lost since the last settled one.
        """
        origins = stamps_s - indices / self._rate_hz
        self._measure_jitter(origins)
        self._judge_exactness(origins)
        if not self._floor.started:
            self._last_origin_s = float(origins[0])
            self._floor.observe(int(indices[0]), float(stamps_s[0]))
        self._origins = np.concatenate([self._origins, origins])
        self._indices = np.concatenate([self._indices, indices])
        self._arrived_late_s = arrived_late_s
        return self.settle(wait=True)

    def settle(self, *, wait: bool = False) -> Ints:
        """Decide on the samples that are held: without `wait`, on all of them."""
        lost = np.zeros(len(self._origins), dtype=np.int64)
        while len(self._origins):
            self._accept(self._count_on_time())
            if len(self._origins) and not wait and self._is_catching_up():
                self._accept(len(self._origins))
            if not len(self._origins) or (wait and not self._stays_late()):
                break
            position = len(lost) - len(self._origins)
            lost[position] = self._take_step()
        return lost[: len(lost) - len(self._origins)]

    def _measure_jitter(self, origins: Floats) -> None:
        duration_s = len(origins) / self._rate_hz
        peaks = np.maximum(np.maximum.accumulate(origins), self._peak_s - _MOST_DRIFT * duration_s)
        caught_up_s = min(float((peaks - origins).max()), _MOST_JITTER_S)
        self._jitter_s = max(caught_up_s, self._jitter_s * math.exp(-duration_s / _JITTER_MEMORY_S))
        self._peak_s = min(peaks[-1], origins[-1] + _MOST_JITTER_S)

    def _judge_exactness(self, origins: Floats) -> None:
        periods = 1 + steps(origins, self._newest_origin_s) * self._rate_hz
        whole = np.maximum(np.rint(periods), 1)
        is_inexact = (np.abs(periods - whole) > self._rounding + _MOST_RATE_ERROR * whole).any()
        self._inexact_for_s = _EXACT_AGAIN_AFTER_S if is_inexact else self._inexact_for_s - len(origins) / self._rate_hz
        self._newest_origin_s = float(origins[-1])

    def _count_on_time(self) -> int:
        if self._inexact_for_s <= 0:
            late = steps(self._origins, self._last_origin_s) > 0.5 / self._rate_hz
            return int(late.argmax()) if np.count_nonzero(late) else len(self._origins)
        tolerance_s = max(_LEAST_TOLERANCE_S, _JITTER_MARGIN * max(self._jitter_s, self._usual_jitter_s))
        limit_s = self._floor.origin_s + tolerance_s
        if self._origins[-1] <= limit_s:
            return len(self._origins)
        never_back = np.minimum.accumulate(self._origins[::-1])[::-1] > limit_s
        suspect = never_back & (steps(self._origins, self._last_origin_s) > tolerance_s)
        return int(np.argmax(suspect)) if suspect.any() else len(self._origins)

    def _stays_late(self) -> bool:
        held_s = self._origins[-1] - self._origins[0] + (self._indices[-1] - self._indices[0]) / self._rate_hz
        return held_s >= (_LONGEST_HOLD_S if self._is_catching_up() else self._confirm_s)

    def _is_catching_up(self) -> bool:
        half = (len(self._origins) + 1) // 2
        return bool(self._origins.min() < self._origins[:half].min() - _LEAST_TOLERANCE_S)

    def _take_step(self) -> int:
        if self._inexact_for_s <= 0:
            origin_s = float(self._origins[0])
            step_s = origin_s - self._last_origin_s
        else:
            origin_s = float(self._origins.min())
            step_s = origin_s - self._floor.origin_s
        self._floor.restart()
        self._origins[0] = origin_s
        self._accept(1)
        if step_s > self._arrived_late_s + ARRIVAL_SLACK_S:
            return 0  # the sender's clock was set
        self._arrived_late_s -= step_s
        return round(min(step_s * self._rate_hz, _MOST_LOST))

    def _accept(self, count: int) -> None:
        if not count:
            return
        index = int(self._indices[count - 1])
        self._floor.observe(index, float(self._origins[:count].min()) + index / self._rate_hz)
        self._last_origin_s = self._origins[count - 1]
        self._origins, self._indices = self._origins[count:], self._indices[count:]


def steps(values: Floats, before: float) -> Floats:
    """`np.diff` with `prepend`, in a fifth of its time."""
    return values - np.concatenate([[before], values[:-1]])
