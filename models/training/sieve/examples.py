"""Scenes, passed through the product's own filters, as batches for the network."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ....dsp.chunk import Floats
from ....dsp.filters import HIGHEST_EDGE, StreamFilter, butterworth, front_end
from ....dsp.window import hop_windows
from ...sieve.spatial_filters import HOP, WINDOW, SpatialFilters
from .corpus import Corpus
from .scene import Scene, random_scene
from .waveforms import RATE_HZ, rms

PIECE_HOPS = 48
SCENE_PIECES = 10
SCENE_SAMPLES = SCENE_PIECES * PIECE_HOPS * HOP
_MOST_ROWS = 6  # of a scene: more scenes in a batch teach more than more channels of one
_MOST_TWIN_ROWS = 4
_USES_OF_A_SCENE = 6  # making one costs more than learning from it
_SCENES_IN_PLAY = 500


class Example(NamedTuple):
    """Some of a scene's EEG channels. Each field begins (rows, hops)."""

    views: Floats
    context: Floats
    level: Floats  # the unit of the views, relative to the RMS of the clean signal
    artifact: Floats  # (rows, hops, HOP), relative to the same, and one hop late as the network's estimate is
    clean: Floats
    probe: Floats  # the part of `clean` that was added under blinks
    mirrored: Floats  # 1 in the rows of the scene's twin, whose probe has the other sign

    def first(self, rows: int) -> "Example":
        """A row that is parted from its twin has no probe to score."""
        kept = Example(*(field[:rows] for field in self))
        is_paired = np.arange(len(kept.probe)) < len(kept.probe) // 2 * 2
        return kept._replace(probe=kept.probe * is_paired[:, None, None])


def random_filters(rng: Generator) -> Floats:
    sections = front_end(RATE_HZ, rng.choice([0, 50, 60], p=[0.7, 0.15, 0.15]) or None)
    if rng.random() < 0.3:  # what is left of the signal at a slower rate
        edge_hz = HIGHEST_EDGE * rng.choice([100, 128, 128, 160, 160, 200])
        sections = np.vstack([sections, butterworth(RATE_HZ, high_hz=edge_hz, order=8)])
    return sections


def make_example(rng: Generator, scene: Scene) -> Example:
    """A scene with a probe comes with its twin, row by row: their difference is what became of the probe."""
    sections, rows = random_filters(rng), rng.permutation(np.flatnonzero(scene.good[: scene.eeg_channels]))
    if not scene.probe.any():
        return _example(scene, sections, rows[:_MOST_ROWS])
    first, twin = (_example(each, sections, rows[:_MOST_TWIN_ROWS]) for each in (scene, scene.mirrored()))
    pairs = zip(first, twin._replace(mirrored=1 - twin.mirrored), strict=True)
    return Example(*(np.stack(pair, axis=1).reshape(-1, *pair[0].shape[1:]) for pair in pairs))


def _example(scene: Scene, sections: Floats, rows: NDArray[np.intp]) -> Example:
    mixed, clean, probe = (
        StreamFilter(sections).apply(each)
        for each in (scene.clean + scene.artifact, scene.clean[rows], scene.probe[rows])
    )
    artifact = StreamFilter(sections).apply(scene.artifact[rows])

    padded = np.pad(mixed, ((0, 0), (WINDOW - HOP, 0)))
    windows = hop_windows(padded, WINDOW, HOP)
    proposals = SpatialFilters(scene.montage()).propose(windows, np.tile(scene.good, (len(windows), 1)))
    views, context, level_uv = (field[:, rows].swapaxes(0, 1) for field in proposals)

    scale_uv = rms(clean - probe) + 0.1

    def late(data: Floats) -> Floats:
        relative = np.pad(data / scale_uv, ((0, 0), (HOP, 0)))[:, :-HOP]
        return relative.reshape(len(rows), -1, HOP).astype(np.float32)

    return Example(
        views.astype(np.float16),
        context.astype(np.float16),
        (level_uv / scale_uv).astype(np.float32),
        late(artifact),
        late(clean),
        late(probe),
        np.zeros((len(rows), len(windows)), dtype=np.float32),
    )


def numbered_example(corpus: Corpus, seed: int, number: int) -> Example:
    rng = np.random.default_rng([seed, number])
    return make_example(rng, random_scene(rng, corpus, SCENE_SAMPLES))


class Batch(NamedTuple):
    example: Example
    neighbours: Floats  # (rows, rows): averages over the rows of each scene
    twins: Floats  # the same, over a scene's rows and its twin's
    carried: Floats  # (rows, rows of the last batch): picks the state that each row goes on from, if any


@dataclass
class _Lane:
    example: Example
    piece: int
    first_row: int | None = None


def join(examples: list[Example]) -> tuple[Example, Floats, Floats]:
    """One example of all their rows, and the matrices that average over each scene, and over it and its twin."""
    joined = Example(*(np.concatenate(field, dtype=np.float32) for field in zip(*examples, strict=True)))
    owner = np.repeat(np.arange(len(examples)), [len(example.views) for example in examples])
    return joined, mean_within(2 * owner + joined.mirrored[:, 0]), mean_within(owner)


def mean_within(groups: NDArray[np.number]) -> Floats:
    """(rows, rows): gives each row the mean of the rows in its group."""
    same = (groups[:, None] == groups).astype(np.float32)
    return same / same.sum(axis=1, keepdims=True)


def batches(
    corpus: Corpus, seed: int, *, rows: int, first_step: int = 0, uses: int = _USES_OF_A_SCENE, streams: int = 1
) -> Iterator[Batch]:
    """Each batch has the next three seconds of several scenes, so the LSTM's state carries on as it does live.

    That many `streams` of scenes take turns, so that the optimiser's momentum averages over more of them.
    """
    rng = np.random.default_rng([seed, first_step, 1])
    example = lru_cache(_SCENES_IN_PLAY + 50)(lambda number: numbered_example(corpus, seed, number))
    first, drawn = first_step * rows, 0  # far past the scenes that earlier steps used
    waiting: deque[list[_Lane]] = deque([] for _ in range(streams))
    while True:
        lanes = waiting.popleft()
        while free := rows - sum(len(lane.example.views) for lane in lanes):
            drawn += 1
            newest = streams * rows // 4 + drawn // uses
            scene = example(first + int(rng.integers(max(0, newest - _SCENES_IN_PLAY), newest)))
            # The first scenes join part of the way through, so that they do not all end together.
            lanes.append(_Lane(scene.first(free), drawn % SCENE_PIECES * (drawn < streams * rows // 4)))
        pieces, going_on = [], []
        carried, row = np.zeros((rows, rows), dtype=np.float32), 0
        for lane in lanes:
            count = len(lane.example.views)
            pieces.append(Example(*(field[:, lane.piece * PIECE_HOPS :][:, :PIECE_HOPS] for field in lane.example)))
            if lane.first_row is not None:
                carried[row : row + count, lane.first_row : lane.first_row + count] = np.eye(count)
            if lane.piece + 1 < SCENE_PIECES:
                going_on.append(_Lane(lane.example, lane.piece + 1, row))
            row += count
        waiting.append(going_on)
        yield Batch(*join(pieces), carried)
