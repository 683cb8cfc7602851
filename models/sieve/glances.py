"""Regression on a horizontal EOG that is derived from the scalp, for glances too small to stand out in any channel.

A minimum-variance beamformer (Capon 1969) reads the gaze from the difference between the two sides of the head. The
reference takes an unknown share of each glance, so how far it reaches each channel is learnt from the glances seen.
"""

import numpy as np

from ...dsp.chunk import Floats, Mask
from ...dsp.montage import Montage
from ...dsp.sites import LEFT_TEMPLE, RIGHT_TEMPLE, distances
from .background import Background

_REACH = 0.6  # in radii of the head
_LEAST_CONTRAST = 0.3  # between two sites. F3 against F4 has 0.44, and C3 against C4 0.26
_LOADING = 0.25  # no head has exactly the expected map
_MIDDLE_SHARE = 0.3  # of the 6-25 Hz background, which hides a saccade's edge
_RATE = 0.01  # for each half-second block: a memory of 50 s
_FIRST_BLOCKS = 30.0  # the background counts as this many blocks, until glances outweigh it


def _expected_map(montage: Montage) -> Floats:
    """Of a look to the left: about 1 at the left temple, and NaN where the site is unknown."""
    sites = [channel.site for channel in montage.channels]
    left, right = (distances(sites, temple) for temple in (LEFT_TEMPLE, RIGHT_TEMPLE))
    return np.where(np.isfinite(left), np.exp((0.2 - left) / _REACH) - np.exp((0.2 - right) / _REACH), np.nan)


class GlanceFilter:
    """`matrix` (channels, channels) turns signal into the proposal, and `noise_uv` is that proposal's RMS at rest."""

    def __init__(self, montage: Montage) -> None:
        self._expected = _expected_map(montage)
        channels = len(self._expected)
        self._use(np.ones(channels, dtype=bool))
        self._products, self._power = np.zeros(channels), 0.0

    def _use(self, good: Mask) -> None:
        self._good, self._rows = good.tobytes(), np.flatnonzero(good & np.isfinite(self._expected))
        self._sees_gaze = len(self._rows) and np.ptp(self._expected[self._rows]) >= _LEAST_CONTRAST
        self.matrix, self.noise_uv = np.zeros((len(good), len(good))), np.zeros(len(good))

    def learn(self, block: Floats, background: Background, good: Mask) -> None:
        """`block` is the latest covariance in the slowest of the background's bands."""
        if good.tobytes() != self._good:
            self._use(good)
        if not self._sees_gaze:
            return
        rows, expected = self._rows, self._expected[self._rows]
        usual, whiten, power = background.covariance[0], background.whiten[0], background.power[0, rows]
        noise = (usual + _MIDDLE_SHARE * background.covariance[1])[rows[:, None], rows] + np.diag(_LOADING * power)
        noise += 100 * power.sum() / len(rows)  # shared by all electrodes, so the weights ignore the reference
        weights, solved = np.zeros(len(good)), np.linalg.solve(noise, expected)
        weights[rows] = solved / (solved @ expected)

        products, usual_products = block @ weights, usual @ weights
        gaze_power, usual_power = weights @ products, max(weights @ usual_products, 1e-3)
        # A block counts by how far the gaze stands out in it, and for little if anything else does, such as a blink.
        stands_out = gaze_power / usual_power
        others = (np.vdot(whiten @ block, whiten) - stands_out) / len(good)
        share = min(stands_out, 10, 100 / (stands_out + 1e-9)) / max(1, others) ** 2
        self._products += share * products - _RATE * self._products
        self._power += share * gaze_power - _RATE * self._power
        reach = (self._products + _FIRST_BLOCKS * usual_products) / (self._power + _FIRST_BLOCKS * usual_power)
        self.matrix, self.noise_uv = reach[:, None] * weights, np.abs(reach) * usual_power**0.5
