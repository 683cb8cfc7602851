"""Cued recordings, which calibration and training learn from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...dsp.chunk import Floats
from ...dsp.errors import EegsieveError
from ...dsp.montage import Montage

STATES = ("rest", "left", "right")
REST, LEFT, RIGHT = range(3)

_INSTANT_S = 0.5  # a shorter annotation marks where a cue starts, and not how long it lasts
_USUAL_CUE_S = 4.0
_MOST_TEXTS_LISTED = 12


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


def parse_labels(text: str) -> dict[str, str]:
    """`T0=rest,T1=left,T2=right` as states by annotation. Several annotations may share a state."""
    labels: dict[str, str] = {}
    for pair in text.split(","):
        label, _, state = (part.strip() for part in pair.rpartition("="))
        state = state.lower()
        if not label or state not in STATES:
            raise EegsieveError(
                f"--labels has {pair.strip()!r}. Give ANNOTATION=STATE pairs with the states {', '.join(STATES)}, "
                "such as T0=rest,T1=left,T2=right."
            )
        if labels.setdefault(label, state) != state:
            raise EegsieveError(f"--labels makes {label!r} both {labels[label]} and {state}. Give it one state.")
    if missing := [state for state in STATES if state not in labels.values()]:
        raise EegsieveError(f"--labels names no annotation for {' or '.join(missing)}. All three states are needed.")
    return labels


def cues_from(annotations: Iterable[tuple[float, float, str]], labels: Mapping[str, str], origin: str) -> list[Cue]:
    """The cues among (onset_s, duration_s, text). One with no duration lasts 4 s. None overlaps the next."""
    marks = sorted({(onset_s, duration_s, text.strip()) for onset_s, duration_s, text in annotations})
    cued = [mark for mark in marks if mark[2] in labels]
    if not cued:
        texts = ", ".join(map(repr, sorted({text for *_, text in marks})[:_MOST_TEXTS_LISTED])) or "none"
        raise EegsieveError(
            f"{origin} has no annotation named {' or '.join(map(repr, labels))}. Its annotations: {texts}. "
            "Say which are the cues with --labels, such as T0=rest,T1=left,T2=right."
        )
    next_onsets_s = [onset_s for onset_s, *_ in cued[1:]] + [float("inf")]
    return [
        Cue(onset_s, min(duration_s if duration_s >= _INSTANT_S else _USUAL_CUE_S, next_s - onset_s), labels[text])
        for (onset_s, duration_s, text), next_s in zip(cued, next_onsets_s, strict=True)
    ]
