"""Independent component analysis, with artifact components chosen by rule and removed whole (Jung and others, 2000)."""

import numpy as np

from ..chunk import Chunk, Floats, Mask
from ..montage import Montage
from .components import MEMORY_S, MOST_COMPONENTS, REFIT_S, independent_components
from .levels import local_power
from .spatial import Calibration, History
from .subtracting import require_several
from .windowed import WindowedCleaner

_BURST_S = 0.25  # about a blink
_BURST_EXCESS = 20.0  # peak over median power; brain components of resting EEG seldom reach it
_RHYTHM_HZ = (7.0, 14.0)
_RHYTHM_SHARE = 0.4  # alpha and mu come in bursts too, and are kept
_MUSCLE_HZ = 25.0
_MUSCLE_SHARE = 0.6  # of the power above that: the brain's spectrum falls far faster
_LEAD_CORRELATION = 0.7  # half of the variance shared


class IcaCleaner(WindowedCleaner):
    """Refits on the last `memory_s` every few seconds. EOG and EMG leads join the decomposition.

    `components=6, block_s=1, memory_s=1` decomposes each second by itself, and waits for it.
    """

    def __init__(
        self, montage: Montage, *, components: int = MOST_COMPONENTS, block_s: float = 0, memory_s: float = MEMORY_S
    ) -> None:
        super().__init__(montage, step_s=block_s, fade=not block_s)
        require_several(len(montage.channels), "channels")
        self._components = components
        self._history = History(len(montage.channels), montage.rate_hz, memory_s)
        self._steps_per_fit = max(1, round(min(REFIT_S, memory_s) / self._step_s))
        self._steps = 0
        self._fitted: tuple[Calibration, Floats] | None = None

    def _estimate(self, window: Chunk) -> Floats:
        self._history.push(window.data[:, -self._step_samples :], window.good)
        self._steps += 1
        if self._steps % self._steps_per_fit == 0:
            calibration = self._history.calibration()
            self._fitted = calibration and (calibration, self._artifact_projection(calibration))
        artifact = np.zeros(window.data.shape)
        if self._fitted:
            calibration, projection = self._fitted
            artifact[calibration.rows] = projection @ calibration.pick(window.data, window.good)
        return artifact

    def _artifact_projection(self, calibration: Calibration) -> Floats:
        unmixing, mixing, sources = independent_components(calibration, self._components)
        leads = calibration.data[~self._is_eeg[calibration.rows]]
        chosen = _are_artifacts(sources, leads, self._history.rate_hz)
        if chosen.all() and not len(leads):  # nothing was separated, and nothing would be left
            chosen[np.argmin(np.mean(sources**4, axis=1))] = False
        return mixing[:, chosen] @ unmixing[chosen]


def _are_artifacts(sources: Floats, leads: Floats, rate_hz: float) -> Mask:
    """Those that come in bursts and are not a brain rhythm, have muscle's spectrum, or follow a lead."""
    spectrum = np.abs(np.fft.rfft(sources)) ** 2
    spectrum /= spectrum.sum(axis=1, keepdims=True)
    hz = np.fft.rfftfreq(sources.shape[1], 1 / rate_hz)
    rhythmic = spectrum[:, (hz >= _RHYTHM_HZ[0]) & (hz <= _RHYTHM_HZ[1])].sum(axis=1) > _RHYTHM_SHARE
    muscular = spectrum[:, hz > _MUSCLE_HZ].sum(axis=1) > _MUSCLE_SHARE
    power = local_power(sources, _BURST_S * rate_hz)
    bursting = power.max(axis=1) > _BURST_EXCESS * np.median(power, axis=1)
    norms = np.outer(np.linalg.norm(sources, axis=1), np.linalg.norm(leads, axis=1))
    follows_lead = np.any(np.abs(sources @ leads.T) > _LEAD_CORRELATION * norms, axis=1)
    return muscular | (~rhythmic & (bursting | follows_lead))
