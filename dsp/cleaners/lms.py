"""Normalised least mean squares on the EOG and EMG leads."""

import numpy as np
from scipy.linalg import solve_triangular

from ..chunk import Floats
from ..montage import Montage
from .adaptive import AdaptiveCleaner
from .subtracting import RESTING_LEAD_UV

_STEPS_PER_S = 10.0  # the least error on semi-synthetic signal; faster, and the filter follows the EEG itself


class LmsCleaner(AdaptiveCleaner):
    """`step` is per sample, and is divided by the inputs' energy plus `regulariser_uv2`.

    The textbook's filter is `taps=8, step=0.5, regulariser_uv2=0.001`.
    """

    def __init__(
        self, montage: Montage, *, taps: int = 3, step: float | None = None, regulariser_uv2: float | None = None
    ) -> None:
        super().__init__(montage, taps)
        self._step = _STEPS_PER_S / montage.rate_hz if step is None else step
        self._regulariser_uv2 = len(self._weights) * RESTING_LEAD_UV**2 if regulariser_uv2 is None else regulariser_uv2

    def _adapt(self, inputs: Floats, misfit: Floats) -> tuple[Floats, Floats]:
        products = inputs @ inputs.T
        steps = self._step / (self._regulariser_uv2 + np.diag(products))
        error = solve_triangular(products * steps, misfit, lower=True, unit_diagonal=True, check_finite=False)
        return error, (inputs.T * steps) @ error
