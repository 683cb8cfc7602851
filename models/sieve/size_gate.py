"""Spares slow waves of a P300's size, on montages where nothing but size tells them from the eyes."""

import re

import numpy as np

from ...dsp.chunk import Floats
from ...dsp.montage import Montage, Role
from .estimator import FADE
from .spatial_filters import HOP

_NEAR_EYES = re.compile(r"Fp|AF|FT|F\d")
_BRAIN_UV, _EYES_UV = 40.0, 60.0  # above 1 Hz: a child's P300 reaches the first in single trials
_MEMORY = 0.95  # a hop: the gate stays open for the high-pass's tail
_POLYNOMIALS = np.linalg.qr(np.vander(np.linspace(-1, 1, HOP + FADE), 3))[0]
_SLOW_PART = _POLYNOMIALS @ _POLYNOMIALS.T


def is_far_from_eyes(montage: Montage) -> bool:
    sites = [montage.channels[row].site for row in montage.rows(Role.EEG)]
    return not montage.rows(Role.EOG) and all(site and not _NEAR_EYES.match(site) for site in sites)


class SizeGate:
    def __init__(self) -> None:
        self._peak_uv = 0.0

    def apply(self, spans: Floats) -> Floats:
        """The estimator's (hops, channels, span), without its slow part while that is small on every channel."""
        slow, spared = spans @ _SLOW_PART, []
        for peak_uv in np.abs(slow).max(axis=(1, 2)).tolist():
            self._peak_uv = max(peak_uv, _MEMORY * self._peak_uv)
            spared.append(np.interp(self._peak_uv, (_BRAIN_UV, _EYES_UV), (1, 0)))
        return spans - np.reshape(spared, (-1, 1, 1)) * slow

    def forget_recent(self) -> None:
        self._peak_uv = 0.0
