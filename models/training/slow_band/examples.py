"""Scenes after the default cleaner's estimator, with the unfiltered artifact as the target."""

from typing import NamedTuple

import numpy as np

from ....dsp.chunk import Floats
from ....dsp.filters import HIGH_PASS_HZ, StreamFilter, butterworth, front_end
from ....dsp.montage import Role
from ....dsp.window import hop_windows
from ...network import Network
from ...sieve.estimator import Estimator
from ...sieve.slow_band import MEASURED_FROM_HZ, SlowViews
from ...sieve.spatial_filters import HOP
from ..sieve.corpus import Corpus
from ..sieve.examples import mean_within
from ..sieve.scene import Scene, random_scene
from ..sieve.waveforms import band, rms

HOPS = 400
BLOCK = HOP // 2  # the loss reads means of this many samples
_MOST_ROWS = 6
_MOST_CHANNELS = 24  # larger caps cost more to clean, and teach nothing new
_OTHER_SHARE = 0.3  # of the scenes without slow artifact, which teach only to do nothing


class Example(NamedTuple):
    """Some of a scene's EEG channels. Each field begins (rows, hops)."""

    estimate: Floats
    views: Floats
    context: Floats
    artifact: Floats  # (rows, hops, blocks), in microvolts, one hop late as the estimate is
    clean: Floats
    scale_uv: Floats  # the RMS of the clean signal above 1 Hz


def numbered_example(corpus: Corpus, network: Network, seed: int, number: int) -> Example:
    rng = np.random.default_rng([seed, number])
    scene = random_scene(rng, corpus, HOPS * HOP)
    while len(scene.clean) > _MOST_CHANNELS or not (_has_slow_artifact(scene) or rng.random() < _OTHER_SHARE):
        scene = random_scene(rng, corpus, HOPS * HOP)
    rate_hz = rng.choice([250, 256])  # the two at which the networks run
    montage = scene.montage(rate_hz)
    other_filters = front_end(rate_hz)[1:]
    usual, wide = (
        hop_windows(StreamFilter(np.vstack([edge, other_filters])).apply(scene.clean + scene.artifact), HOP, HOP)
        for edge in (butterworth(rate_hz, low_hz=hz, order=2) for hz in (HIGH_PASS_HZ, MEASURED_FROM_HZ))
    )
    estimator = Estimator(network, montage)
    views, steps, at = SlowViews(estimator, montage.rows(Role.EEG), HOP), [], 0
    while at < HOPS:
        step = slice(at, at := at + estimator.filters.hops_in_step)
        estimate = estimator.artifact(usual[step], scene.good)
        steps.append((estimate, *views.of(wide[step], estimate)))
    rows = rng.permutation(np.flatnonzero(scene.good[: scene.eeg_channels]))[:_MOST_ROWS]

    def late_blocks(data: Floats) -> Floats:
        without_high_pass = StreamFilter(other_filters).apply(data[rows] - data[rows, :1])
        return np.pad(without_high_pass, ((0, 0), (HOP, 0)))[:, :-HOP].reshape(len(rows), HOPS, -1, BLOCK).mean(axis=3)

    inputs = [np.concatenate(field).swapaxes(0, 1)[rows] for field in zip(*steps, strict=True)]
    scale_uv = np.full((len(rows), 1), rms(StreamFilter(front_end(rate_hz)).apply(scene.clean[rows]).ravel()) + 0.1)
    fields = [*inputs, late_blocks(scene.artifact), late_blocks(scene.clean), scale_uv]
    return Example(*(field.astype(np.float32) for field in fields))


def _has_slow_artifact(scene: Scene) -> bool:
    artifact = scene.artifact[: scene.eeg_channels]
    return bool(np.abs(band(artifact, None, 2)).max() > 30)


def join(examples: list[Example], rows: int) -> tuple[Example, Floats]:
    """One example of their first `rows` rows, and the matrix that averages over each one's own."""
    owner = np.repeat(np.arange(len(examples)), [len(example.views) for example in examples])[:rows]
    fields = (np.concatenate(field)[:rows] for field in zip(*examples, strict=True))
    return Example(*fields), mean_within(owner)
