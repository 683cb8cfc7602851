"""The default cleaner as a streaming stage: it estimates the artifact at the network's rate, and subtracts it."""

from pathlib import Path

import numpy as np

from ...dsp.chunk import Chunk, Floats, Mask
from ...dsp.errors import UnsupportedMontageError
from ...dsp.filters import HIGH_PASS_HZ, Filters, StreamFilter, high_pass, moved_edge
from ...dsp.montage import Montage, Role
from ...dsp.window import DelayLine, hop_windows, joined
from ..network import WEIGHTS, Network
from ..training_band import TrainingBand
from .estimator import Estimator
from .resampling import HopResampler
from .size_gate import SizeGate, is_far_from_eyes
from .slow_band import MEASURED_FROM_HZ, SlowBand
from .spatial_filters import HOP

KIND = "sieve"
SHIPPED = WEIGHTS / "sieve.onnx"
SLOW_BAND_BELOW_HZ = 0.7  # from here up, moving the estimate's edge with a filter hardly magnifies its errors
_MOST_ROWS = 512  # hops times channels in a step: more would save little time, and take memory


class SieveCleaner:
    """Only the estimate is ever resampled or filtered, so clean EEG passes untouched at any rate and in any band."""

    takes_many_hops = True

    def __init__(self, montage: Montage, model: Path | None = None, filters: Filters | None = None) -> None:
        self._eeg = montage.rows(Role.EEG)
        if not self._eeg:
            raise UnsupportedMontageError("It needs an EEG channel. Use --method none, or give the channels' roles.")
        channels, hop, rate_hz = len(montage.channels), montage.hop_samples, montage.rate_hz
        filters = filters or Filters()
        self.delay_samples = self._hop = hop
        self._delayed = DelayLine(channels, hop)
        self._band, self._wide_band = TrainingBand(montage, filters), TrainingBand(montage, filters, MEASURED_FROM_HZ)
        self._estimator = Estimator(Network.from_file(model or SHIPPED, kind=KIND), montage)
        self._resampler = None if hop == HOP else HopResampler(channels, hop, self._eeg)

        self._slow_band, self._size_gate, self._to_users_band = None, None, None
        usual, users = high_pass(rate_hz, HIGH_PASS_HZ), high_pass(rate_hz, filters.highpass_hz)
        if filters.highpass_hz < SLOW_BAND_BELOW_HZ:
            self._slow_band, self._to_users_band = SlowBand(self._estimator, self._eeg, hop), StreamFilter(users, hop)
            self._size_gate = SizeGate() if is_far_from_eyes(montage) else None
        elif filters.highpass_hz != HIGH_PASS_HZ:
            self._to_users_band = StreamFilter(moved_edge(usual, users), hop)

    def process(self, chunk: Chunk) -> Chunk:
        if not chunk.samples:
            return chunk
        if chunk.gap:
            self._forget_recent()
        seen = self._band.of(chunk)
        wide = self._wide_band.of(chunk) if self._slow_band else seen
        steps, at = [], 0
        while at < chunk.samples:
            step = slice(at, at := at + self._hop * self._hops_in_step())
            steps.append(joined(self._artifact(seen[:, step], wide[:, step], chunk.good)))
        artifact = np.concatenate(steps, axis=1)
        cleaned = self._delayed.push(chunk.data).copy()
        cleaned[self._eeg] -= self._to_users_band.apply(artifact) if self._to_users_band else artifact
        return chunk.with_data(cleaned)

    def _hops_in_step(self) -> int:
        """The slow band reads the filters, so it must come before they learn again."""
        most = max(1, _MOST_ROWS // len(self._eeg))
        return min(most, self._estimator.filters.hops_in_step) if self._slow_band else most

    def _artifact(self, seen: Floats, wide: Floats, good: Mask) -> Floats:
        """(hops, EEG channels, samples), each one hop late."""
        resampler, hop = self._resampler, self._hop
        spans = self._estimator.artifact(resampler.inward(seen) if resampler else hop_windows(seen, hop, hop), good)
        if self._size_gate:
            spans = self._size_gate.apply(spans)
        if self._slow_band:
            spans = self._slow_band.unfiltered(spans, hop_windows(wide, hop, hop))
        return resampler.outward(spans, self._estimator.windows) if resampler else spans[..., :HOP]

    def _forget_recent(self) -> None:
        for part in (self._estimator, self._resampler, self._size_gate, self._slow_band):
            if part:
                part.forget_recent()
        if self._to_users_band:
            self._to_users_band.restart()
