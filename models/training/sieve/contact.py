"""Artifacts of the electrodes' contact: head movement, pops, drift and loose electrodes."""

import numpy as np
from numpy.random import Generator

from ....dsp.chunk import Floats
from .corpus import Corpus
from .scalp import Scalp
from .waveforms import RATE_HZ, add_at, frequencies, log_uniform, on_and_off, plateau, samples, shaped_noise


def head_movement(rng: Generator, scalp: Scalp, corpus: Corpus, length: int) -> Floats:
    """Slow swings that each electrode takes in its own measure, unlike the brain's smooth slow waves."""
    total = np.zeros((scalp.points, length))
    for _ in range(rng.integers(1, 5)):
        span = samples(rng.uniform(0.7, 4))
        swings = shaped_noise(rng, 3, span, 1 / (1 + (frequencies(span) / rng.uniform(1, 5)) ** 2))
        maps = rng.normal(rng.uniform(0, 1), 0.7, (scalp.points, 3)) * (1, 0.5, 0.25)
        add_at(
            total,
            log_uniform(rng, 50, 400) * maps @ swings * plateau(span, 0.25, 0.4),
            int(rng.integers(-span, length)),
        )
    return total


def pops(rng: Generator, scalp: Scalp, corpus: Corpus, length: int) -> Floats:
    """One or two electrodes jump and drift back, by anything from 80 uV to 100 mV."""
    total = np.zeros((scalp.points, length))
    points = rng.integers(scalp.points, size=2)
    for _ in range(rng.integers(1, 7)):
        height_uv = log_uniform(rng, 80, 2000) if rng.random() < 0.9 else log_uniform(rng, 2000, 1e5)
        decay = np.exp(-np.arange(length) / RATE_HZ / log_uniform(rng, 0.03, 5))
        add_at(total[rng.choice(points)], rng.choice([-1, 1]) * height_uv * decay, int(rng.integers(length)))
    return total


def loose_electrode(rng: Generator, scalp: Scalp, corpus: Corpus, length: int) -> Floats:
    """Spells of drift or crackle on one electrode."""
    total = np.zeros((scalp.points, length))
    noise = shaped_noise(rng, 1, length, np.maximum(frequencies(length), 0.7) ** -rng.uniform(0.3, 1.8))[0]
    total[rng.integers(scalp.points)] = log_uniform(rng, 60, 1500) * noise * on_and_off(rng, length, 1, 9)
    return total
