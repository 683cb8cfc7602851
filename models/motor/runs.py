"""Cued recordings, which calibration and training learn from."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...dsp.chunk import Floats
from ...dsp.errors import EegsieveError
from ...dsp.montage import Montage

STATES = ("rest", "left", "right")
REST, LEFT, RIGHT = range(3)


@dataclass(frozen=True)
class Cue:
    """What the person was asked to do, in seconds from the run's first sample."""

    onset_s: float
    duration_s: float
    state: str

    def __post_init__(self) -> None:
        if self.state not in STATES:
            raise EegsieveError(f"A cue's state is {self.state!r}. Use one of: {', '.join(STATES)}.")


@dataclass(frozen=True)
class Run:
    """`raw_data` is unfiltered (channels, samples) in microvolts, with NaN for lost samples. `name` is for messages."""

    montage: Montage
    raw_data: Floats
    cues: Sequence[Cue]
    name: str = ""
