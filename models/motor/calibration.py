"""From cued runs to a personal profile, and a report of its cross-validated accuracy in figures and in words."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from ...dsp.errors import EegsieveError
from .decoders import Decoder, TangentDecoder
from .detector import StateTracker
from .profile import Profile
from .runs import LEFT, REST, RIGHT, STATES, Cue, Run
from .session import SCORED_AT_S, WIDE_GLANCE_UV, Series, Session, count_cues, extract

__all__ = ["Cue", "Report", "Run", "calibrate"]

_MOST_FOLDS = 5
_FEWEST_CUES = 5  # of each state
_FEWEST_CUES_TO_FIT = 2

_Z_95 = 1.96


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
            f"each lasting {SCORED_AT_S:g} s or more."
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


def _decode_cues(decoder: Decoder, series: Series) -> list[Outcome]:
    """As the live detector would."""
    evidence = iter(decoder.evidence(series.features[series.valid]))
    tracker = StateTracker(series.montage)
    decoded = []
    for is_valid in series.valid:
        state = tracker.update(next(evidence) if is_valid else None)
        decoded.append((state, LEFT if tracker.smoothed[LEFT] > tracker.smoothed[RIGHT] else RIGHT))
    return [Outcome(STATES.index(cue.state), *decoded[series.scored_hop(cue)]) for cue in series.cues]


def _blocks(series: Series) -> Iterator[Fold]:
    """The cue on either side of a block is not fitted, since its windows may share samples with the block's."""
    cues = series.cues
    for first, end in _parts(len(cues)):
        others = [*cues[: max(0, first - 1)], *cues[end + 1 :]]
        yield Fold([series.with_cues(others)], [series.with_cues(cues[first:end])])


def _parts(count: int) -> Iterator[tuple[int, int]]:
    parts = min(count, _MOST_FOLDS)
    return pairwise(count * part // parts for part in range(parts + 1))


@dataclass(frozen=True)
class Score:
    """Balanced accuracy, with a 95% interval."""

    accuracy: float
    low: float
    high: float
    chance: float

    @classmethod
    def from_pairs(cls, pairs: Sequence[tuple[int, int]]) -> Self:
        """Of (cued, decoded). Wilson's interval, on as many cues as would be worth the same were the states even."""
        cued, decoded = np.array(pairs).T
        hits = [decoded[cued == state] == state for state in np.unique(cued)]
        accuracy = float(np.mean([each.mean() for each in hits]))
        cues = len(hits) ** 2 / sum(1 / len(each) for each in hits)
        pull = _Z_95**2 / cues
        centre = (accuracy + pull / 2) / (1 + pull)
        reach = (pull * accuracy * (1 - accuracy) + pull**2 / 4) ** 0.5 / (1 + pull)
        return cls(accuracy, max(0.0, centre - reach), min(1.0, centre + reach), 1 / len(hits))

    @property
    def above_chance(self) -> bool:
        return self.low > self.chance

    def __str__(self) -> str:
        return f"{self.accuracy:.0%} (95% interval {self.low:.0%} to {self.high:.0%}; chance is {self.chance:.0%})"


@dataclass(frozen=True)
class Report:
    """`confusion` counts cues by the state cued, then the state decoded. `tested_on` is a phrase."""

    states: Score
    left_against_right: Score
    confusion: dict[str, dict[str, int]]
    tested_on: str
    electrodes: tuple[str, ...]
    left_out: tuple[str, ...]
    skipped_cues: int
    glance_uv: float

    @classmethod
    def from_outcomes(cls, outcomes: Sequence[Outcome], session: Session, tested_on: str) -> Self:
        pairs = [(each.cued, each.decoded) for each in outcomes]
        return cls(
            Score.from_pairs(pairs),
            Score.from_pairs([(each.cued, each.likelier_hand) for each in outcomes if each.cued != REST]),
            {a: {b: pairs.count((i, j)) for j, b in enumerate(STATES)} for i, a in enumerate(STATES)},
            tested_on,
            session.electrodes,
            session.left_out,
            session.skipped_cues,
            session.glance_uv,
        )

    @property
    def above_chance(self) -> bool:
        return self.states.above_chance

    def to_dict(self) -> dict[str, Any]:
        lists = {"electrodes": list(self.electrodes), "left_out": list(self.left_out), "sentences": self.sentences()}
        return asdict(self) | lists | {"above_chance": self.above_chance}

    def sentences(self) -> list[str]:
        """The verdict comes first."""
        hits = ", ".join(f"{state} {row[state]} of {sum(row.values())}" for state, row in self.confusion.items())
        lines = [
            self._verdict(),
            f"Rest, left or right, {SCORED_AT_S:g} s after the cue: {self.states}.",
            f"Left against right alone: {self.left_against_right}.",
            f"Cues decoded rightly: {hits}.",
            f"Tested on {self.tested_on}.",
            f"Electrodes: {', '.join(self.electrodes)}.",
        ]
        if self.left_out:
            lines.append(f"Left out for bad contact: {', '.join(self.left_out)}.")
        if self.skipped_cues:
            lines.append(f"Cues skipped as too short or on bad signal: {self.skipped_cues}.")
        return lines

    def _verdict(self) -> str:
        if not self.above_chance:
            return (
                "This person is at chance: the decoder did no better than guessing could, so do not rely on this "
                "profile. Check the contact at C3 and C4, record more cues, or try real movement before imagined."
            )
        if self.glance_uv > WIDE_GLANCE_UV:
            return (
                f"The eyes followed the cues ({self.glance_uv:.0f} uV), so the decoder may be reading glances and not "
                "hands: do not rely on this profile. Record again, with the cues at the centre and the gaze still."
            )
        if not self.left_against_right.above_chance:
            return "The decoder is above chance overall, but at chance between left and right: do not rely on the side."
        return "The decoder is above chance, and tells left from right."


def calibrate(runs: Sequence[Run]) -> tuple[Profile, Report]:
    """The profile is fitted to every cue. The report is of decoders that never saw the cues they were tested on."""
    session = extract(runs, TangentDecoder.extractor)
    check_enough_cues(session)
    held_out = folds(session.series)

    from .fitting import fit_tangent  # scikit-learn and pyRiemann take seconds to load

    return fit_and_test(session, held_out, fit_tangent)


def fit_and_test(
    session: Session, held_out: Sequence[Fold], fit: Callable[[list[Series]], Decoder]
) -> tuple[Profile, Report]:
    report = cross_validate(session, held_out, fit)
    return Profile(electrodes=session.electrodes, reference=session.reference, decoder=fit(session.series)), report


def cross_validate(session: Session, held_out: Sequence[Fold], fit: Callable[[list[Series]], Decoder]) -> Report:
    outcomes = []
    for fold in held_out:
        decoder = fit(fold.fitted)
        outcomes += [outcome for series in fold.tested for outcome in _decode_cues(decoder, series)]
    if len(session.series) > 1:
        tested = sum(len(fold.tested) for fold in held_out)
        tested_on = f"{tested} of {len(session.series)} runs, by decoders not fitted to them"
    else:
        tested_on = "blocks of one run, by decoders not fitted to them; a second run would be a harder test"
    return Report.from_outcomes(outcomes, session, tested_on)
