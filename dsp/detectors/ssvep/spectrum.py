"""Measures the signal at each target's frequency, in units of the noise around that frequency.

Noise is taken from neighbouring frequencies as a covariance, so whatever many electrodes share is cancelled, as in
the minimum energy combination of Friman, Volosyak and Graeser (2007). Moments of muscle count for less.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...chunk import Floats
from ...filters import HIGHEST_EDGE, LOW_PASS_HZ, SHORT_SAMPLES, StreamFilter, butterworth
from ...montage import Montage
from ...window import SlidingWindow

Phasors = NDArray[np.complexfloating]

SEGMENTS, HOPS_PER_SEGMENT = 6, 8  # 3 s: a longer window still holds the previous target, a shorter misses weak people
HARMONICS = np.array([1, 2])  # a third added more noise than response
MAINS_HZ, MAINS_CLEARANCE_HZ = (50, 60), 2.5

_WORKING_RATE_HZ = 250
_PRE_EMPHASIS = 0.9  # flattens the 1/f spectrum, whose low end would leak into every bin
_MUSCLE_FROM_HZ, _MUSCLE_SMOOTHING_HOPS = 35.0, 3
_QUIET_QUANTILE = 0.2
_NEAREST_HZ, _FARTHEST_HZ = 0.55, 7.0  # the neighbours that stand for a frequency's noise
_NOISE_MEMORY_READINGS = 40  # 10 s
_RIDGE = 1e-4  # keeps bridged and average-referenced electrodes invertible


def is_measurable(hz: Floats, rate_hz: float) -> NDArray[np.bool_]:
    """Whether the front end's filters let each frequency through."""
    near_mains = np.abs(hz[..., None] - MAINS_HZ).min(axis=-1) < MAINS_CLEARANCE_HZ
    return (hz >= 2) & (hz <= min(LOW_PASS_HZ - MAINS_CLEARANCE_HZ, HIGHEST_EDGE * rate_hz)) & ~near_mains


class Segments(NamedTuple):
    phasors: Phasors
    """(targets, harmonics, rows, segments), oldest first. A steady response adds in phase."""
    shares: Floats
    """Each segment's share of the window's weight. It is also the variance of its phasors when nothing flickers."""


class TargetSpectrum:
    def __init__(self, montage: Montage, frequencies_hz: Sequence[float]) -> None:
        channels, hops = len(montage.channels), SEGMENTS * HOPS_PER_SEGMENT
        self._window = SlidingWindow(channels, hops * montage.hop_samples)
        self._hop_samples = montage.hop_samples
        self._muscle_filter = StreamFilter(butterworth(montage.rate_hz, low_hz=_MUSCLE_FROM_HZ, order=4), SHORT_SAMPLES)
        self._muscle = SlidingWindow(channels, hops)
        self._filled_hops = 0
        around = np.arange(hops) + np.arange(_MUSCLE_SMOOTHING_HOPS)[:, None] - _MUSCLE_SMOOTHING_HOPS // 2
        self._smoothing = np.eye(hops)[around.clip(0, hops - 1)].mean(axis=0).T

        stride = max(1, int(montage.rate_hz // _WORKING_RATE_HZ))
        samples = hops * montage.hop_samples // stride // SEGMENTS * SEGMENTS
        kept = hops * montage.hop_samples - 1 - stride * np.arange(samples)[::-1]
        self._kept, self._hop_of = slice(kept[0], None, stride), kept // montage.hop_samples
        self.frequencies_hz = np.array(frequencies_hz, dtype=float)
        self.segment_s = samples * stride / montage.rate_hz / SEGMENTS
        hz = np.outer(frequencies_hz, HARMONICS)
        self.measurable = is_measurable(hz, montage.rate_hz)
        """(targets, harmonics)"""
        waves = np.exp(-2j * np.pi * np.outer(kept / montage.rate_hz, hz)) * self.measurable.ravel()
        self._waves = waves.reshape(SEGMENTS, -1, hz.size).view(float)  # real and imaginary parts, side by side
        bins_hz = np.fft.rfftfreq(samples, stride / montage.rate_hz)
        away_hz = np.abs(np.where(self.measurable, hz, hz[:, :1])[..., None] - bins_hz)
        neighbours = (away_hz > _NEAREST_HZ) & (away_hz < _FARTHEST_HZ) & is_measurable(bins_hz, montage.rate_hz)
        self._bins = np.flatnonzero(neighbours.any(axis=(0, 1)))
        self._neighbours = (neighbours / neighbours.sum(axis=-1, keepdims=True))[..., None, self._bins.repeat(2)]
        self.forget_noise()

    @property
    def is_full(self) -> bool:
        return self._filled_hops >= SEGMENTS * HOPS_PER_SEGMENT

    def restart(self) -> None:
        self._muscle_filter.restart()
        self._filled_hops = 0

    def forget_noise(self) -> None:
        self._usual: Floats | float = 0.0
        self._readings = 0

    def push(self, data: Floats) -> None:
        """Take one or more whole hops."""
        self._window.push(data)
        muscle = self._muscle_filter.apply(data).reshape(len(data), -1, self._hop_samples)
        self._muscle.push(np.vecdot(muscle, muscle) / self._hop_samples)
        self._filled_hops += muscle.shape[1]

    def read(self, rows: list[int]) -> Segments:
        """The window must be full, and a change of rows needs `forget_noise`."""
        signal, weights = self._window.data[rows, self._kept], self._weights(rows)[self._hop_of]
        weights[0] = 0
        signal[:, 1:] -= _PRE_EMPHASIS * signal[:, :-1]
        signal *= weights
        spectrum = np.fft.rfft(signal).take(self._bins, axis=1).view(float)
        whiten = _inverse_root(self._steadied((self._neighbours * spectrum) @ spectrum.T))
        phasors = (signal.reshape(len(rows), SEGMENTS, -1).swapaxes(0, 1) @ self._waves).view(complex)
        shares = weights.reshape(SEGMENTS, -1).sum(axis=1)
        whitened = whiten @ phasors.T.reshape(*self.measurable.shape, len(rows), SEGMENTS)
        return Segments(np.asarray(whitened, dtype=np.complex128), shares / shares.sum())

    def _weights(self, rows: list[int]) -> Floats:
        """Per hop, about the inverse of its noise power, which is the best weight for a steady sine."""
        power = np.maximum(self._muscle.data[rows] @ self._smoothing, 1e-9)
        quiet = int(_QUIET_QUANTILE * power.shape[1])
        loudness = (power / np.partition(power, quiet)[:, quiet, None]).sum(axis=0) / len(rows)
        return 1 / (1 + loudness)

    def _steadied(self, now: Floats) -> Floats:
        """One window gives a rough covariance: average it with the usual one, scaled to the present level."""
        count = now.shape[-1]
        now = now + (_RIDGE * _trace(now) / count + 1e-12) * np.eye(count)
        level = np.exp(np.linalg.slogdet(now).logabsdet / count)[..., None, None]
        self._readings += 1
        usual = self._usual = self._usual + (now / level - self._usual) / min(self._readings, _NOISE_MEMORY_READINGS)
        return (now + usual * _trace(np.linalg.solve(usual, now)) / count) / 2


def _inverse_root(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors / np.sqrt(values)[..., None, :]) @ vectors.mT


def _trace(matrices: Floats) -> Floats:
    return matrices.trace(axis1=-2, axis2=-1)[..., None, None]
