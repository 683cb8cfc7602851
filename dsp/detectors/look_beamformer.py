"""A minimum-variance beamformer (Capon 1969): the weighted sum of inputs that passes one pattern and least else."""

import numpy as np

from ..chunk import Floats
from ..montage import HOPS_PER_SECOND
from .eye_band import RunningSpread

_SPREAD_S, _COVARIANCE_S = 15, 30
_LOADING = 0.1  # no head matches the pattern exactly, and without loading the look itself would be cancelled
_LEAST_VARIANCE_UV2 = 0.3


class Beamformer:
    def __init__(self, inputs: int) -> None:
        self._covariance = np.zeros((inputs, inputs))
        self._spread = RunningSpread(inputs, _SPREAD_S)
        self._loading: Floats = np.ones(inputs)
        self._learnt = float(HOPS_PER_SECOND)

    def weights(self, gains: Floats, usable: Floats) -> Floats:
        """Weights under which the pattern `gains` sums to 1. `usable` is 1 or 0 for each input."""
        gains = gains * usable
        weights = np.linalg.solve(self._covariance * np.outer(usable, usable) + np.diag(self._loading), gains)
        return weights / (weights @ gains)

    def learn(self, inputs: Floats, share: float) -> None:
        """Take one hop's inputs for noise, to the extent `share`, from 0 to 1."""
        self._loading = _LOADING * self._spread.push(inputs) ** 2 + _LEAST_VARIANCE_UV2
        self._learnt = min(self._learnt + share, _COVARIANCE_S * HOPS_PER_SECOND)
        self._covariance += share / self._learnt * (np.outer(inputs, inputs) - self._covariance)
