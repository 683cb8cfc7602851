"""All that a stopped training needs to go on: weights, the optimiser's moments and its progress, as plain arrays."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...dsp.errors import EegsieveError

_FORMAT_VERSION = 1

_Progress = TypeVar("_Progress")


def save_checkpoint(path: Path, progress: Any, variables: Sequence[Any]) -> None:
    """`progress` is a dataclass of plain values."""
    header = json.dumps({"version": _FORMAT_VERSION, "progress": asdict(progress)})
    partial = path.with_name(path.name + ".partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            np.savez(file, *(variable.numpy() for variable in variables), header=header)
        partial.replace(path)
    except OSError as error:
        raise EegsieveError(f"Cannot write the checkpoint {path}: {error.strerror}. Give another path.") from error


def restore_checkpoint(path: Path, variables: Sequence[Any], progress_type: type[_Progress]) -> _Progress:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            header = json.loads(str(stored["header"]))
            if header["version"] != _FORMAT_VERSION:
                raise EegsieveError(
                    f"{path} has checkpoint format {header['version']}, and this release reads format "
                    f"{_FORMAT_VERSION}. Upgrade eegsieve."
                )
            for number, variable in enumerate(variables):
                variable.assign(stored[f"arr_{number}"])
            return progress_type(**header["progress"])
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile) as error:
        raise EegsieveError(
            f"{path} is not a checkpoint of this network, or is damaged. Give another --checkpoint."
        ) from error
