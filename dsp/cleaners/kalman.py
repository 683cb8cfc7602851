"""A Kalman filter whose state is the coupling from the EOG and EMG leads to each EEG channel."""

import numpy as np

from ..chunk import Chunk, Floats
from ..montage import Montage
from .subtracting import RESTING_LEAD_UV, SubtractingCleaner, lead_rows

_PRIOR_VARIANCE = 0.1  # a lead reaches the scalp at up to about a third of its size
_DRIFT_PER_S = 1e-4  # variance; the least error on semi-synthetic signal
_EEG_CORRELATION_S = 0.1  # samples closer than this are not independent evidence
_NOISE_MEMORY_S = 10.0  # much shorter, and a blink is taken for noise before its coupling is learnt
_QUIETEST_UV2 = 1.0


class KalmanCleaner(SubtractingCleaner):
    """The coupling takes a random walk, and the EEG is the noise that it is measured through.

    Unlike regression and RLS, each channel weighs a hop by how noisy that channel has lately been. Hops in which the
    leads rest count for little, or it would learn how the brain reaches them.
    """

    def __init__(self, montage: Montage) -> None:
        super().__init__(montage)
        self._leads = lead_rows(montage)
        channels, hop_s = len(montage.channels), montage.hop_samples / montage.rate_hz
        self._identity = np.eye(len(self._leads))
        self._drift = _DRIFT_PER_S * hop_s * self._identity
        self._noise_step = hop_s / _NOISE_MEMORY_S
        self._correlated_samples = _EEG_CORRELATION_S * montage.rate_hz
        self._coupling = np.zeros((channels, len(self._leads)))
        self._covariance = np.tile(_PRIOR_VARIANCE * self._identity, (channels, 1, 1))
        self._noise_uv2 = np.zeros(channels)

    def _artifact(self, chunk: Chunk) -> Floats:
        leads = chunk.data[self._leads] * chunk.good[self._leads, None]
        innovation = (chunk.data - self._coupling @ leads) * chunk.good[:, None]
        power = np.mean(innovation**2, axis=1)
        self._noise_uv2 += self._noise_step * (power - self._noise_uv2) * chunk.good
        noise = np.maximum(self._noise_uv2, _QUIETEST_UV2) * self._correlated_samples
        lead_power = np.mean(leads**2, axis=1).max()
        activity = lead_power / (lead_power + RESTING_LEAD_UV**2)
        trust = (activity**2 * chunk.good / noise)[:, None, None]
        predicted = self._covariance + self._drift
        self._covariance = np.linalg.solve(self._identity + predicted @ (trust * (leads @ leads.T)), predicted)
        self._coupling += (trust * self._covariance @ (innovation @ leads.T)[..., None])[..., 0]
        return self._coupling @ leads
