"""Weighs the evidence that a target evokes a response, and learns what this wearer's responses look like.

A response is modelled as a steady sine with a Gaussian pattern over the electrodes. The pattern is a guess at first,
and every selection refines it, so the detector grows keener with use.
"""

import math

import numpy as np

from ...chunk import Floats, Mask
from .spectrum import HARMONICS, SEGMENTS, Phasors, Segments, TargetSpectrum

_FIRST_GUESS = np.array([1.4, 1.0])  # each harmonic's power over the noise, shared among the electrodes
_GUESS_WORTH, _OTHER_TARGETS_WORTH, _MEMORY = 12.0, 0.25, 0.99  # in selections
_LEAST_POWER = 0.05
_NOISE_SCATTER, _RESPONSE_SCATTER = 1.7, 0.03  # noise alone gives 1; a response varies by about a third of its size
_LEAST_RECENT = 0.8
_DETUNINGS_HZ = np.array([0, -0.1, 0.1, -0.2, 0.2])  # a timer with whole milliseconds turns 12 Hz into 12.2
_DETUNING_HANDICAP = 5.0
_SAME_HZ, _CLEAR_FUNDAMENTAL = 0.4, 5.0


class Response:
    def __init__(self, spectrum: TargetSpectrum, rows: int, in_alpha: Mask) -> None:
        hz, self._measurable = spectrum.frequencies_hz, spectrum.measurable
        room_hz = np.where(np.eye(len(hz)), np.inf, np.abs(hz[:, None] - hz)).min(axis=1)
        self._allowed = np.abs(_DETUNINGS_HZ)[:, None] < room_hz / 4
        turns = np.outer(_DETUNINGS_HZ, HARMONICS)[:, None, :, None, None] * np.arange(SEGMENTS) * spectrum.segment_s
        self._retune = np.exp(-2j * np.pi * turns)
        self._octaves = np.abs(2 * hz[:, None] - hz) < _SAME_HZ  # (lower, upper)
        # A rhythm near a target, with no harmonic, is likelier alpha than a timer that is off.
        self._needs_harmonic = np.outer(_DETUNINGS_HZ != 0, in_alpha)

        self._guess = _FIRST_GUESS[:, None, None] * np.eye(rows) / math.sqrt(rows)
        self._seen = np.zeros((*self._measurable.shape, rows, rows))
        self._counts = np.zeros(self._allowed.shape)
        self._refit()

    def weigh(self, segments: Segments) -> Floats:
        """Per target, the log of the likelihood of a response over that of none."""
        self._sums = _steady_sums(segments.phasors * self._retune, segments.shares)
        energy = (self._sums.conj() * (self._gain @ self._sums[..., None])[..., 0]).real.sum(axis=-1)
        first, second = (energy - self._cost).transpose(2, 0, 1)
        # With targets at 10 and 20 Hz, a response at 20 Hz belongs to the first only if there is one at 10 Hz too.
        clear = first > _CLEAR_FUNDAMENTAL
        second = np.where(self._octaves.any(axis=1) & ~clear, np.minimum(first, second), second)
        first = np.where(clear.any(axis=0) @ self._octaves, np.minimum(first, 0), first)
        both = np.where(self._needs_harmonic, np.minimum(first, second), first) + second
        by_detuning = np.where(self._allowed, both - self._handicap, -np.inf)
        self._detunings = by_detuning.argmax(axis=0)
        return by_detuning.max(axis=0)

    def learn(self, target: int) -> None:
        """Take what was last weighed for a response to this target."""
        detuning = self._detunings[target]
        phasors = self._sums[detuning, target]
        power = (phasors[:, :, None] * phasors[:, None, :].conj()).real - np.eye(phasors.shape[1])
        self._seen[target] = _MEMORY * self._seen[target] + power * self._measurable[target, :, None, None]
        self._counts[:, target] *= _MEMORY
        self._counts[detuning, target] += 1
        self._refit()

    def _refit(self) -> None:
        counts = self._counts.sum(axis=0)
        worth = (_GUESS_WORTH + _pooled(counts))[:, None, None, None]
        powers, patterns = np.linalg.eigh((_GUESS_WORTH * self._guess + _pooled(self._seen)) / worth)
        powers = np.maximum(powers, _LEAST_POWER)
        self._gain = (patterns * (powers / (1 + powers))[..., None, :]) @ patterns.mT
        self._cost = np.log1p(powers).sum(axis=-1) * self._measurable
        familiar = self._counts / (_GUESS_WORTH + counts)
        self._handicap = _DETUNING_HANDICAP * (_DETUNINGS_HZ != 0)[:, None] * (1 - familiar)


def _pooled(by_target: Floats) -> Floats:
    return by_target + _OTHER_TARGETS_WORTH * (by_target.sum(axis=0) - by_target)


def _steady_sums(phasors: Phasors, shares: Floats) -> Phasors:
    """Sums (..., harmonics, rows, segments) over the segments.

    A sum shrinks if its segments disagree, as alpha's and muscle's do, or if the later ones lack it: the gaze has left.
    """
    total = phasors.sum(axis=-1)
    size = np.linalg.norm(total, axis=-1, keepdims=True) + 1e-12
    along = (total.conj()[..., None] * phasors).sum(axis=-2) / size
    scatter = (np.abs(along - size * shares) ** 2 / shares).sum(axis=-1, keepdims=True) / (SEGMENTS - 1)
    unsteadiness = np.maximum(0, scatter - _NOISE_SCATTER - _RESPONSE_SCATTER * size**2)

    late_share = shares[SEGMENTS // 2 :].sum()
    late = along[..., SEGMENTS // 2 :].real.sum(axis=-1, keepdims=True) + math.sqrt(late_share / 2)  # plus its noise
    recent = (late * size).sum(axis=-2, keepdims=True) / (late_share * np.square(size).sum(axis=-2, keepdims=True))
    return total * np.clip(recent / _LEAST_RECENT, 0, 1) / np.sqrt(1 + unsteadiness)
