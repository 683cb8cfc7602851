"""The thesis's CNN-LSTM in Keras, and the same function of the same weights in a form that trains faster on a CPU."""

from pathlib import Path
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ...reference import KIND, LEADS, WINDOW_SAMPLES
from ..export import export_onnx

_COLUMNS = 1 + LEADS
_KERNEL_SAMPLES = 32
_FIRST_FILTERS = 32
_SECOND_FILTERS = 256
_LSTM_UNITS = 8
_INPUT_SCALE_UV = 30.0  # about the SD of contaminated EEG
_OUTPUT_SCALE_UV = 10.0  # about the SD of clean EEG


def build_model() -> Any:
    """(windows, 256, 6) to (windows, 256), in microvolts."""
    layers = keras.layers
    return keras.Sequential(
        [
            keras.Input((WINDOW_SAMPLES, _COLUMNS)),
            layers.Rescaling(1 / _INPUT_SCALE_UV),
            layers.Reshape((WINDOW_SAMPLES, _COLUMNS, 1)),
            layers.Conv2D(_FIRST_FILTERS, (_KERNEL_SAMPLES, _COLUMNS), padding="same", activation="relu"),
            layers.Conv2D(_SECOND_FILTERS, (1, _COLUMNS), activation="relu"),
            layers.Reshape((WINDOW_SAMPLES, _SECOND_FILTERS)),
            layers.LSTM(_LSTM_UNITS, return_sequences=True),
            layers.Flatten(),
            layers.Dense(WINDOW_SAMPLES),
            layers.Rescaling(_OUTPUT_SCALE_UV),
        ]
    )


def export_model(model: Any, path: Path, notes: dict[str, str]) -> None:
    windows = tf.TensorSpec((None, WINDOW_SAMPLES, _COLUMNS), tf.float32, name="windows")
    export_onnx(lambda inputs: model(inputs), [windows], path, kind=KIND, notes=notes)


def fast_forward(model: Any, windows: Any, dtype: Any = tf.float32) -> Any:
    """`model(windows)` with each convolution as one matrix product in `dtype`, and the LSTM's loop compiled."""
    first, first_bias, second, second_bias, gates, recurrent, gate_bias, dense, dense_bias = (
        weight.value for weight in model.weights
    )

    def affine(rows: Any, kernel: Any, bias: Any) -> Any:
        return tf.nn.bias_add(rows @ tf.cast(kernel, dtype), tf.cast(bias, dtype))

    hidden = _patches(tf.cast(windows / _INPUT_SCALE_UV, dtype))
    hidden = tf.nn.relu(affine(hidden, _toeplitz(first), tf.tile(first_bias, [_COLUMNS])))
    hidden = tf.nn.relu(affine(hidden, tf.reshape(second, (-1, _SECOND_FILTERS)), second_bias))
    drive = tf.cast(hidden @ tf.cast(gates, dtype), tf.float32) + gate_bias
    drive = tf.transpose(tf.reshape(drive, (-1, WINDOW_SAMPLES, 4 * _LSTM_UNITS)), (1, 2, 0))
    sequence = tf.transpose(_lstm(drive, tf.convert_to_tensor(recurrent)), (2, 0, 1))
    return (tf.reshape(sequence, (-1, WINDOW_SAMPLES * _LSTM_UNITS)) @ dense + dense_bias) * _OUTPUT_SCALE_UV


def _patches(windows: Any) -> Any:
    """(windows x samples, kernel samples x columns): all that the first convolution sees from each sample."""
    images = tf.reshape(windows, (-1, WINDOW_SAMPLES, 1, _COLUMNS))
    padded = tf.pad(images, [(0, 0), ((_KERNEL_SAMPLES - 1) // 2, _KERNEL_SAMPLES // 2), (0, 0), (0, 0)])
    spans = np.arange(WINDOW_SAMPLES)[:, None] + np.arange(_KERNEL_SAMPLES)
    return tf.reshape(tf.gather(padded, spans, axis=1), (-1, _KERNEL_SAMPLES * _COLUMNS))


def _toeplitz(kernel: Any) -> Any:
    """The kernel slid across the columns, as (kernel samples x input columns, output columns x filters)."""
    column = np.arange(_COLUMNS)
    tap = column[:, None] - column + (_COLUMNS - 1) // 2
    placement = (tap.reshape(-1, 1) == column).astype(np.float32)
    slid = tf.matmul(placement, tf.reshape(kernel, (_KERNEL_SAMPLES, _COLUMNS, _FIRST_FILTERS)))
    return tf.reshape(slid, (_KERNEL_SAMPLES * _COLUMNS, _COLUMNS * _FIRST_FILTERS))


@tf.custom_gradient
def _lstm(drive: Any, recurrent: Any) -> Any:
    """(samples, 4 x units, windows) to (samples, units, windows).

    XLA makes the loop fast but the large products slow, and a loop's own gradient cannot cross the edge of a compiled
    function. So the gradient is a second compiled function, which runs the loop again.
    """
    return _compiled_loop(drive, recurrent), lambda upstream: _compiled_gradient(drive, recurrent, upstream)


def _loop(drive: Any, recurrent: Any) -> Any:
    def step(state: Any, now: Any) -> Any:
        output, cell = state
        admit, keep, candidate, emit = tf.split(now + tf.matmul(recurrent, output, transpose_a=True), 4)
        cell = tf.sigmoid(keep) * cell + tf.sigmoid(admit) * tf.tanh(candidate)
        return tf.sigmoid(emit) * tf.tanh(cell), cell

    rest = tf.zeros_like(drive[0, :_LSTM_UNITS])
    return tf.scan(step, drive, (rest, rest))[0]


def _gradient(drive: Any, recurrent: Any, upstream: Any) -> Any:
    return tf.gradients(_loop(drive, recurrent), [drive, recurrent], upstream)


_compiled_loop: Any = tf.function(_loop, jit_compile=True)
_compiled_gradient: Any = tf.function(_gradient, jit_compile=True)
