"""What training minimises. Every signal is (rows, samples), relative to the RMS of its row's clean EEG."""

from typing import Any

import numpy as np
import tensorflow as tf
from scipy import linalg, signal

from ...sieve.estimator import FADE
from ...sieve.spatial_filters import HOP
from .waveforms import RATE_HZ

_ABOVE_45_HZ_WEIGHT = 0.15
_SPATIAL_WEIGHT = 0.7
_HARM_WEIGHT = 0.8
_RHYTHM_HARM_WEIGHT = 0.6
_NO_ARTIFACT = 0.04  # an artifact this small is none
_PROBE_WEIGHT = 0.35
_LEAST_PROBE_ENERGY = 1.0  # about a sixth of a whole probe's
_LEFT_WEIGHT = 0.17
_LEAST_ARTIFACT_ENERGY = 75.0  # about a tenth of the clean signal's
_HOLLOW_WEIGHT = 0.15
_HOLLOW_RATIO = 0.3  # of the clean signal's power at 15-45 Hz


def overlap_add(spans: Any) -> Any:
    """(rows, hops, HOP + FADE) to (rows, hops - 1, HOP). The first hop lacks its predecessor's tail, and is dropped."""
    return spans[:, 1:, :HOP] + tf.pad(spans[:, :-1, HOP:], ((0, 0), (0, 0), (0, HOP - FADE)))


def row_losses(estimate: Any, artifact: Any, clean: Any, probe: Any, neighbours: Any, twins: Any) -> Any:
    """The signals are (rows, hops, HOP). Roots, not squares, reward leaving clean signal exactly alone."""
    estimate, artifact, clean, probe = (
        tf.reshape(each, (each.shape[0], -1)) for each in (estimate, artifact, clean, probe)
    )
    error = artifact - estimate
    in_band = _filtered(error, 45.0)
    wrong = _root(tf.reduce_mean(in_band**2 + _ABOVE_45_HZ_WEIGHT * (error - in_band) ** 2, axis=1))
    rhythms = (5.0, 45.0)
    return (
        _tempered(wrong)
        + _HARM_WEIGHT * _harm(estimate, artifact)
        + _RHYTHM_HARM_WEIGHT * _harm(_filtered(estimate, rhythms), _filtered(artifact, rhythms))
        + _SPATIAL_WEIGHT * _whitened_error(_filtered(error, rhythms), _filtered(clean, rhythms), neighbours)
        + _HOLLOW_WEIGHT * _hollow(clean + error, clean)
        + _PROBE_WEIGHT * _probe_lost(error, probe, twins)
        + _LEFT_WEIGHT * _artifact_left(error, _filtered(artifact, 8.0), neighbours)
    )


def _harm(estimate: Any, artifact: Any) -> Any:
    """What was removed where there was nothing to remove."""
    nearby = tf.nn.max_pool1d(_power_in_blocks(artifact, HOP)[..., None], 3, 1, "SAME")[..., 0]
    return _root(tf.reduce_mean(tf.cast(nearby < _NO_ARTIFACT**2, tf.float32) * _power_in_blocks(estimate, HOP), 1))


def _whitened_error(error: Any, clean: Any, neighbours: Any) -> Any:
    """CCA, CSP and ICA read the faint differences between channels, which plain error hardly weighs."""
    covariance = tf.matmul(clean, clean, transpose_b=True) / clean.shape[1] * tf.sign(neighbours)
    covariance += tf.linalg.diag(0.005 * tf.linalg.diag_part(covariance) + 1e-3)
    white = tf.linalg.triangular_solve(tf.linalg.cholesky(covariance), error)
    has_company = 1 - tf.linalg.diag_part(neighbours)
    return has_company * _tempered(_root(tf.linalg.matvec(neighbours, tf.reduce_mean(white**2, axis=1))))


def _probe_lost(error: Any, probe: Any, twins: Any) -> Any:
    """The share lost of a wave under a blink.

    The least error alone would come from damping, which leaves a trial looking clean and holding no response. Twins
    have the wave with opposite signs, so all other error cancels. Left to cancel over many steps, it would put more
    noise into the gradient than the rest of the loss puts signal.
    """
    lost, energy = (tf.linalg.matvec(twins, tf.reduce_sum(each * probe, axis=1)) for each in (-error, probe))
    return tf.clip_by_value(lost / (energy + _LEAST_PROBE_ENERGY), 0, 1.5)


def _artifact_left(error: Any, slow_artifact: Any, neighbours: Any) -> Any:
    """The least error comes from subtracting a little too little, which an average over trials would then show."""
    left, energy = (
        tf.linalg.matvec(neighbours, tf.reduce_sum(each * slow_artifact, axis=1)) for each in (error, slow_artifact)
    )
    return tf.clip_by_value(left / (energy + _LEAST_ARTIFACT_ENERGY), -0.02, 1.5)


def _hollow(result: Any, clean: Any) -> Any:
    """Under strong muscle the least error comes from silence, which would read as a drop in beta power."""
    left, wanted = (_power_in_blocks(_filtered(each, (15.0, 45.0)), 8 * HOP) + 1e-4 for each in (result, clean))
    return tf.reduce_mean(tf.nn.relu(tf.sqrt(_HOLLOW_RATIO) - tf.sqrt(left / wanted)), axis=1)


def _root(mean_square: Any) -> Any:
    return tf.sqrt(mean_square + 1e-4)


def _tempered(error: Any) -> Any:
    """An electrode that jumps by millivolts must not drown the rest of its batch."""
    return 3 * tf.math.log1p(error / 3)


def _power_in_blocks(data: Any, block: int) -> Any:
    whole, _ = tf.split(data, [data.shape[1] - data.shape[1] % block, -1], axis=1)
    return tf.reduce_mean(tf.reshape(whole, (data.shape[0], -1, block)) ** 2, axis=2)


def _filtered(data: Any, edges_hz: float | tuple[float, float]) -> Any:
    """Low-passed at one edge, or band-passed between two, with no delay."""
    reach = 40
    taps = np.asarray(signal.firwin(2 * reach + 1, edges_hz, pass_zero=isinstance(edges_hz, float), fs=RATE_HZ))
    return data @ linalg.toeplitz(np.pad(taps[reach:], (0, data.shape[1] - reach - 1))).astype(np.float32)
