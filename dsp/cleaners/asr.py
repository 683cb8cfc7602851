"""Artifact subspace reconstruction (Mullen and others, 2015), calibrated on the stream's own start.

mne-denoise calibrates. Its reconstruction takes whole recordings only, so that step is done here, hop by hop, from the
covariance of a window centred on the samples to repair.
"""

import numpy as np
from mne_denoise.asr import calibrate_asr, compute_clean_window_mask
from scipy import signal

from ..chunk import Chunk, Floats
from ..montage import Montage
from ..window import DelayLine, SlidingWindow
from .calibration import Calibration, History, principal_axes
from .subtracting import SubtractingCleaner, crossfaded

_CALIBRATIONS_S = (10, 30, 60)  # soon, so that it starts to clean; and last on the minute that ASR is meant to have
_SCREENING_S = 0.5  # the usual 1 s leaves too little of a first calibration to fit thresholds on
_SHAPES = np.array([1.7, 2.6, 3.5])  # tried in screening; the usual 13 would lengthen the pause at a calibration
_MOST_BAD_SHARE = 0.075  # of the channels, in a window that counts as clean
_FEWEST_CLEAN_S = 4.0
# For the median of covariances. The library's blocks of 10 give more error, and too few blocks let a blink in.
_BLOCK_SAMPLES, _FEWEST_BLOCKS = 100, 20


class AsrCleaner(SubtractingCleaner):
    """After the first minute it calibrates again only to take in an electrode that was bad until then."""

    _is_spatial_filter = True

    def __init__(self, montage: Montage, *, cutoff: float, window_s: float, max_dims: float) -> None:
        super().__init__(montage, max(0, montage.samples(window_s / 2) - montage.hop_samples))
        channels = len(montage.channels)
        self._parameters = {"cutoff": cutoff, "window_s": window_s, "max_dims": max_dims}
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
        artifact = np.zeros(late.shape)
        if self._subspace:
            calibration = self._subspace.calibration
            good_since = self._good_for >= self.delay_samples + chunk.samples
            self._subspace.observe(calibration.pick(thinned, good))
            artifact[calibration.rows] = self._subspace.artifact(calibration.pick(late, good_since))
            artifact[~good_since] = 0
        self._hops += 1
        if self._hops % self._hops_per_check == 0:
            self._calibrate(self._hops // self._hops_per_check * _CALIBRATIONS_S[0])
        return artifact

    def _spatial_filter(self) -> Floats:
        if not self._subspace:
            return super()._spatial_filter()
        return self._subspace.calibration.on_all_rows(self._subspace.removal, len(self._is_eeg))

    def _calibrate(self, elapsed_s: int) -> None:
        known = self._subspace.calibration.rows if self._subspace else []
        calibration = self._history.calibration()
        if not calibration or (elapsed_s not in _CALIBRATIONS_S and np.isin(calibration.rows, known).all()):
            return
        try:
            self._subspace = _Subspace(calibration, self._history.rate_hz, **self._parameters)
        except ValueError:  # it spans one dimension, or is too short to fit: the last calibration stays
            return


class _Subspace:
    """ASR in the dimensions that the calibration really spans: it cannot calibrate on the others."""

    def __init__(
        self, calibration: Calibration, rate_hz: float, *, cutoff: float, window_s: float, max_dims: float
    ) -> None:
        self.calibration = calibration
        is_clean, _ = compute_clean_window_mask(
            calibration.data, rate_hz, max_bad_channels=_MOST_BAD_SHARE, window_length=_SCREENING_S, beta_grid=_SHAPES
        )
        clean = calibration.data[:, is_clean] if is_clean.sum() >= _FEWEST_CLEAN_S * rate_hz else calibration.data
        self._axes, rms = principal_axes(clean)
        if len(rms) < 2:
            raise ValueError("one dimension cannot be rebuilt from others")
        block = min(_BLOCK_SAMPLES, clean.shape[1] // _FEWEST_BLOCKS)
        options = {"calibration": "manual", "blocksize": block, "filter_kind": "asr", "verbose": False}
        self._state, fit = calibrate_asr(self._axes.T @ clean, rate_hz, cutoff, window_s, **options)
        # No EEG's RMS is steadier than white noise's. A fit to a short calibration may say so, and set a limit too low.
        least_sd = fit["threshold_mu"] / np.sqrt(2 * window_s * rate_hz)
        limits = np.maximum(self._state.thresholds, fit["threshold_mu"] + cutoff * least_sd)
        self._limits = limits[:, None] * self._state.calibration_patterns.T
        self._most_removed = min(round(max_dims * len(rms)) + 1, len(rms) - 1)  # one more, as meegkit allows
        self._shaping_state = np.zeros((len(rms), len(self._state.filter_a) - 1))
        self._shaped = SlidingWindow(len(rms), round(window_s * rate_hz))
        self.observe(calibration.data[:, -round((window_s + 1) * rate_hz) :])
        self.removal = self._artifact_projection()

    def observe(self, data: Floats) -> None:
        """The statistics are of signal shaped to stress the bands of artifacts over those of the brain."""
        shaping = self._state.filter_b, self._state.filter_a
        shaped, self._shaping_state = signal.lfilter(*shaping, self._axes.T @ data, zi=self._shaping_state)
        self._shaped.push(np.asarray(shaped))

    def artifact(self, data: Floats) -> Floats:
        """Over the hop, the last projection fades into the new one."""
        before, self.removal = self.removal, self._artifact_projection()
        return crossfaded(before, self.removal, data)

    def _artifact_projection(self) -> Floats:
        """The principal components that exceed their thresholds are rebuilt from the others."""
        shaped, mixing = self._shaped.data, self._state.M
        variances, components = np.linalg.eigh(shaped @ shaped.T / shaped.shape[1])
        is_kept = variances < np.sum((self._limits @ components) ** 2, axis=0)
        is_kept[: len(is_kept) - self._most_removed] = True
        if is_kept.all():
            return np.zeros((len(self._axes),) * 2)
        kept = components[:, is_kept].T
        return self._axes @ (np.eye(len(mixing)) - mixing @ np.linalg.pinv(kept @ mixing) @ kept) @ self._axes.T
