"""Wavelets split each channel into bands, and ICA separates the bands of all channels (Mammone and others, 2012).

The bands give ICA several rows for each electrode, so it works on few channels, or on one. A component is removed only
while it stands out, since with so few channels it holds brain signal too.
"""

from itertools import pairwise

import numpy as np

from ..chunk import Chunk, Floats
from ..montage import Montage
from .components import MEMORY_S, REFIT_S, Components, independent_components
from .levels import artifact_share, local_power
from .spatial import Calibration, History
from .wavelet import WINDOW_S, decompose, recompose
from .windowed import WindowedCleaner

_FIRST_SCALES = (0, 2, 3)  # of each band: eyes below about 8 Hz, the brain's rhythms to 16 Hz, muscle above
_BURST_S = 0.25  # about a blink
_THRESHOLD = 6.0  # times a component's median power; from semi-synthetic signal


class WaveletIcaCleaner(WindowedCleaner):
    """EOG and EMG leads join the decomposition."""

    def __init__(self, montage: Montage) -> None:
        super().__init__(montage, window_s=WINDOW_S, step_s=0.125, lookahead_s=0.19)
        self._rate_hz = montage.rate_hz
        self._bands = [_Band(montage, round(REFIT_S / self._step_s), turn) for turn in range(len(_FIRST_SCALES))]

    def _estimate(self, window: Chunk) -> Floats:
        scales = decompose(window.data, self._rate_hz)
        artifact = np.zeros(window.data.shape)
        for band, (first, end) in zip(self._bands, pairwise((*_FIRST_SCALES, len(scales))), strict=True):
            own = [scale * (first <= number < end) for number, scale in enumerate(scales)]
            part = window.with_data(recompose(own, window.samples))
            if self._is_full:
                band.learn(part.with_data(part.data[:, self._kept][:, : self._step_samples]))
            artifact += band.artifact(part)
        return artifact


class _Band:
    """The bands do not overlap, so no source is shared between them, and each is separated by itself."""

    def __init__(self, montage: Montage, steps_per_fit: int, turn: int) -> None:
        self._history = History(len(montage.channels), montage.rate_hz, MEMORY_S)
        self._burst_samples = _BURST_S * montage.rate_hz
        self._steps_per_fit = steps_per_fit
        self._steps_to_fit = steps_per_fit // 2 + turn  # the bands take turns, so that no hop pays for them all
        self._fitted: tuple[Calibration, Components, Floats] | None = None

    def learn(self, step: Chunk) -> None:
        self._history.push(step.data, step.good)
        self._steps_to_fit -= 1
        if self._steps_to_fit:
            return
        self._steps_to_fit, self._fitted = self._steps_per_fit, None
        if calibration := self._history.calibration():
            components = independent_components(calibration)
            power = local_power(components.sources, _BURST_S * self._history.rate_hz)
            self._fitted = calibration, components, np.median(power, axis=1, keepdims=True) + np.finfo(float).eps

    def artifact(self, window: Chunk) -> Floats:
        artifact = np.zeros(window.data.shape)
        if self._fitted:
            calibration, components, level = self._fitted
            sources = components.unmixing @ calibration.pick(window.data, window.good)
            share = artifact_share(local_power(sources, self._burst_samples) / level, _THRESHOLD)
            artifact[calibration.rows] = components.mixing @ (share * sources)
        return artifact
