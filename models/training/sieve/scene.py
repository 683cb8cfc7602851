"""A scene: half a minute of one rig, with and without its artifacts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from ....dsp.chunk import Floats, Mask
from ....dsp.montage import Channel, Montage, Role
from . import brain
from .contact import head_movement, loose_electrode, pops
from .corpus import MUSE, MUSE_REFERENCE, Corpus, Quiet
from .eyes import blinks, glances
from .muscle import contractions, crosstalk, lasting_contraction
from .scalp import Rig, Scalp, random_rig
from .waveforms import RATE_HZ, log_uniform, on_and_off, rhythm

Artifact: TypeAlias = Callable[[Generator, Scalp, Corpus, int], Floats]

# Each with the share of the scenes with artifacts that have it.
_ARTIFACTS: tuple[tuple[Artifact, float], ...] = (
    (blinks, 0.58),
    (glances, 0.5),
    (contractions, 0.5),
    (lasting_contraction, 0.17),
    (head_movement, 0.07),
    (pops, 0.08),
    (loose_electrode, 0.05),
)
_CLEAN_SHARE = 0.12
_SLEEP_SHARE = 0.05
_CROSSTALK_SHARE = 0.25  # of the scenes with leads
_DRIFT_SHARE = 0.5
_PROBE_SHARE = 0.6  # of the scenes with blinks and enough channels to tell a wave from them
_PROBE_SHARE_AGAINST_FOREHEAD = 0.25  # where the two look alike, and saving all of the wave would leave the blink
_LEAST_PROBED_CHANNELS = 4
_UNNAMED_SHARE = 0.12  # many streams do not name their sites
_MUSE_WEIGHT = 0.5  # they are many, and can stand for one rig only


@dataclass(frozen=True)
class Scene:
    """Unfiltered (channels, samples), in microvolts. The first `eeg_channels` rows are EEG and the rest are leads.

    `probe` is the part of `clean` that was added under blinks.
    """

    clean: Floats
    artifact: Floats
    probe: Floats
    sites: tuple[str | None, ...]
    good: Mask

    @property
    def eeg_channels(self) -> int:
        return len(self.sites)

    def mirrored(self) -> "Scene":
        """The same, but for the sign of the probe."""
        return replace(self, clean=self.clean - 2 * self.probe, probe=-self.probe)

    def montage(self, rate_hz: float = RATE_HZ) -> Montage:
        leads = [Channel("lead", Role.EOG)] * (len(self.clean) - self.eeg_channels)
        return Montage((*(Channel(str(site), site=site) for site in self.sites), *leads), rate_hz)


def compose(
    rng: Generator,
    corpus: Corpus,
    quiet: Quiet,
    rig: Rig,
    artifacts: Sequence[Artifact],
    length: int,
    *,
    plain: bool = False,
    asleep: bool = False,
) -> Scene:
    """With `plain`, no generated brain activity is added to the real EEG."""
    scalp = Scalp(rng, rig, quiet.sites)
    clean = brain.background(rng, scalp, quiet, length)
    for activity, share in () if plain else brain.ACTIVITIES:
        if rng.random() < share:
            clean += activity(rng, scalp, length)
    if asleep:
        clean += brain.k_complexes(rng, scalp, length) + rng.choice([0.4, 1]) * brain.deep_sleep(rng, scalp, length)
    if not plain and rng.random() < _DRIFT_SHARE:
        clean += brain.drift(rng, scalp, length)
    artifact, probe = np.zeros_like(clean), np.zeros_like(clean)
    against_forehead = rig.reference is not None and quiet.sites[rig.reference] in ("Fp1", "Fp2", MUSE_REFERENCE)
    probe_share = _PROBE_SHARE_AGAINST_FOREHEAD if against_forehead else _PROBE_SHARE
    for make in artifacts:
        made = make(rng, scalp, corpus, length)
        artifact += made
        if make is blinks and not plain and len(rig.rows) >= _LEAST_PROBED_CHANNELS and rng.random() < probe_share:
            probe = brain.probes(rng, scalp, made)
    clean, artifact, probe = (scalp.amplifier @ each for each in (clean + probe, artifact, probe))
    for lead in range(len(rig.rows), len(clean)):
        if rng.random() < 0.3:
            clean[lead] += log_uniform(rng, 1, 15) * brain.heartbeat(rng, length)
        if rng.random() < 0.25:  # a lead has muscle of its own, which does not reach the scalp
            clean[lead] += log_uniform(rng, 5, 80) * rhythm(rng, 1, length, 60, 40)[0] * on_and_off(rng, length, 0.3, 5)
        artifact[lead] *= log_uniform(rng, 0.7, 3)
    return Scene(clean, artifact, probe, tuple(scalp.sites[: len(rig.rows)]), np.ones(len(clean), dtype=bool))


def random_scene(rng: Generator, corpus: Corpus, length: int) -> Scene:
    people = list(corpus.quiet.values())
    weights = np.sqrt([len(recordings[0].sites) for recordings in people])  # a full cap can stand for many rigs
    weights *= [_MUSE_WEIGHT if recordings[0].sites[: len(MUSE)] == MUSE else 1 for recordings in people]
    recordings = people[rng.choice(len(people), p=weights / weights.sum())]
    quiet = recordings[rng.integers(len(recordings))]
    rig, asleep = random_rig(rng, quiet.sites), rng.random() < _SLEEP_SHARE
    artifacts: list[Artifact] = []
    if asleep:
        artifacts = [contractions] if rng.random() < 0.3 else []
    elif rig.leads and rng.random() < _CROSSTALK_SHARE:
        artifacts = [crosstalk]
    elif rng.random() > _CLEAN_SHARE:
        while not artifacts:
            artifacts = [make for make, share in _ARTIFACTS if rng.random() < share]
    return _with_faults(rng, compose(rng, corpus, quiet, rig, artifacts, length, asleep=asleep))


def _with_faults(rng: Generator, scene: Scene) -> Scene:
    """A random gain and polarity and, now and then, a bridged, dead, ever-noisy or reseated electrode."""
    gain = rng.choice([-1, 1]) * np.exp(rng.normal(0, 0.3) if rng.random() < 0.9 else rng.normal(0, 0.9))
    parts, good = gain * np.stack([scene.clean, scene.artifact, scene.probe]), scene.good.copy()
    clean, artifact, probe = parts
    if scene.eeg_channels > 2:
        first, second = rng.choice(scene.eeg_channels, 2, replace=False)
        fault = rng.choice(["none", "bridged", "dead", "noisy", "reseated"], p=[0.85, 0.04, 0.04, 0.03, 0.04])
        if fault == "bridged":
            parts[:, first] = parts[:, second]
        elif fault == "dead":
            parts[:, first], good[first] = 0, False
        elif fault == "noisy":
            clean[first] += log_uniform(rng, 10, 300) * rhythm(rng, 1, clean.shape[1], 0, log_uniform(rng, 5, 100))[0]
        elif fault == "reseated":
            at = rng.integers(clean.shape[1])
            noise = rhythm(rng, 1, clean.shape[1], 0, log_uniform(rng, 5, 100))[0]
            clean[first, at:] += log_uniform(rng, 3, 10) * noise[at:]
    sites = (None,) * scene.eeg_channels if rng.random() < _UNNAMED_SHARE else scene.sites
    return Scene(clean, artifact, probe, sites, good)
