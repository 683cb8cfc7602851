"""Statistics of small arrays, in a fraction of the time that NumPy's general functions take to prepare."""

from functools import cache

import numpy as np

from .chunk import Floats


def median(values: Floats) -> Floats:
    """Along the first axis."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def range_of(trace: Floats) -> float:
    return float(trace[trace.argmax()] - trace[trace.argmin()])


def centred(rows: Floats) -> Floats:
    return rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]


@cache
def power_taper(samples: int) -> Floats:
    """A Hann window under which the squares of a real FFT add up to the mean square."""
    taper = np.hanning(samples)
    return taper * np.sqrt(2 / (samples * (taper @ taper)))


def standard_deviation(rows: Floats) -> Floats:
    deviations = centred(rows)
    return np.sqrt(np.vecdot(deviations, deviations) / rows.shape[1])
