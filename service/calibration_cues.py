"""What a guided motor calibration asks of the wearer, and when. The sample index is the clock."""

import random
from dataclasses import dataclass

import numpy as np

from ..dsp.chunk import Chunk
from ..dsp.montage import Montage, Role
from ..models.motor.runs import Cue, Run

CUE_S = 4.0
CUES_PER_HAND = 7  # in each run, so three runs give the 20 or so that make the accuracy's interval useful
LEAD_IN_S = 5.0  # before each run's first cue, while the filters settle
BREAK_S = 10.0


@dataclass(frozen=True)
class TimedCue:
    start: int
    end: int
    state: str
    run: int


class CueSchedule:
    """Rest alternates with a hand, in a balanced order that the wearer cannot foresee. It keeps the EEG as it comes."""

    def __init__(self, montage: Montage, first_index: int, runs: int) -> None:
        self._rows = montage.rows(Role.EEG)
        self._montage = montage.pick(self._rows)
        self.start = self.end = first_index
        self.runs = runs
        self.cues: list[TimedCue] = []
        for run in range(1, runs + 1):
            self.end += montage.samples(LEAD_IN_S + (BREAK_S if run > 1 else 0))
            for hand in random.sample(["left", "right"] * CUES_PER_HAND, 2 * CUES_PER_HAND):
                for state in ("rest", hand):
                    start, self.end = self.end, self.end + montage.samples(CUE_S)
                    self.cues.append(TimedCue(start, self.end, state, run))
        self._signal = np.full((len(self._rows), self.end - self.start), np.nan, dtype=np.float32)

    def upcoming(self, index: float) -> TimedCue:
        """The cue that is on show at a sample, or else the next. After the end, the last."""
        return next((cue for cue in self.cues if index < cue.end), self.cues[-1])

    def keep(self, chunk: Chunk) -> None:
        first, end = max(chunk.index, self.start), min(chunk.end, self.end)
        if first < end:
            part = chunk.data[self._rows, first - chunk.index : end - chunk.index]
            self._signal[:, first - self.start : end - self.start] = part

    def take_runs(self) -> list[Run]:
        """Hands the signal over, so that a finished calibration holds none."""
        runs = [self._run(number) for number in range(1, self.runs + 1)]
        self._signal = self._signal[:, :0].copy()
        return runs

    def _run(self, number: int) -> Run:
        cues, rate_hz = [cue for cue in self.cues if cue.run == number], self._montage.rate_hz
        first = cues[0].start - self._montage.samples(LEAD_IN_S)
        signal = self._signal[:, first - self.start : cues[-1].end - self.start]
        timed = [Cue((cue.start - first) / rate_hz, (cue.end - cue.start) / rate_hz, cue.state) for cue in cues]
        return Run(self._montage, signal, timed, f"Run {number}")
