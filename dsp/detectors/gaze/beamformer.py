"""A minimum-variance beamformer (Capon 1969): the weighted sum of inputs that passes one pattern and least else."""

import numpy as np

from ...chunk import Floats
from ...montage import HOPS_PER_SECOND
from ..eog import RunningSpread

_SPREAD_S, _COVARIANCE_S = 15, 30
# No head matches the pattern exactly, and a beamformer that trusted it would cancel the look itself. So every input but
# the strongest is taken to hold this share of the strongest one's variance as noise of its own: more at first.
_LOADING, _LOADING_AT_FIRST = 0.15, 30.0
_LEAST_VARIANCE_UV2 = 0.3


class Beamformer:
    def __init__(self, inputs: int) -> None:
        self._covariance = np.zeros((inputs, inputs))
        self._spread = RunningSpread(inputs, _SPREAD_S)
        self._spread_uv: Floats = np.ones(inputs)
        self._learnt = 1.0
        self._inputs: list[Floats] = []
        self._shares: list[float] = []

    def weights(self, gains: Floats, usable: Floats) -> Floats:
        """Weights under which the pattern `gains` sums to 1. `usable` is 1 or 0 for each input."""
        if self._inputs:
            inputs, share = np.array(self._inputs), sum(self._shares)
            self._learnt = min(self._learnt + share, _COVARIANCE_S * HOPS_PER_SECOND)
            self._covariance += ((inputs.T * self._shares) @ inputs - share * self._covariance) / self._learnt
            self._inputs, self._shares = [], []
        gains = gains * usable
        strongest = int(np.abs(gains).argmax())
        loading = np.full(len(gains), (_LOADING + _LOADING_AT_FIRST / self._learnt) * self._spread_uv[strongest] ** 2)
        loading[strongest] = 0
        covariance = self._covariance * usable[:, None] * usable
        weights = np.linalg.solve(covariance + np.diag(loading + _LEAST_VARIANCE_UV2), gains)
        return weights / (weights @ gains)

    def learn(self, inputs: Floats, share: float) -> None:
        """Take one hop's inputs for noise, to the extent `share`, from 0 to 1."""
        self._spread_uv = self._spread.push(inputs)
        self._inputs.append(inputs)
        self._shares.append(share)
