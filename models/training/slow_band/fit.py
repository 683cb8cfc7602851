"""Trains the slow band's network on a fixed set of scenes, which takes minutes and so needs no checkpoint."""

from collections.abc import Callable
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from scipy import linalg, signal

from ....dsp.chunk import Floats
from ....dsp.filters import butterworth
from ...sieve.spatial_filters import HOP
from ..sieve.waveforms import RATE_HZ
from .examples import BLOCK, HOPS, Example, join
from .network import SlowBandNetwork

_ROWS = 48
_LEARNING_RATE = 0.006
_WARM_UP_STEPS = 50
_REPORT_STEPS = 250
# By the high-pass in Hz. It has two poles here: with the users' one, the network learns to take more of a P300.
_EDGE_WEIGHTS = {0.02: 0.1, 0.1: 0.7, 0.3: 0.2}
_BLOCK_RATE_HZ = RATE_HZ / BLOCK
_RESPONSE_BAND = butterworth(_BLOCK_RATE_HZ, low_hz=0.3, high_hz=4)
_SHRINKING_WEIGHT = 0.35


def fit(
    examples: list[Example], held_out: list[Example], *, steps: int, seed: int, report: Callable[[str], None]
) -> SlowBandNetwork:
    keras.utils.set_random_seed(seed)
    rng, model = np.random.default_rng(seed), SlowBandNetwork()
    optimizer: Any = keras.optimizers.Adam(0.0, beta_2=0.99, global_clipnorm=0.5)
    optimizer.build(model.trainable_variables)

    @tf.function(jit_compile=True)
    def measure(batch: Example, neighbours: Floats) -> Any:
        return _loss(model.scenes(_by_hop(batch), neighbours)[0], batch, neighbours)

    @tf.function(jit_compile=True)
    def descend(batch: Example, neighbours: Floats) -> Any:
        restored, states = model.scenes(_by_hop(batch), neighbours)
        with tf.GradientTape() as tape:
            tape.watch(restored)
            loss = _loss(restored, batch, neighbours)
        gradients = model.gradients(_by_hop(batch), neighbours, states, tape.gradient(loss, restored))
        optimizer.apply([tf.where(tf.math.is_finite(each), each, 0.0) for each in gradients], model.trainable_variables)
        return loss

    def drawn(source: list[Example]) -> tuple[Example, Floats]:
        return join([source[number] for number in rng.integers(len(source), size=_ROWS)], _ROWS)

    validation, losses = [drawn(held_out) for _ in range(len(held_out) // 5)], []
    for step in range(1, steps + 1):
        optimizer.learning_rate = _LEARNING_RATE * min(step / _WARM_UP_STEPS, 1 - (step - 1) / steps)
        losses.append(float(descend(*drawn(examples))))  # pyright: ignore[reportArgumentType]
        if step % _REPORT_STEPS == 0 or step == steps:
            checked = (
                f", on held-out people {np.mean([measure(*each) for each in validation]):.4f}" if validation else ""
            )
            report(f"step {step} of {steps}: loss {np.mean(losses):.4f}{checked}")
            losses.clear()
    return model


def _by_hop(batch: Example) -> tuple[Any, ...]:
    inputs: Any = batch.estimate, batch.views, batch.context
    return tuple(tf.transpose(each, (1, 0, 2)) for each in inputs)


def _loss(restored: Any, batch: Example, neighbours: Any) -> Any:
    restored = tf.transpose(restored[..., :HOP], (1, 0, 2))
    restored = tf.reduce_mean(tf.reshape(restored, (_ROWS, -1, BLOCK)), axis=2)
    artifact, clean = (tf.reshape(each, (_ROWS, -1)) for each in (batch.artifact, batch.clean))
    error, clean = (restored - artifact) / batch.scale_uv, clean / batch.scale_uv
    edges = {hz: _as_matrix(butterworth(_BLOCK_RATE_HZ, low_hz=hz, order=2)) for hz in _EDGE_WEIGHTS}
    wrong = tf.add_n([weight * _tempered_rms(error @ edges[hz]) for hz, weight in _EDGE_WEIGHTS.items()])
    # The least error alone would come from shrinking the brain's slow waves along with the artifact.
    error, clean = (each @ _as_matrix(_RESPONSE_BAND) for each in (error, clean))
    lost = tf.reduce_sum(error * clean, axis=1) / (tf.reduce_sum(clean**2, axis=1) + 1e-3)
    weights = tf.sqrt(tf.linalg.diag_part(neighbours))
    return tf.reduce_sum(weights * (wrong + _SHRINKING_WEIGHT * tf.clip_by_value(lost, -0.1, 1))) / tf.reduce_sum(
        weights
    )


def _tempered_rms(error: Any) -> Any:
    """Nearly a logarithm, so that an electrode that jumps by millivolts does not drown the rest of its batch."""
    return 0.8 * tf.math.log1p(tf.sqrt(tf.reduce_mean(error**2, axis=1) + 1e-4) / 0.5)


def _as_matrix(sections: Floats) -> Floats:
    """A causal filter on a scene's blocks."""
    response = np.asarray(signal.sosfilt(sections, signal.unit_impulse(HOPS * HOP // BLOCK)))
    return np.triu(linalg.toeplitz(response)).astype(np.float32)
