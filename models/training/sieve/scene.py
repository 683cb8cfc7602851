"""A scene: half a minute of one rig, with and without its artifacts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from ....dsp.chunk import Floats, Mask
from . import brain
from .contact import head_movement, loose_electrode, pops
from .corpus import Corpus, Quiet
from .eyes import blinks, glances
from .muscle import contractions
from .scalp import Rig, Scalp, random_rig
from .waveforms import log_uniform, on_and_off, rhythm

Artifact: TypeAlias = Callable[[Generator, Scalp, Corpus, int], Floats]

# Each with the share of the scenes with artifacts that have it.
_ARTIFACTS: tuple[tuple[Artifact, float], ...] = (
    (blinks, 0.58),
    (glances, 0.42),
    (contractions, 0.58),
    (head_movement, 0.07),
    (pops, 0.08),
    (loose_electrode, 0.05),
)
_CLEAN_SHARE = 0.15


@dataclass(frozen=True)
class Scene:
    """Unfiltered (channels, samples), in microvolts. The first `eeg_channels` rows are EEG and the rest are leads."""

    clean: Floats
    artifact: Floats
    eeg_channels: int
    good: Mask


def compose(
    rng: Generator,
    corpus: Corpus,
    quiet: Quiet,
    rig: Rig,
    artifacts: Sequence[Artifact],
    length: int,
    *,
    plain: bool = False,
) -> Scene:
    """With `plain`, no generated brain activity is added to the real EEG."""
    scalp = Scalp(rng, rig, quiet.sites)
    clean = brain.background(rng, scalp, quiet, length)
    for activity, share in () if plain else brain.ACTIVITIES:
        if rng.random() < share:
            clean += activity(rng, scalp, length)
    artifact = np.zeros_like(clean)
    for make in artifacts:
        artifact += make(rng, scalp, corpus, length)
    clean, artifact = scalp.amplifier @ clean, scalp.amplifier @ artifact
    for lead in range(len(rig.rows), len(clean)):
        if rng.random() < 0.3:
            clean[lead] += log_uniform(rng, 1, 15) * brain.heartbeat(rng, length)
        if rng.random() < 0.25:  # a lead has muscle of its own, which does not reach the scalp
            clean[lead] += log_uniform(rng, 5, 80) * rhythm(rng, 1, length, 60, 40)[0] * on_and_off(rng, length, 0.3, 5)
        artifact[lead] *= log_uniform(rng, 0.7, 3)
    return Scene(clean, artifact, len(rig.rows), np.ones(len(clean), dtype=bool))


def random_scene(rng: Generator, corpus: Corpus, length: int) -> Scene:
    people = list(corpus.quiet.values())
    weights = np.sqrt([len(recordings[0].sites) for recordings in people])  # a full cap can stand for many rigs
    recordings = people[rng.choice(len(people), p=weights / weights.sum())]
    quiet = recordings[rng.integers(len(recordings))]
    artifacts: list[Artifact] = []
    if rng.random() > _CLEAN_SHARE:
        while not artifacts:
            artifacts = [make for make, share in _ARTIFACTS if rng.random() < share]
    return _with_faults(rng, compose(rng, corpus, quiet, random_rig(rng, quiet.sites), artifacts, length))


def _with_faults(rng: Generator, scene: Scene) -> Scene:
    """A random gain and polarity and, now and then, a bridged, dead or ever-noisy electrode."""
    gain = rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.3) if rng.random() < 0.9 else rng.normal(0, 0.9))
    clean, artifact, good = gain * scene.clean, gain * scene.artifact, scene.good.copy()
    if scene.eeg_channels > 2:
        first, second = rng.choice(scene.eeg_channels, 2, replace=False)
        fault = rng.choice(["none", "bridged", "dead", "noisy"], p=[0.88, 0.04, 0.04, 0.04])
        if fault == "bridged":
            clean[first], artifact[first] = clean[second], artifact[second]
        elif fault == "dead":
            clean[first], artifact[first], good[first] = 0, 0, False
        elif fault == "noisy":
            clean[first] += log_uniform(rng, 10, 300) * rhythm(rng, 1, clean.shape[1], 0, log_uniform(rng, 5, 100))[0]
    return Scene(clean, artifact, scene.eeg_channels, good)
