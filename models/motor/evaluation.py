"""Tests a decoder on signal that it was not fitted to, as the live detector would have decoded it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...dsp.errors import EegsieveError
from .decoders import Decoder
from .runs import LEFT, RIGHT, STATES
from .series import JUDGED_AT_S, Series, Session, count_cues
from .tracker import StateTracker

_MOST_FOLDS = 5
_FEWEST_CUES = 5  # of each state
_FEWEST_CUES_TO_FIT = 2


class Fold(NamedTuple):
    fitted: list[Series]
    tested: list[Series]


class Outcome(NamedTuple):
    """One cue's state, the state decoded, and the hand that had more evidence, even if rest had most."""

    cued: int
    decoded: int
    likelier_hand: int


def check_enough_cues(session: Session) -> None:
    counts = count_cues(session.series)
    if counts.min() < _FEWEST_CUES:
        found = ", ".join(f"{count} {state}" for state, count in zip(STATES, counts, strict=True))
        skipped = f" {session.skipped_cues} more were too short or had bad signal." if session.skipped_cues else ""
        raise EegsieveError(
            f"Too few cues to learn from: {found}.{skipped} Record at least {_FEWEST_CUES} of each, and better 15, "
            f"each lasting {JUDGED_AT_S:g} s or more."
        )


def folds(series: list[Series]) -> list[Fold]:
    """Each run is left out in turn, or several at a time if there are many. A lone run is cut into blocks instead."""
    if len(series) > 1:
        found = [Fold(series[:at] + series[end:], series[at:end]) for at, end in _parts(len(series))]
    else:
        found = list(_blocks(series[0]))
    for fold in found:
        counts = count_cues(fold.fitted)
        if counts.min() < _FEWEST_CUES_TO_FIT:
            raise EegsieveError(
                f"Nearly all the {STATES[counts.argmin()]} cues are in one run or one stretch, so a slow change in the "
                "signal would pass for that state. Record again, with the three states mixed through each run."
            )
    return found


def judge(decoder: Decoder, series: Sequence[Series]) -> list[Outcome]:
    return [outcome for each in series for outcome in _judge_run(decoder, each)]


def _judge_run(decoder: Decoder, series: Series) -> list[Outcome]:
    evidence = iter(decoder.evidence(series.features[series.sound]))
    tracker = StateTracker(series.montage)
    decoded = []
    for sound in series.sound:
        state = tracker.update(next(evidence) if sound else None)
        decoded.append((state, LEFT if tracker.smoothed[LEFT] > tracker.smoothed[RIGHT] else RIGHT))
    return [Outcome(STATES.index(cue.state), *decoded[series.judged_hop(cue)]) for cue in series.cues]


def _blocks(series: Series) -> Iterator[Fold]:
    """The cue on either side of a block is not fitted, since its windows may share samples with the block's."""
    cues = series.cues
    for first, end in _parts(len(cues)):
        others = [*cues[: max(0, first - 1)], *cues[end + 1 :]]
        yield Fold([series.with_cues(others)], [series.with_cues(cues[first:end])])


def _parts(count: int) -> Iterator[tuple[int, int]]:
    parts = min(count, _MOST_FOLDS)
    return pairwise(count * part // parts for part in range(parts + 1))
