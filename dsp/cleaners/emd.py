"""Empirical mode decomposition: a mode is artifact while it far exceeds the channel's background at its frequency.

Judging modes by their frequency, not by their order, matters because an artifact adds modes and renumbers the rest.
"""

import numpy as np

from ..chunk import Floats
from .levels import artifact_share, local_power
from .sifting import SiftingCleaner

_THRESHOLD = 5.0  # times an octave's median power; from semi-synthetic signal
_BURST_S = 0.2


class EmdCleaner(SiftingCleaner):
    def _artifact_in(self, modes: Floats, levels: Floats) -> Floats:
        own_octaves = self._octaves.power(modes)
        weights = own_octaves / (own_octaves.sum(axis=1, keepdims=True) + np.finfo(float).tiny)
        # A mode may straddle octaves: its excess is the mean of its excess in each.
        excess = local_power(modes, _BURST_S * self._rate_hz) * (weights @ (1 / levels))[:, None]
        return np.sum(modes * artifact_share(excess, _THRESHOLD), axis=0)
