"""How well a person's hands were decoded, in figures and in words."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from .evaluation import Outcome
from .glances import WIDE_GLANCE_UV
from .runs import REST, STATES
from .series import JUDGED_AT_S, Session

_Z_95 = 1.96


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
            f"Rest, left or right, {JUDGED_AT_S:g} s after the cue: {self.states}.",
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
