"""What training minimises. Every signal is (rows, samples), relative to the RMS of its row's clean EEG."""

from typing import Any

import numpy as np
import tensorflow as tf
from scipy import linalg, signal

from ....dsp.chunk import Floats
from ....dsp.spatial_filters import HOP
from ...sieve import FADE
from .waveforms import RATE_HZ

_ABOVE_45_HZ_WEIGHT = 0.15
_HARM_WEIGHT = 0.7
_NO_ARTIFACT = 0.04  # an artifact this small is none
_HOLLOW_WEIGHT = 0.15
_HOLLOW_RATIO = 0.35  # of the clean signal's power at 15-45 Hz
_HOLLOW_HOPS = 8


def overlap_add(spans: Any) -> Any:
    """(rows, hops, HOP + FADE) to (rows, hops - 1, HOP). The first hop lacks its predecessor's tail, and is dropped."""
    return spans[:, 1:, :HOP] + tf.pad(spans[:, :-1, HOP:], ((0, 0), (0, 0), (0, HOP - FADE)))


def row_losses(estimate: Any, artifact: Any, clean: Any) -> Any:
    """Each argument is (rows, hops, HOP). Roots, not squares, reward leaving clean signal exactly alone."""
    rows, hops, _ = estimate.shape
    error = tf.reshape(artifact - estimate, (rows, -1))
    clean = tf.reshape(clean, (rows, -1))
    in_band = error @ _filter_matrix(hops * HOP, 45.0, "lowpass")
    wrong = _root(tf.reduce_mean(in_band**2 + _ABOVE_45_HZ_WEIGHT * (error - in_band) ** 2, axis=1))

    size = tf.nn.max_pool1d(tf.reduce_mean(artifact**2, axis=2, keepdims=True), 3, 1, "SAME")
    harm = _root(tf.reduce_mean(tf.cast(size < _NO_ARTIFACT**2, tf.float32) * estimate**2, axis=(1, 2)))

    # Under strong muscle the least error comes from silence, which would read as a drop in beta power.
    beta = _filter_matrix(hops * HOP, (15.0, 45.0), "bandpass")
    left, wanted = (_power_in_blocks(each @ beta) for each in (clean + error, clean))
    hollow = tf.reduce_mean(tf.nn.relu(tf.sqrt(_HOLLOW_RATIO * wanted) - tf.sqrt(left)) / tf.sqrt(wanted), axis=1)
    return _tempered(wrong) + _HARM_WEIGHT * harm + _HOLLOW_WEIGHT * hollow


def _root(mean_square: Any) -> Any:
    return tf.sqrt(mean_square + 1e-4)


def _tempered(error: Any) -> Any:
    """An electrode that jumps by millivolts must not drown the rest of its batch."""
    return 3 * tf.math.log1p(error / 3)


def _power_in_blocks(data: Any) -> Any:
    block = _HOLLOW_HOPS * HOP
    blocks = tf.reshape(data[:, : data.shape[1] // block * block], (data.shape[0], -1, block))
    return tf.reduce_mean(blocks**2, axis=2) + 1e-4


def _filter_matrix(length: int, edges_hz: float | tuple[float, float], kind: Any) -> Floats:
    taps = np.asarray(signal.firwin(41, edges_hz, pass_zero=kind, fs=RATE_HZ))
    return linalg.toeplitz(np.pad(taps[20:], (0, length - 21))).astype(np.float32)
