"""Recursive least squares on the EOG and EMG leads (He, Wilson and Russell, 2004)."""

import numpy as np
from scipy.linalg import solve_triangular

from ..chunk import Floats
from ..montage import Montage
from .adaptive import AdaptiveCleaner

_MEMORY_S = 60.0  # spans several blinks, so that their coupling is not forgotten between them
_PRIOR_UV2_S = 1000.0  # as much evidence for weights of zero as a second of resting lead gives
_RIDGE = 1e-11  # of the inputs' energy: without it, forgetting blows up along a flat or a bridged lead


class RlsCleaner(AdaptiveCleaner):
    """`forgetting` is per sample, and the inputs' correlation matrix starts at `delta` times the identity.

    The textbook's filter is `taps=8, forgetting=0.99999, delta=1`.
    """

    def __init__(
        self, montage: Montage, *, taps: int = 3, forgetting: float | None = None, delta: float | None = None
    ) -> None:
        super().__init__(montage, taps)
        self._forgetting = 1 - 1 / montage.samples(_MEMORY_S) if forgetting is None else forgetting
        self._identity = np.eye(len(self._weights))
        self._correlation = (_PRIOR_UV2_S * montage.rate_hz if delta is None else delta) * self._identity

    def _adapt(self, inputs: Floats, misfit: Floats) -> tuple[Floats, Floats]:
        fading = self._forgetting ** np.arange(1, len(inputs) + 1)
        ridge = _RIDGE * (np.trace(self._correlation) + np.sum(inputs**2) + 1) * self._identity
        gain = np.linalg.solve(self._correlation + ridge, inputs.T)
        # The errors are the misfit's innovations, which the Cholesky factor of its covariance gives.
        factor = np.linalg.cholesky(inputs @ gain + np.diag(fading))
        whitened = solve_triangular(factor, misfit, lower=True, check_finite=False)
        self._correlation = fading[-1] * (self._correlation + (inputs.T / fading) @ inputs)
        change = gain @ solve_triangular(factor.T, whitened, check_finite=False)
        return np.diag(factor)[:, None] * whitened, change
