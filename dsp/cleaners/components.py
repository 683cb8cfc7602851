"""Independent components of a stream's recent past, by scikit-learn's FastICA (Hyvarinen, 1999)."""

import warnings
from typing import NamedTuple

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from ..chunk import Floats
from .spatial import Calibration, principal_axes

MEMORY_S = 30.0  # about 20 samples for each weight of the largest unmixing matrix
REFIT_S = 4.0  # the longest that a new kind of artifact goes unrecognised
MOST_COMPONENTS = 20  # artifacts are large, so they lie in the first principal axes; the rest pass untouched
_MOST_ITERATIONS = 40  # artifacts settle within about 20; near-Gaussian brain sources never do


class Components(NamedTuple):
    unmixing: Floats  # (components, rows)
    mixing: Floats  # (rows, components)
    sources: Floats  # (components, samples) of the calibration, each of unit power


def independent_components(calibration: Calibration, most: int = MOST_COMPONENTS) -> Components:
    axes, rms = principal_axes(calibration.data, most)
    whitening = (axes / rms).T
    white = whitening @ calibration.data
    rotation = np.eye(len(rms))
    if len(rms) > 1:
        ica = FastICA(whiten=False, fun="logcosh", max_iter=_MOST_ITERATIONS, tol=1e-3, w_init=rotation)  # pyright: ignore[reportArgumentType]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            rotation = ica.fit(white.T).components_
    return Components(rotation @ whitening, (axes * rms) @ rotation.T, rotation @ white)
