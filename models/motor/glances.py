"""Whether the eyes followed the cues.

A glance is a slow step, which the 8-30 Hz filters all but remove. The edges of a very wide one do pass, and could
make a cue look like a movement, so each calibration measures how far the eyes went.
"""

from collections.abc import Sequence

import numpy as np

from ...dsp.chunk import Floats
from .electrodes import eeg_rows
from .runs import LEFT, RIGHT, STATES, Run

WIDE_GLANCE_UV = 40.0  # eegmmidb's glances reach 16 uV; added ones began to be decoded at 70 uV
_BEFORE_S, _AFTER_S = (-0.2, 0.1), (0.4, 0.8)  # the eyes set off 0.2 to 0.4 s after a cue
_STANDARD_ERRORS = 3.0


def glance_steps(runs: Sequence[Run], electrodes: Sequence[str], state: str) -> Floats:
    """How far each electrode's level moved just after each cue of a state, as (cues, electrodes)."""
    steps = []
    for run in runs:
        rows = [eeg_rows(run.montage)[name] for name in electrodes]
        for cue in run.cues:
            first, before, after, last = (run.montage.samples(cue.onset_s + at_s) for at_s in _BEFORE_S + _AFTER_S)
            if cue.state == state and first >= 0 and last <= run.raw_data.shape[1]:
                steps.append(
                    run.raw_data[rows, after:last].mean(axis=1) - run.raw_data[rows, first:before].mean(axis=1)
                )
    found = np.reshape(steps, (-1, len(electrodes)))
    return found[np.isfinite(found).all(axis=1)]


def glance_uv(runs: Sequence[Run], electrodes: Sequence[str]) -> float:
    """The largest step between two electrodes that goes one way for left and the other for right; 0 if none does."""
    sides = [glance_steps(runs, electrodes, STATES[hand]) for hand in (LEFT, RIGHT)]
    if min(map(len, sides)) < 2:
        return 0.0
    left, right = (steps[:, :, None] - steps[:, None, :] for steps in sides)
    difference = left.mean(axis=0) - right.mean(axis=0)
    error = np.sqrt(left.var(axis=0, ddof=1) / len(left) + right.var(axis=0, ddof=1) / len(right))
    return float(np.max(difference / 2, where=difference > _STANDARD_ERRORS * error, initial=0.0))
