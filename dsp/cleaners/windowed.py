"""Turns a method that works on a stretch of signal into a streaming stage."""

from abc import abstractmethod

import numpy as np

from ..chunk import Chunk, Floats
from ..montage import Montage
from ..window import SlidingWindow
from .subtracting import SubtractingCleaner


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
