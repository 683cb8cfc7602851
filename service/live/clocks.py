"""Converts between `time.perf_counter()`, by which the service keeps time, and the clocks that it stamps with."""

import time
from collections.abc import Callable

_TOLERANCE_S = 1e-4
_READINGS = 3


class OtherClock:
    """Its lead is held until the clock is set or has drifted: measuring it for each stamp would add jitter to each.

    `tick_s` is the step in which the clock counts. Windows' wall clock has steps of up to 16 ms.
    """

    def __init__(self, read: Callable[[], float], tick_s: float = 0.0) -> None:
        self._read, self._tick_s = read, tick_s
        self._lead_s = self._best_reading()

    def from_counter(self, counter_s: float) -> float:
        return counter_s + self._lead()

    def to_counter(self, time_s: float) -> float:
        return time_s - self._lead()

    def _lead(self) -> float:
        if not self._agrees(self._reading()) and not self._agrees(lead_s := self._best_reading()):
            self._lead_s = lead_s
        return self._lead_s

    def _agrees(self, lead_s: float) -> bool:
        return -self._tick_s - _TOLERANCE_S <= lead_s - self._lead_s <= _TOLERANCE_S

    def _best_reading(self) -> float:
        return max(self._reading() for _ in range(_READINGS))

    def _reading(self) -> float:
        """A coarse tick, or a thread switch between the two calls, only lowers it."""
        return self._read() - time.perf_counter()


UNIX_CLOCK = OtherClock(time.time, time.get_clock_info("time").resolution)
