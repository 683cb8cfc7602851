"""The real one-second windows that the generator varies, split 70/15/15 by person within each data set."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

import edfio
import numpy as np
from scipy import signal

from ....dsp.chunk import Floats
from ....dsp.errors import EegsieveError
from ....dsp.filters import StreamFilter, front_end
from ...reference import RATE_HZ, WINDOW_SAMPLES

Split = Literal["training", "validation", "test"]

HELD_OUT_SHARE = 0.15
_EEG_SETS = ("eegmat", "ssvep_exo")  # eegmmidb is left out: it holds artifacts, and nothing above 80 Hz
_EEG_SITES = ("O1", "Oz", "O2", "Cz")
_MUSCLE_SET = "glasgow"
_FOREHEAD, _CHIN = "Fp1", "EMG chin"
_CLEAN_SHARE = 0.8  # of EEG windows, the quietest: the rest may hold artifact
_RESTING_SHARE = 0.4  # of a clenching recording, the quietest
_CLENCH_SHARE = 0.15  # of the same, the loudest; labelled clenches fill up to a third of one


@dataclass(frozen=True)
class Material:
    """Each is (windows, 256), filtered as the pipeline filters, in microvolts."""

    eeg: Floats
    resting_forehead: Floats
    resting_chin: Floats
    clenches: Floats


def load_material(data: Path, split: Split) -> Material:
    eeg = [
        _ranked_windows(channel, 0, _CLEAN_SHARE)
        for name in _EEG_SETS
        for path in recordings_of(data / name, split)
        for channel in read_filtered(path, _EEG_SITES)
    ]
    forehead, chin, clenches = [], [], []
    for path in recordings_of(data / _MUSCLE_SET, split, "*_jaw.edf"):
        (at_forehead,), (at_chin,) = read_filtered(path, [_FOREHEAD]), read_filtered(path, [_CHIN])
        forehead.append(_ranked_windows(at_forehead, 0, _RESTING_SHARE))
        chin.append(_ranked_windows(at_chin, 0, _RESTING_SHARE))
        clenches.append(_ranked_windows(at_chin, 1 - _CLENCH_SHARE, 1))
    return Material(*(np.concatenate(windows).astype(np.float32) for windows in (eeg, forehead, chin, clenches)))


def recordings_of(folder: Path, split: Split, pattern: str = "*.edf") -> list[Path]:
    """Each file is one person. In order of name, the last 15% are for the test and those before them validate."""
    paths = sorted(folder.glob(pattern))
    held_out = max(1, round(HELD_OUT_SHARE * len(paths)))
    if len(paths) <= 2 * held_out:
        raise EegsieveError(
            f"{folder} holds {len(paths)} recordings named {pattern}, and a split by person needs at least 3. "
            f"Give the folder that holds {', '.join(_EEG_SETS)} and {_MUSCLE_SET}."
        )
    parts = {"training": paths[: -2 * held_out], "validation": paths[-2 * held_out : -held_out]}
    return parts.get(split, paths[-held_out:])


def read_filtered(path: Path, labels: Sequence[str]) -> Floats:
    """Those of the channels that the file has, as (channels, samples) at 256 Hz."""
    try:
        channels = [each for each in edfio.read_edf(path).signals if each.label in labels]
    except (OSError, ValueError, IndexError) as error:
        raise EegsieveError(f"Cannot read {path} as EDF: {error}. Replace or remove it.") from error
    if not channels:
        raise EegsieveError(f"{path} has no channel named {' or '.join(labels)}. Replace or remove it.")
    rate_hz = channels[0].sampling_frequency
    filtered = StreamFilter(front_end(rate_hz)).apply(np.array([each.data for each in channels]))
    ratio = Fraction(RATE_HZ, round(rate_hz))
    return signal.resample_poly(filtered, ratio.numerator, ratio.denominator, axis=1)


def _ranked_windows(channel: Floats, lowest: float, highest: float) -> Floats:
    """The half-overlapping windows whose level lies between two quantiles."""
    windows = np.lib.stride_tricks.sliding_window_view(channel, WINDOW_SAMPLES)[:: WINDOW_SAMPLES // 2]
    levels = windows.std(axis=1)
    windows = windows[levels > 0][np.argsort(levels[levels > 0])]
    return windows[round(lowest * len(windows)) : round(highest * len(windows))]
