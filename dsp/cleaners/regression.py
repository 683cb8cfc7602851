"""Least-squares regression on the EOG and EMG leads (Gratton, Coles and Donchin, 1983)."""

import numpy as np

from ..chunk import Chunk, Floats
from ..montage import Montage
from .subtracting import lead_rows
from .windowed import WindowedCleaner

_RIDGE = 1e-9  # of the leads' power: enough to solve with a flat or a bridged lead


class RegressionCleaner(WindowedCleaner):
    """Refits every `block_s` (by default, every hop), on that block and on a past that fades over `memory_s`.

    A long memory keeps the fit from following chance likenesses between a lead and the brain. `block_s=1, memory_s=0`
    fits each second by itself.
    """

    def __init__(self, montage: Montage, *, block_s: float = 0, memory_s: float = 60.0) -> None:
        super().__init__(montage, step_s=block_s, fade=False)
        self._leads = lead_rows(montage)
        self._retained = np.exp(-self._step_s / memory_s) if memory_s else 0.0
        self._gram = np.zeros((len(self._leads), len(self._leads)))
        self._weights = np.zeros((len(montage.channels), len(self._leads)))

    def _estimate(self, window: Chunk) -> Floats:
        leads = window.data[self._leads] * window.good[self._leads, None]
        self._gram = self._retained * self._gram + leads @ leads.T
        ridge = _RIDGE * (np.trace(self._gram) + 1) * np.eye(len(leads))
        error = (window.data - self._weights @ leads) * window.good[:, None]
        self._weights += np.linalg.solve(self._gram + ridge, leads @ error.T).T
        return self._weights @ leads
