"""Gives each sample its index, lost ones counted: by the counter if there is one, else by the stamps.

Streams and files both come through here. A file only lacks the times at which its samples arrived.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...dsp.chunk import Floats, Mask
from .counter import CounterGaps, Ints
from .stamps import ARRIVAL_SLACK_S, LATEST_STAMP_S, StampGaps, steps
from .timeline import Timeline


@dataclass(frozen=True, slots=True)
class Run:
    """Unbroken samples from `index` up to `end`, of which the first is stored, or was received, at `position`."""

    index: int
    end: int
    position: int

    @property
    def samples(self) -> int:
        return self.end - self.index


def runs_of(indices: Ints, present: Mask, position: int = 0) -> list[Run]:
    """The runs of the samples that are `present`, given each one's index and the first one's position."""
    if (count := len(indices)) and np.count_nonzero(present) == count == indices[-1] - indices[0] + 1:
        return [Run(int(indices[0]), int(indices[0]) + count, position)]
    positions = np.flatnonzero(present)
    kept = indices[positions]
    cuts = [0, *(np.flatnonzero(np.diff(kept) > 1) + 1).tolist(), len(kept)]
    return [Run(int(kept[a]), int(kept[b - 1]) + 1, position + int(positions[a])) for a, b in pairwise(cuts) if b > a]


class Numbering:
    """With neither `counter` nor `stamps`, only the samples that are not `present` are lost.

    Samples may be held back while a loss is in doubt: `settled` counts those that no longer are, and `lost` those
    that never came. Without `stamps_are_a_clock`, the stamps only place markers, and cannot overrule the counter.
    """

    def __init__(
        self, rate_hz: float, counter: CounterGaps | None, stamps: StampGaps | None, *, stamps_are_a_clock: bool = True
    ) -> None:
        self.timeline = Timeline(rate_hz)
        self.settled = self.lost = 0
        self._stamps_are_a_clock = stamps_are_a_clock
        self._rate_hz, self._counter, self._stamp_gaps = rate_hz, counter, stamps
        self._held: Mask = np.empty(0, dtype=bool)
        self._held_stamps_s: Floats | None = None
        self._last_stamp_s = math.nan
        self._arrived_s: float | None = None
        self._clock_offset_s = 0.0

    def push(
        self,
        present: Mask,
        counts: Floats | None,
        stamps_s: Floats | None,
        arrived_s: float | None = None,
        clock_offset_s: float = 0.0,
    ) -> list[Run]:
        """Take some samples' flags, counter and stamps, and give the runs that are now settled, perhaps none."""
        self._arrived_s, self._clock_offset_s = arrived_s, clock_offset_s
        received = self.settled + len(self._held)
        if stamps_s is not None:
            stamps_s = self._mended(stamps_s)
            held_s = self._held_stamps_s
            self._held_stamps_s = stamps_s if held_s is None else np.concatenate([held_s, stamps_s])
        self._held = np.concatenate([self._held, present])
        last = received + len(present) + self.lost - 1
        late_s = math.inf if arrived_s is None else self.timeline.arrived_late_s(last, arrived_s)
        if self._counter and counts is not None:
            stamped = None
            if stamps_s is not None and self._stamps_are_a_clock:
                # A busy computer delays arrivals, and a clock that is set moves stamps. Only a loss does both.
                late_s = min(late_s + ARRIVAL_SLACK_S, self.timeline.stamped_late_s(last, float(stamps_s[-1])))
                stamped = np.nan_to_num(steps(stamps_s, self._last_stamp_s) * self._rate_hz - 1)
                self._last_stamp_s = float(stamps_s[-1])
            late = None if late_s == math.inf else max(0.0, late_s) * self._rate_hz
            return self._release(self._counter.lost_before(np.where(present, counts, np.nan), late, stamped))
        if self._stamp_gaps and stamps_s is not None:
            return self._release(self._stamp_gaps.push(stamps_s, received + np.arange(len(present)), late_s))
        return self._release(np.zeros(len(present), dtype=np.int64))

    def flush(self) -> list[Run]:
        return self._release(self._stamp_gaps.settle()) if len(self._held) and self._stamp_gaps else []

    def _mended(self, stamps_s: Floats) -> Floats:
        """Stamps that are not numbers become the times at which their samples were due."""
        known = np.abs(stamps_s) < LATEST_STAMP_S
        if known.all():
            return stamps_s
        due_s = self.timeline.next_stamp_s((self._arrived_s or 0.0) - self._clock_offset_s)
        return np.where(known, stamps_s, due_s + (len(self._held) + np.arange(len(known))) / self._rate_hz)

    def _release(self, lost: Ints) -> list[Run]:
        count, stamps_s = len(lost), self._held_stamps_s
        indices = self.settled + self.lost + np.arange(count) + lost.cumsum()
        runs = runs_of(indices, self._held[:count], self.settled)
        for run in runs if stamps_s is not None or self._arrived_s is not None else ():
            at = run.position - self.settled
            # Had nothing followed them, these samples would have come this much sooner.
            by_s = None if self._arrived_s is None else self._arrived_s - (runs[-1].end - run.end) / self._rate_hz
            own_s = None if stamps_s is None else stamps_s[at : at + run.samples]
            self.timeline.observe(run.index, run.end, own_s, self._clock_offset_s, by_s)
        self._held, self._held_stamps_s = self._held[count:], None if stamps_s is None else stamps_s[count:]
        self.settled += count
        self.lost += int(lost.sum())
        return runs
