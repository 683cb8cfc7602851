"""Artifact subspace reconstruction (Mullen and others, 2015), by meegkit, calibrated on the stream's own start.

meegkit's functions are driven as that paper describes: a half-second covariance, centred on the samples to repair. Its
`ASR.transform` has no look-ahead and takes a median of the last two seconds, so it reacts after a blink is over.
"""

import numpy as np
from meegkit.asr import ASR, asr_calibrate, asr_process, clean_windows
from meegkit.utils.asr import yulewalk_filter

from ..chunk import Chunk, Floats
from ..montage import Montage, Role
from ..window import DelayLine, SlidingWindow
from .spatial import Calibration, History, principal_axes
from .subtracting import SubtractingCleaner, require_several

_CUTOFF = 20.0  # standard deviations: the low end of what Chang and others (2020) recommend
_WINDOW_S = 0.5
_CALIBRATIONS_S = (10, 30, 60)  # soon, so that it starts to clean; and last on the minute that ASR is meant to have
_FEWEST_CLEAN_S = 4.0


class AsrCleaner(SubtractingCleaner):
    """After the first minute it calibrates again only to take in an electrode that was bad until then."""

    def __init__(self, montage: Montage, *, cutoff: float = _CUTOFF) -> None:
        super().__init__(montage, montage.samples(_WINDOW_S / 2) - montage.hop_samples)
        channels = len(montage.channels)
        require_several(len(montage.rows(Role.EEG)), "EEG channels")
        self._cutoff = cutoff
        self._history = History(channels, montage.rate_hz, _CALIBRATIONS_S[-1])
        self._to_repair = DelayLine(channels, self.delay_samples)
        self._hops_per_check = round(montage.samples(_CALIBRATIONS_S[0]) / montage.hop_samples)
        self._hops = 0
        self._good_for = np.full(channels, self.delay_samples)
        self._subspace: _Subspace | None = None

    def _artifact(self, chunk: Chunk) -> Floats:
        good = chunk.good & self._is_eeg
        thinned = self._history.push(chunk.data, good)
        late = self._to_repair.push(chunk.data)
        self._good_for = (self._good_for + chunk.samples) * good
        self._hops += 1
        if self._hops % self._hops_per_check == 0:
            self._calibrate(self._hops // self._hops_per_check * _CALIBRATIONS_S[0])
        artifact = np.zeros(late.shape)
        if self._subspace:
            calibration = self._subspace.calibration
            good_since = self._good_for >= self.delay_samples + chunk.samples
            self._subspace.observe(calibration.pick(thinned, good))
            artifact[calibration.rows] = self._subspace.artifact(calibration.pick(late, good_since))
            artifact[~good_since] = 0
        return artifact

    def _calibrate(self, elapsed_s: int) -> None:
        known = self._subspace.calibration.rows if self._subspace else []
        calibration = self._history.calibration()
        if not calibration or (elapsed_s not in _CALIBRATIONS_S and np.isin(calibration.rows, known).all()):
            return
        try:
            # A stretch of constant amplitude makes meegkit divide by zero, which it then allows for, or fail to fit.
            with np.errstate(divide="ignore", invalid="ignore"):
                self._subspace = _Subspace(calibration, self._history.rate_hz, self._cutoff)
        except (ValueError, TypeError):
            return


class _Subspace:
    """ASR in the dimensions that the calibration really spans: it cannot calibrate on the others."""

    def __init__(self, calibration: Calibration, rate_hz: float, cutoff: float) -> None:
        self.calibration, self._rate_hz = calibration, rate_hz
        clean, _ = clean_windows(calibration.data, rate_hz, max_bad_chans=0.075)
        if clean.shape[1] < _FEWEST_CLEAN_S * rate_hz:
            clean = calibration.data
        self._axes, rms = principal_axes(clean)
        self._scale_uv = rms[0]  # meegkit's tolerances are absolute
        mixing, threshold = asr_calibrate(self._reduce(clean), rate_hz, cutoff=cutoff)  # pyright: ignore[reportArgumentType]
        self._state = {"M": mixing, "T": threshold, "R": None}
        self._shaping, self._shaping_state = ASR(sfreq=rate_hz).ab_, None  # pyright: ignore[reportArgumentType]
        self._shaped = SlidingWindow(len(rms), round(_WINDOW_S * rate_hz))
        self.observe(calibration.data[:, -round(2 * _WINDOW_S * rate_hz) :])

    def observe(self, data: Floats) -> None:
        shaped, self._shaping_state = yulewalk_filter(
            self._reduce(data), self._rate_hz, zi=self._shaping_state, ab=self._shaping
        )
        self._shaped.push(shaped)

    def artifact(self, data: Floats) -> Floats:
        if self._axes.shape[1] < 2:
            return np.zeros(data.shape)
        reduced, shaped = self._reduce(data), self._shaped.data
        covariance = shaped @ shaped.T / shaped.shape[1]
        repaired, self._state = asr_process(reduced, shaped, self._state, cov=covariance, method="euclid")
        return self._scale_uv * self._axes @ (reduced - repaired)

    def _reduce(self, data: Floats) -> Floats:
        return self._axes.T @ data / self._scale_uv
