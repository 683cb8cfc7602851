"""Undoes the 1 Hz high-pass on an estimate of the artifact, with a GRU that steers the two integrators.

The signal's path is linear, and the GRU only chooses, from magnitudes and relative signs, which correction to follow.
So it treats artifacts of any size and polarity alike, and can draw nothing of its own.
"""

from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ....dsp.chunk import Floats
from ....dsp.filters import HIGH_PASS_HZ
from ...sieve.estimator import FADE
from ...sieve.slow_band import CONTEXT, KIND, MEASURED, MEASURED_FROM_HZ, VIEWS
from ...sieve.spatial_filters import HOP
from ..export import export_onnx
from ..sieve.waveforms import RATE_HZ

SPAN = HOP + FADE
_FILTERS = 4  # the slow part and its slope, and the two states of the measuring high-pass
_CORRECTIONS = 2 + 2 * MEASURED
_MEMORY, _SHARED, _HIDDEN = 48, 12, 64
_PARTS = [_FILTERS, 1, 1, MEASURED, MEASURED, _MEMORY]
STATE = sum(_PARTS)
_ACTIVITY_RATE, _NOISE_RATE = 0.02, 0.01  # a hop: memories of three and six seconds
_FEATURES = 4 * (_CORRECTIONS + 6 + VIEWS - MEASURED) + MEASURED + 2 + CONTEXT


def _linear_hop() -> Floats:
    """From (estimate, filter states, changes of level and slope) to (artifact, next states, three readings).

    The readings are the artifact, what the measuring high-pass leaves of it, and the estimate, at the hop's end. Both
    filters are in state-variable form, whose trapezoidal integrators give exactly the bilinear Butterworth.
    """
    units = np.eye(SPAN + _FILTERS + 2)
    estimate, (slow, slope, first, second, level_change, slope_change) = units[:SPAN], units[SPAN:]
    undo, measure = np.tan(np.pi * np.array([HIGH_PASS_HZ, MEASURED_FROM_HZ]) / RATE_HZ)
    root_2, artifact, measured, states = np.sqrt(2), [], [], []
    for at, sample in enumerate(estimate):
        step = undo * (root_2 * sample + slope + undo * sample)
        slow = slow + (at < HOP) * level_change / HOP
        artifact.append(sample + slow + step)
        slow, slope = slow + 2 * step, slope + 2 * undo * sample
        measured.append((artifact[-1] - (root_2 + measure) * first - second) / (1 + measure * (root_2 + measure)))
        first, second = first + 2 * measure * measured[-1], second + 2 * measure * (first + measure * measured[-1])
        if at == HOP - 1:
            slope = slope + slope_change
            states = [slow, slope, first, second]
    readings = [np.mean(each[HOP - FADE :], axis=0) for each in (artifact, measured, estimate)]
    return np.array([*artifact, *states, *readings], dtype=np.float32).T


_ADVANCE, _CORRECT = np.split(_linear_hop(), [SPAN + _FILTERS])
_THIRDS = np.kron(np.eye(3), np.full((SPAN // 3, 1), 3 / SPAN)).astype(np.float32)


class SlowBandNetwork(keras.Model):
    def __init__(self) -> None:
        super().__init__()
        # At first it mostly integrates, and leaks a little toward zero.
        start = np.concatenate([[2.5, 1, 0], np.full(2 * MEASURED, -1.0), np.zeros(_CORRECTIONS + MEASURED + 1)])
        self.own = self.add_weight((_FEATURES + _SHARED, _HIDDEN), "he_normal", name="own")
        self.own_bias = self.add_weight((_HIDDEN,), "zeros", name="own_bias")
        self.shared = self.add_weight((_MEMORY, _SHARED), name="shared")
        self.gates = self.add_weight((_HIDDEN + _MEMORY, 2 * _MEMORY), name="gates")
        self.gate_bias = self.add_weight((2 * _MEMORY,), "zeros", name="gate_bias")
        self.candidate = self.add_weight((_HIDDEN + _MEMORY, _MEMORY), name="candidate")
        self.decision = self.add_weight((_HIDDEN + _MEMORY, len(start)), "zeros", name="decision")
        self.decision_bias = self.add_weight((len(start),), "zeros", name="decision_bias")
        self.decision_bias.assign(start)

    def hop(self, estimate: Any, views: Any, context: Any, neighbours: Any, state: Any) -> tuple[Any, Any]:
        """Each is (rows, ...). Gives the unfiltered artifact (rows, SPAN) in microvolts, and the next state."""
        filters, last, activity, baselines, noise, memory = tf.split(state, _PARTS, axis=1)
        measured, trends = tf.split(views, [MEASURED, VIEWS - MEASURED], axis=1)
        level_uv, context = tf.split(context, [1, CONTEXT - 1], axis=1)
        ahead = tf.concat([estimate, filters], axis=1) @ _ADVANCE
        _, slow, slope, _, end, end_measured, end_estimate = tf.split(ahead, [SPAN, 1, 1, 2, 1, 1, 1], axis=1)
        power = tf.reduce_mean(tf.square(estimate), axis=1, keepdims=True)
        activity += _ACTIVITY_RATE * (power - activity)

        residuals = measured - end_measured
        innovations = tf.concat([residuals, residuals - baselines], axis=1)
        # No correction far exceeds what was lately removed above 1 Hz: so none is made in clean signal.
        bounded = innovations * tf.math.rsqrt(1 + tf.square(innovations) / (16 * activity + 1e-9))
        corrections = tf.concat([-end, last - end, bounded], axis=1)

        seen = tf.concat([-end, last - end, innovations, slow, slope, end_measured, estimate @ _THIRDS, trends], axis=1)
        seen, end, end_estimate = seen / level_uv, end / level_uv, end_estimate / level_uv
        signs = _soft_sign(seen)
        sizes = 0.25 * tf.math.log(tf.square(seen) + 0.05)
        noise += _NOISE_RATE * (tf.minimum(tf.split(sizes, [2, MEASURED, -1], axis=1)[1], 3.0) - noise)
        features = [
            sizes,
            signs * _soft_sign(end),
            signs * _soft_sign(end_estimate),
            signs * tf.split(signs, [2, 1, -1], axis=1)[1],  # against what is left at this channel
            4 * noise,
            0.25 * tf.math.log(tf.concat([power, activity], axis=1) / tf.square(level_uv) + 0.01),
            0.5 * tf.math.log(level_uv / 10),
            tf.clip_by_value(context, -1, 3),
            neighbours @ (memory @ self.shared),
        ]
        hidden = tf.nn.relu(tf.concat(features, axis=1) @ self.own + self.own_bias)
        keep, reveal = tf.split(tf.sigmoid(tf.concat([hidden, memory], 1) @ self.gates + self.gate_bias + 1), 2, axis=1)
        memory = keep * memory + (1 - keep) * tf.tanh(tf.concat([hidden, reveal * memory], axis=1) @ self.candidate)
        decision = tf.concat([hidden, memory], axis=1) @ self.decision + self.decision_bias
        choice, of_slope, follow, settle = tf.split(decision, [1 + _CORRECTIONS, _CORRECTIONS, MEASURED, 1], axis=1)

        chosen = tf.split(tf.nn.softmax(choice), [1, _CORRECTIONS], axis=1)[1] * corrections
        level_change = tf.reduce_sum(chosen, axis=1, keepdims=True)
        slope_change = (
            tf.reduce_sum(0.5 * tf.tanh(of_slope) * chosen, 1, keepdims=True) - tf.sigmoid(settle - 1) * slope
        )
        ahead += tf.concat([level_change, slope_change], axis=1) @ _CORRECT
        artifact, filters, end, end_measured, _ = tf.split(ahead, [SPAN, _FILTERS, 1, 1, 1], axis=1)
        baselines += tf.sigmoid(follow - 2) * (measured - end_measured - baselines)
        return artifact, tf.concat([filters, end, activity, baselines, noise, memory], axis=1)

    def scenes(self, inputs: tuple[Any, ...], neighbours: Any) -> tuple[Any, Any]:
        """Whole scenes, whose inputs begin (hops, rows). Gives the artifact, and the state before each hop."""

        def step(before: Any, now: Any) -> Any:
            estimate, views, context = now
            return *self.hop(estimate, views, context, neighbours, before[1]), before[1]

        rows = neighbours.shape[0]
        artifact, _, states = tf.scan(step, inputs, (tf.zeros((rows, SPAN)), *[tf.zeros((rows, STATE))] * 2))
        return artifact, states

    def gradients(self, inputs: tuple[Any, ...], neighbours: Any, states: Any, upstream: Any) -> Any:
        """Back through `scenes`. Computing each hop again is several times as fast as keeping all that it computed."""

        def step(after: Any, now: Any) -> Any:
            (estimate, views, context), state, from_artifact = now
            with tf.GradientTape() as tape:
                tape.watch(state)
                outputs = self.hop(estimate, views, context, neighbours, state)
            found: Any = tape.gradient(outputs, [state, *self.trainable_variables], [from_artifact, after[0]])
            return [found[0], *(total + each for total, each in zip(after[1:], found[1:], strict=True))]

        start = [tf.zeros_like(each) for each in (states[0], *self.trainable_variables)]
        return tf.foldr(step, (inputs, states, upstream), start)[1:]

    def export_hop(self, path: Path, notes: dict[str, str]) -> None:
        """Write the network for one hop. Its `share` input weighs each channel in the mean over channels."""

        def hop(estimate: Any, views: Any, context: Any, share: Any, state: Any) -> tuple[Any, Any]:
            return self.hop(estimate, views, context, tf.ones_like(share)[:, None] * share, state)

        shapes = {"estimate": (SPAN,), "views": (VIEWS,), "context": (CONTEXT,), "share": (), "state": (STATE,)}
        inputs = [tf.TensorSpec((None, *shape), tf.float32, name) for name, shape in shapes.items()]
        export_onnx(hop, inputs, path, kind=KIND, notes=notes)


def _soft_sign(values: Any) -> Any:
    return values * tf.math.rsqrt(1 + tf.square(values))
