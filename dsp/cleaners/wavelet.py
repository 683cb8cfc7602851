"""Wavelet thresholding of each channel, by PyWavelets: coefficients far above their scale's background are artifact.

A coefficient is judged together with its neighbours (Cai and Silverman, 2001), or a burst of muscle would leave
behind every coefficient that happened to be small.
"""

import numpy as np
import pywt

from ..chunk import Chunk, Floats
from ..montage import Montage
from .levels import RunningLevels, artifact_share, local_power
from .windowed import WindowedCleaner

WINDOW_S = 2.0  # the shortest that the coarsest scale fits in
_WAVELET = "sym4"
_COARSEST_HZ = 4.0  # the approximation holds what is below about this
_NEIGHBOURHOOD_S = 0.1
_THRESHOLD = 6.0  # times a scale's median power; from semi-synthetic signal


def decompose(data: Floats, rate_hz: float) -> list[Floats]:
    """Coefficients as (channels, times) for each scale, coarsest first."""
    return pywt.wavedec(data, _WAVELET, level=round(np.log2(rate_hz / (2 * _COARSEST_HZ))))


def recompose(scales: list[Floats], samples: int) -> Floats:
    return pywt.waverec(scales, _WAVELET)[:, :samples]


class WaveletCleaner(WindowedCleaner):
    def __init__(self, montage: Montage) -> None:
        super().__init__(montage, window_s=WINDOW_S, lookahead_s=0.19)
        self._rate_hz = montage.rate_hz
        self._background = RunningLevels(self._step_s)

    def _estimate(self, window: Chunk) -> Floats:
        scales = decompose(window.data, self._rate_hz)
        powers = [local_power(scale, max(3, scale.shape[1] * _NEIGHBOURHOOD_S / WINDOW_S)) for scale in scales]
        # One moment for each step, from the window's middle, where its edges do not reach.
        middle = np.stack([power[:, power.shape[1] // 2] for power in powers], axis=1)
        levels = self._background.update(middle, window.good & self._is_full)
        artifact: list[Floats] = [
            scale * artifact_share(power / level[:, None], _THRESHOLD)
            for scale, power, level in zip(scales, powers, levels.T, strict=True)
        ]
        return recompose(artifact, window.samples)
