"""Spatial filters for artifact that never lets up, and so cannot be told by standing out from a background.

Muscle is told by its spectrum: the sources whose power above 25 Hz is large beside that at 6-25 Hz, found by their
generalised eigenvalues as in canonical correlation (De Clercq et al. 2006). Where there are EOG or EMG
channels, least-squares regression on them is proposed too (Gratton et al. 1983).
"""

import numpy as np

from ...dsp.chunk import Floats
from ...dsp.montage import Montage, Role
from .covariances import Covariances

_MUSCLE_RATIOS = np.array([1.6, 0.5])  # the gain is a half here. Muscle's ratio is about 3, the brain's under 0.3
_MUSCLE_RATE, _REGRESSION_RATE = 0.15, 0.03  # for each half-second block: memories of 3 and 16 s
_LOUDEST_BLOCK = 30.0  # times the mean so far, so that one jolt cannot fill the memory
_SHRINKAGE = 0.003
_LEAST_POWER_UV2 = 1e-3


class _RunningCovariance:
    def __init__(self, rate: float) -> None:
        self._rate, self._mean = rate, np.zeros(0)
        self.count = 0

    def add(self, block: Floats, *, replace_last: bool) -> Floats:
        self.count = 1 if replace_last else self.count + 1
        if self.count == 1:
            self._mean = block
            return block
        power, usual = (each.diagonal(axis1=-2, axis2=-1).sum() + _LEAST_POWER_UV2 for each in (block, self._mean))
        rate = max(self._rate, 1 / self.count)
        self._mean = (1 - rate) * self._mean + rate * min(1, _LOUDEST_BLOCK * usual / power) * block
        return self._mean


class MuscleFilters:
    """Two proposals, by a strict and by a lenient threshold."""

    def __init__(self, channels: int) -> None:
        self._spectral, self._identity = _RunningCovariance(_MUSCLE_RATE), np.eye(channels)
        self._covariances = Covariances(channels)

    def learn(self, upper_bands: Floats, *, replace_last: bool) -> tuple[Floats, Floats]:
        """Add a (middle and high band, channels, channels) block. Gives the matrices, and (2, channels) features."""
        middle, high = spectral = self._spectral.add(upper_bands, replace_last=replace_last)
        shrinkage = _SHRINKAGE + 0.02 * len(middle) / min(self._spectral.count, 12) ** 2
        ridge = self._identity * (shrinkage * middle + _LEAST_POWER_UV2)
        whiten, unwhiten = self._covariances.whitening(middle + ridge)
        ratios = whiten @ high @ whiten.T
        gains = self._covariances.wiener_gains(ratios @ ratios.T / _MUSCLE_RATIOS[:, None, None] ** 2)
        power = spectral.diagonal(axis1=1, axis2=2) + _LEAST_POWER_UV2
        features = np.array([0.5 * np.log(power[1] / power[0]), 0.25 * np.log(power[1] / 100)])
        return unwhiten @ gains @ whiten, features


class LeadRegression:
    def __init__(self, montage: Montage) -> None:
        self._rows = montage.rows(Role.EOG, Role.EMG) + montage.rows_at("Fp1", "Fp2")  # the vertical EOG of such rigs
        self._broadband = _RunningCovariance(_REGRESSION_RATE)

    def learn(self, block: Floats, *, replace_last: bool) -> tuple[Floats, Floats]:
        """Add a (channels, channels) block. Gives the matrix, and the share of each channel that it explains."""
        total, rows = self._broadband.add(block, replace_last=replace_last), self._rows
        among = total[np.ix_(rows, rows)]
        precision = np.linalg.inv(among + np.diag(1e-4 * among.diagonal() + _LEAST_POWER_UV2))
        weights, matrix = total[:, rows] @ precision, np.zeros_like(total)
        weights[rows] = np.eye(len(rows)) - precision / precision.diagonal()[:, None]  # each on the rest of them
        matrix[:, rows] = weights
        return matrix, (np.vecdot(matrix, total) / (total.diagonal() + _LEAST_POWER_UV2)).clip(0, 1)
