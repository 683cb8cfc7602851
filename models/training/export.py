"""From TensorFlow to an ONNX file that says what it is."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import tensorflow as tf
import tf2onnx

from ..network import FORMAT_VERSION

_OPSET = 17


def export_onnx(
    function: Callable[..., Any], inputs: Sequence[Any], path: Path, *, kind: str, notes: Mapping[str, str] = {}
) -> None:
    """Trace `function` on `inputs`, which are named `tf.TensorSpec`s. `Network` checks `kind` when it loads."""
    model, _ = tf2onnx.convert.from_function(tf.function(function), input_signature=list(inputs), opset=_OPSET)
    for key, value in {"eegsieve.kind": kind, "eegsieve.version": str(FORMAT_VERSION), **notes}.items():
        model.metadata_props.add(key=key, value=value)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".partial")
    partial.write_bytes(model.SerializeToString())
    partial.replace(path)
