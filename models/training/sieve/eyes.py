"""Blinks and glances, placed on the scalp."""

import numpy as np
from numpy.random import Generator
from scipy import signal

from ....dsp.chunk import Floats
from ....dsp.sites import LEFT_TEMPLE, POSITIONS, RIGHT_TEMPLE
from .corpus import Corpus
from .scalp import Scalp
from .waveforms import RATE_HZ, add_at, log_uniform, plateau, samples, stretched

_LEFT_EYE, _RIGHT_EYE = np.array([-0.35, 0.95, -0.25]), np.array([0.35, 0.95, -0.25])
_EYE_HEIGHT = -0.55  # a vertical movement has the opposite sign below this


def blinks(rng: Generator, scalp: Scalp, corpus: Corpus, length: int) -> Floats:
    """(points, length): single blinks, pairs, triples and flutter."""
    pattern = _vertical_map(rng, scalp, corpus)
    height_uv, pace_s = log_uniform(rng, 55, 400), log_uniform(rng, 1.2, 9)
    wave, wink = np.zeros(length), np.zeros(length)
    at = samples(rng.uniform(0, pace_s)) - samples(0.4)
    while at < length:
        for _ in range(rng.choice([1, 2, 3, 6], p=[0.8, 0.13, 0.05, 0.02])):
            blink = height_uv * np.exp(rng.normal(0, 0.25)) * _blink_shape(rng, corpus)
            add_at(wave, blink, at)
            add_at(wink, rng.normal() * blink, at)
            at += samples(rng.uniform(0.2, 0.6))
        at += samples(0.3 + rng.exponential(pace_s))
    # The lid and the eyeball move at different times, and no two blinks have quite the same map.
    lag = np.gradient(wave) * RATE_HZ * 0.008
    impurity = rng.choice([0, 1], p=[0.3, 0.7]) * rng.uniform(0.2, 1)
    maps = [
        pattern,
        impurity * (_vertical_map(rng, scalp, corpus) - 0.7 * pattern),
        0.1 * impurity * _side_map(rng, scalp),
    ]
    return np.column_stack(maps) @ _coupled(rng, np.stack([wave, lag, wink]))


def glances(rng: Generator, scalp: Scalp, corpus: Corpus, length: int) -> Floats:
    """(points, length): looks away and back in any direction, and the staircase of reading."""
    gaze = np.zeros((2, length))
    size_uv, pace_s, upright = log_uniform(rng, 25, 170), log_uniform(rng, 1.5, 9), rng.choice([0.0, 0.5, 1.0])
    longest_s = rng.choice([2.5, 8], p=[0.8, 0.2])
    at = samples(rng.uniform(0, pace_s))
    while at < length:
        angle = rng.choice([0, np.pi]) + upright * rng.uniform(-np.pi / 2, np.pi / 2)
        target = size_uv * np.exp(rng.normal(0, 0.25)) * np.array([[np.cos(angle)], [np.sin(angle)]])
        steps = rng.choice([1, 2, 5], p=[0.8, 0.12, 0.08])
        hold = samples(log_uniform(rng, 0.3, longest_s) if steps == 1 else rng.uniform(0.2, 0.4))
        jump_s = rng.uniform(0.03, 0.11)
        for step in range(steps):
            add_at(gaze, target / steps * plateau((steps - step) * hold, jump_s, jump_s), at + step * hold)
        at += steps * hold + samples(0.2 + rng.exponential(pace_s))
    return np.column_stack([_side_map(rng, scalp), _vertical_map(rng, scalp, corpus)]) @ _coupled(rng, gaze)


def _blink_shape(rng: Generator, corpus: Corpus) -> Floats:
    if corpus.blinks and rng.random() < 0.75:
        return stretched(corpus.blinks[rng.integers(len(corpus.blinks))], log_uniform(rng, 0.75, 1.35))
    closing_s, opening_s = rng.uniform(0.06, 0.16), rng.uniform(0.1, 0.4)
    shut_s = rng.uniform(0.1, 0.8) if rng.random() < 0.1 else 0
    return plateau(samples(closing_s + shut_s + opening_s), closing_s, opening_s) ** rng.uniform(1, 1.6)


def _vertical_map(rng: Generator, scalp: Scalp, corpus: Corpus) -> Floats:
    """About 1 on the forehead. A measured map where the corpus has one, or else a model of the two eyes."""
    reach = rng.uniform(0.35, 0.8)
    pattern = scalp.falloff(_LEFT_EYE, reach) + rng.uniform(0.85, 1.15) * scalp.falloff(_RIGHT_EYE, reach)
    pattern = 0.8 * pattern * np.where(scalp.positions[:, 2] < _EYE_HEIGHT, -0.5, 1) - rng.uniform(0, 0.06)
    if corpus.blink_maps and rng.random() < 0.5:
        measured = corpus.blink_maps[rng.integers(len(corpus.blink_maps))]
        for point, site in enumerate(scalp.sites):
            pattern[point] = measured.get(site or "", pattern[point])
    return scalp.roughened(pattern, 0.05)


def _side_map(rng: Generator, scalp: Scalp) -> Floats:
    """About 1 at the left temple, for a look to the left."""
    reach = rng.uniform(0.35, 0.9)
    pattern = scalp.falloff(LEFT_TEMPLE, reach) - rng.uniform(0.8, 1.2) * scalp.falloff(RIGHT_TEMPLE, reach)
    return scalp.roughened(pattern + rng.normal(0, 0.08) * scalp.falloff(POSITIONS["Fpz"], 0.6), 0.05)


def _coupled(rng: Generator, waves: Floats) -> Floats:
    """Some amplifiers have a high-pass of their own, which adds an undershoot."""
    if rng.random() < 0.6:
        return waves
    leak = np.exp(-2 * np.pi * log_uniform(rng, 0.1, 0.8) / RATE_HZ)
    return np.asarray(signal.lfilter([1, -1], [1, -leak], waves))
