"""What the classical cleaners share: each estimates the artifact, by hop or by window, and it is subtracted here.

Whatever the user's filters, the estimate is of signal without mains or slow drift, which would rule its statistics.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..chunk import Chunk, Floats
from ..filters import HIGH_PASS_HZ, Filters, StreamFilter, butterworth, high_pass_order, moved_edge
from ..montage import Montage, Role
from ..window import DelayLine, SlidingWindow

_MOST_ADDED_UV = 150.0  # more than EEG and a blink can cancel by chance
_SLOWEST_CLEANED_HZ = 0.07  # below it, a filter that keeps changing would cut steps into the electrodes' drift


class SubtractingCleaner(ABC):
    """Channels that are not EEG, and electrodes that are not good, are only delayed.

    So is a hop that cleaning would make far larger: that is another electrode's jump, spread by a fitted filter.
    """

    takes_many_hops = False
    # If so, it learns from signal above 1 Hz, and its `_spatial_filter` is applied to the slower signal too.
    _is_spatial_filter = False

    def __init__(self, montage: Montage, delay_samples: int = 0) -> None:
        self._is_eeg = np.array([channel.role is Role.EEG for channel in montage.channels])
        self._rate_hz = montage.rate_hz
        self.delay_samples = delay_samples
        self._late, self._late_slow = (DelayLine(len(montage.channels), delay_samples) for _ in range(2))
        self._last_filter = np.zeros((len(montage.channels),) * 2)
        self._to_cleaned_band: StreamFilter | None = None
        self._to_learnt_band: StreamFilter | None = None

    def allow_for(self, filters: Filters) -> None:
        """Say which filters the input has passed, if they are not the usual ones."""
        rate_hz, cleaned_hz = self._rate_hz, filters.highpass_hz
        if high_pass_order(cleaned_hz) == 1:
            # One pole leaves drift as an offset. Two at this edge remove that, and give a blink the same undershoot.
            cleaned_hz = max(cleaned_hz / math.sqrt(2), _SLOWEST_CLEANED_HZ)
        sections = filters.to_two_poles(rate_hz, cleaned_hz)
        self._to_cleaned_band = StreamFilter(sections) if len(sections) else None
        if self._is_spatial_filter and cleaned_hz < HIGH_PASS_HZ:
            self._to_learnt_band = StreamFilter(
                moved_edge(*(butterworth(rate_hz, low_hz=hz) for hz in (cleaned_hz, HIGH_PASS_HZ)))
            )

    def process(self, chunk: Chunk) -> Chunk:
        if not chunk.samples:
            return chunk
        late = self._late.push(chunk.data)
        wide = self._to_cleaned_band.process(chunk) if self._to_cleaned_band else chunk
        narrow = self._to_learnt_band.process(wide) if self._to_learnt_band else wide
        cleaned = late - self._artifact(narrow)
        if self._to_learnt_band:
            cleaned -= self._slow_artifact((wide.data - narrow.data) * chunk.good[:, None])
        is_plausible = np.abs(cleaned).max(axis=1) < np.abs(late).max(axis=1) + _MOST_ADDED_UV
        return chunk.with_data(np.where((self._is_eeg & chunk.good & is_plausible)[:, None], cleaned, late))

    @abstractmethod
    def _artifact(self, chunk: Chunk) -> Floats:
        """The artifact in every row of the hop that lies `delay_samples` before this one."""

    def _spatial_filter(self) -> Floats:
        """The (channels, channels) matrix that now takes slow signal to its artifact."""
        return np.zeros(self._last_filter.shape)

    def _slow_artifact(self, slow: Floats) -> Floats:
        before, self._last_filter = self._last_filter, self._spatial_filter()
        return crossfaded(before, self._last_filter, self._late_slow.push(slow))


def crossfaded(before: Floats, after: Floats, hop: Floats) -> Floats:
    """A hop times a matrix that goes from `before` to `after` along a raised cosine."""
    rise = np.sin(np.pi / 2 * np.arange(1, hop.shape[1] + 1) / hop.shape[1]) ** 2
    return rise * (after @ hop) + (1 - rise) * (before @ hop)


class WindowedCleaner(SubtractingCleaner):
    """Every `step_s`, estimates the artifact in the last `window_s`, and keeps the step that ends `lookahead_s` early.

    With `fade`, each estimate blends into the next over one hop, so that no seam shows. Durations are rounded to
    whole hops, and a step is at least one.
    """

    def __init__(
        self, montage: Montage, *, window_s: float = 0, step_s: float = 0, lookahead_s: float = 0, fade: bool = True
    ) -> None:
        channels, hop = len(montage.channels), montage.hop_samples
        window, step, lookahead = (round(montage.samples(s) / hop) * hop for s in (window_s, step_s, lookahead_s))
        step, overlap = max(step, hop), hop if fade else 0
        super().__init__(montage, lookahead + overlap + step - hop)
        self._step_samples, self._step_s = step, step / montage.rate_hz
        self._window_samples = max(window, step + overlap + lookahead)
        end = self._window_samples - lookahead
        self._kept = slice(end - overlap - step, end)
        self._window = SlidingWindow(channels, self._window_samples)
        self._rise = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / max(overlap, 1)) ** 2
        self._tail = np.zeros((channels, overlap))
        self._ready = np.zeros((channels, step - hop))
        self._good_for = np.full(channels, self._window_samples)
        self._unbroken = 0

    @property
    def _is_full(self) -> bool:
        """False while the window begins with zeros, at the start and after a gap: nothing should be learnt from it."""
        return self._unbroken >= self._window_samples

    @abstractmethod
    def _estimate(self, window: Chunk) -> Floats:
        """The artifact in the whole window. Its `good` marks the channels that were good throughout."""

    def _artifact(self, chunk: Chunk) -> Floats:
        if chunk.gap:
            self._window.clear()
            self._unbroken = 0
        data = self._window.push(chunk.data)
        self._unbroken += chunk.samples
        self._good_for = (self._good_for + chunk.samples) * chunk.good
        if not self._ready.size:
            good = self._good_for >= self._window_samples
            estimate = self._estimate(Chunk(data, chunk.end - self._window_samples, good))
            self._queue(estimate[:, self._kept] * good[:, None])
        artifact, self._ready = self._ready[:, : chunk.samples], self._ready[:, chunk.samples :]
        return artifact

    def _queue(self, kept: Floats) -> None:
        overlap = len(self._rise)
        kept[:, :overlap] = self._rise * kept[:, :overlap] + (1 - self._rise) * self._tail
        self._ready, self._tail = kept[:, : self._step_samples], kept[:, self._step_samples :]
