"""A session's runs as features at every hop, computed by the code that computes them live.

A glance is a slow step, which the 8-30 Hz filters all but remove. The edges of a very wide one do pass, and could
make a cue look like a movement, so how far the eyes followed the cues is measured too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...dsp.chunk import Chunk, Floats, Mask
from ...dsp.detectors.quality import QualityMonitor
from ...dsp.errors import EegsieveError
from ...dsp.filters import HIGHEST_EDGE, StreamFilter, front_end
from ...dsp.hops import HopCutter
from ...dsp.montage import Montage, Role
from .decoders import BANDS_HZ, Extractor, ValidFeatures
from .electrodes import choose_electrodes, eeg_rows
from .runs import LEFT, RIGHT, STATES, Cue, Run

SCORED_AT_S = 2.5  # after the cue: time to react, and then one window
_SHORTEST_CUE_S = 2.0
_FIRST_EXAMPLE_S = 1.5  # a window that ends sooner shows mostly the state before
_LEAST_GOOD_SHARE = 0.7  # an electrode that fails more often would silence the decoder too much

WIDE_GLANCE_UV = 40.0  # eegmmidb's glances reach 16 uV; added ones began to be decoded at 70 uV
_BEFORE_S, _AFTER_S = (-0.2, 0.1), (0.4, 0.8)  # the eyes set off 0.2 to 0.4 s after a cue
_STANDARD_ERRORS = 3.0


@dataclass(frozen=True)
class Series:
    """`features` is (hops, ...), and is meaningful where `valid`. `cues` are in order, and each can be scored."""

    montage: Montage
    times_s: Floats
    features: Floats
    valid: Mask
    cues: tuple[Cue, ...]

    def scored_hop(self, cue: Cue) -> int:
        """The last hop that has ended when the cue is scored."""
        return int(np.searchsorted(self.times_s, cue.onset_s + min(SCORED_AT_S, cue.duration_s), side="right")) - 1

    def with_cues(self, cues: Sequence[Cue]) -> Self:
        return replace(self, cues=tuple(cues))


@dataclass(frozen=True)
class Session:
    """Runs on the same electrodes, each with a cue to score. `left_out` names those with bad contact."""

    series: list[Series]
    electrodes: tuple[str, ...]
    reference: str | None
    left_out: tuple[str, ...]
    skipped_cues: int
    glance_uv: float


class Examples(NamedTuple):
    """Windows, their states, and weights that give every state the same total and a cue 1 on average."""

    features: Floats
    states: NDArray[np.int_]
    weights: Floats


def extract(runs: Sequence[Run], extractor: Callable[[Montage], Extractor]) -> Session:
    _check(runs)
    screened = [_Screened(run) for run in runs]
    first = screened[0].montage
    shared = {name: row for name, row in eeg_rows(first).items() if all(name in each.rows for each in screened)}
    if not shared:
        raise EegsieveError(
            f"The recordings have no EEG electrode in common. The first has {', '.join(first.names)}. "
            "Give recordings of one headset."
        )
    usable = {name: row for name, row in shared.items() if all(each.is_usable(name) for each in screened)}
    electrodes = choose_electrodes(first, sorted(usable.values()))
    series = [each.series(electrodes, extractor) for each in screened]
    return Session(
        [each for each in series if each.cues],
        tuple(electrodes),
        next((run.montage.reference for run in runs if run.montage.reference), None),
        tuple(first.names[row] for row in sorted(shared[name] for name in shared.keys() - usable)),
        sum(len(run.cues) for run in runs) - sum(len(each.cues) for each in series),
        glance_uv(runs, electrodes),
    )


def examples(series: Sequence[Series], step_hops: int) -> Examples:
    """Windows from all through each cue, so that a state is known for as long as it is held."""
    cue_counts = count_cues(series)
    features, states, weights = [], [], []
    for each in series:
        for cue in each.cues:
            since_s = each.times_s - cue.onset_s
            hops = np.flatnonzero(each.valid & (since_s >= _FIRST_EXAMPLE_S) & (since_s <= cue.duration_s))[::step_hops]
            state = STATES.index(cue.state)
            features.append(each.features[hops])
            states.append(np.full(len(hops), state))
            weights.append(np.full(len(hops), cue_counts.mean() / cue_counts[state] / len(hops)))
    return Examples(np.concatenate(features), np.concatenate(states), np.concatenate(weights))


def count_cues(series: Sequence[Series]) -> NDArray[np.int_]:
    return np.array([sum(cue.state == state for each in series for cue in each.cues) for state in STATES])


class _Screened:
    """A run as the pipeline would hand it to a detector: filtered hops, with each electrode graded."""

    def __init__(self, run: Run) -> None:
        rows = run.montage.electrodes
        self.montage = run.montage.pick(rows)
        self.rows = eeg_rows(self.montage)
        self._cues = sorted(run.cues, key=lambda cue: cue.onset_s)
        filters, monitor = StreamFilter(front_end(self.montage.rate_hz)), QualityMonitor(self.montage)
        self._hops: list[Chunk] = []
        lost = 0
        for raw in HopCutter(len(rows), self.montage.hop_samples).push(run.raw_data[rows]):
            if not raw.good.any():
                lost += raw.samples
                continue
            raw, lost = replace(raw, gap=lost), 0
            filtered = filters.process(raw)
            monitor.process(raw, filtered)
            self._hops.append(filtered.with_good(monitor.good.copy()))
        if not self._hops:
            raise EegsieveError(f"{run.name or 'A run'} holds no samples. Leave it out.")
        self._good_share = np.mean([hop.good for hop in self._hops], axis=0)

    def is_usable(self, electrode: str) -> bool:
        return self._good_share[self.rows[electrode]] >= _LEAST_GOOD_SHARE

    def series(self, electrodes: Sequence[str], extractor: Callable[[Montage], Extractor]) -> Series:
        rows = [self.rows[name] for name in electrodes]
        montage = self.montage.pick(rows)
        stream = ValidFeatures(extractor(montage), rows)
        found = [stream.push(hop) for hop in self._hops]
        blank = np.zeros_like(extractor(montage).push(Chunk.from_array(self._hops[0].data[rows])))
        series = Series(
            montage,
            np.array([hop.end for hop in self._hops]) / montage.rate_hz,
            np.stack([blank if each is None else each for each in found]),
            np.array([each is not None for each in found]),
            (),
        )
        return series.with_cues([cue for cue in self._cues if _can_score(series, cue)])


def _can_score(series: Series, cue: Cue) -> bool:
    hop = series.scored_hop(cue)
    if cue.duration_s < _SHORTEST_CUE_S or hop < 0:
        return False
    return bool(series.valid[hop]) and series.times_s[hop] - cue.onset_s >= _FIRST_EXAMPLE_S


def _check(runs: Sequence[Run]) -> None:
    if not runs:
        raise EegsieveError("There is no run to learn from. Give at least one cued recording.")
    named = [(run.name or f"Run {number}", run) for number, run in enumerate(runs, 1)]
    for name, run in named:
        if run.raw_data.ndim != 2 or len(run.raw_data) != len(run.montage.channels):
            raise EegsieveError(
                f"{name} has shape {run.raw_data.shape}. Give (channels, samples) with "
                f"{len(run.montage.channels)} channels."
            )
        if not run.montage.rows(Role.EEG):
            raise EegsieveError(f"{name} has no EEG channel. Say which channels are electrodes with --channels.")
        if HIGHEST_EDGE * run.montage.rate_hz < BANDS_HZ[-1][1]:
            raise EegsieveError(
                f"{name} runs at {run.montage.rate_hz:g} Hz, which is too slow to hold the beta rhythm. "
                "If that figure is wrong, give the true one with --rate."
            )
    for (name, run), (other_name, other) in combinations(named, 2):
        if np.array_equal(run.raw_data, other.raw_data, equal_nan=True):
            raise EegsieveError(
                f"{name} and {other_name} hold the same signal, so neither could test the other. Give each once."
            )
        references = run.montage.reference, other.montage.reference
        if all(references) and references[0] != references[1]:
            raise EegsieveError(
                f"{name} has its reference on {references[0]}, and {other_name} on {references[1]}. "
                "Give recordings of one headset."
            )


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
