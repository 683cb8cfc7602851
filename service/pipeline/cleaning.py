"""Runs a cleaner, and lines its late output up with the samples that went in."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...dsp.chunk import Chunk, Floats, Mask
from ...dsp.montage import Montage
from ...dsp.stage import Cleaner
from ...dsp.stillness import Stillness
from ...dsp.window import DelayLine, SlidingWindow

_STUCK_S = 0.25  # no living electrode repeats one value for this long


class Aligned(NamedTuple):
    raw: Floats
    filtered: Floats
    clean: Chunk


class Cleaning:
    """The cleaner is told to distrust only stuck or corrupt electrodes: a merely noisy one is what it is there for."""

    def __init__(self, cleaner: Cleaner, montage: Montage) -> None:
        self._cleaner = cleaner
        self.delay_samples = cleaner.delay_samples
        self._channels, self._hop_samples = len(montage.channels), montage.hop_samples
        self._inputs = DelayLine(2 * self._channels, self.delay_samples)
        self._recent = SlidingWindow(self._channels, self.delay_samples + 2 * self._hop_samples)
        self._stillness = Stillness(self._channels)
        self._stuck_samples = self._hop_samples * round(montage.samples(_STUCK_S) / self._hop_samples)
        self._good = np.ones(self._channels, dtype=bool)
        self._start: int | None = None  # of the present unbroken run
        self._gap = 0
        self._end = 0

    def process(self, raw: Sequence[Chunk], filtered: Sequence[Chunk]) -> list[Aligned]:
        """Consecutive hops in; the samples that are ready out, hop by hop."""
        pieces, first, good = [], 0, [self._reliable(hop) for hop in raw]
        for end in range(1, len(raw) + 1):
            if end < len(raw) and self._cleaner.takes_many_hops and good[end].tobytes() == good[first].tobytes():
                continue
            received, data = (np.concatenate([hop.data for hop in hops[first:end]], axis=1) for hops in (raw, filtered))
            self._good = good[first]
            self._recent.push(data)
            pieces += self._feed(raw[first].with_data(received), data, raw[end - 1].end)
            first = end
        return pieces

    def flush(self, raw: Chunk | None = None, filtered: Chunk | None = None) -> list[Aligned]:
        """Push out what the cleaner holds, and the last part of a hop, with a fading mirror image that is then cut."""
        if raw is None or filtered is None:
            raw = filtered = Chunk(np.empty((self._channels, 0)), self._end, self._good)
        if self._start is None and not raw.samples:
            return []
        hop = self._hop_samples
        length = -(-(raw.samples + self.delay_samples) // hop) * hop
        padding = length - raw.samples
        mirror = self._recent.push(filtered.data)[:, ::-1][:, :padding] * np.linspace(1, 0, padding)
        padded, padded_raw = np.hstack([filtered.data, mirror]), np.hstack([raw.data, mirror])
        pieces = [
            self._feed(
                Chunk(padded_raw[:, at : at + hop], raw.index + at, self._good, 0 if at else raw.gap),
                padded[:, at : at + hop],
                raw.end,
            )
            for at in range(0, length, hop)
        ]
        self._start = None
        self._recent.clear()
        return list(chain(*pieces))

    def _reliable(self, raw: Chunk) -> Mask:
        any_still = self._stillness.push(raw.data)
        return raw.good & (self._stillness.samples < self._stuck_samples) if any_still else raw.good

    def _feed(self, raw: Chunk, filtered: Floats, real_end: int) -> list[Aligned]:
        if self._start is None:
            self._start, self._gap = raw.index, raw.gap
        self._end = real_end
        clean = self._cleaner.process(Chunk(filtered, raw.index, self._good, raw.gap)).data
        inputs = self._inputs.push(np.concatenate([raw.data, filtered]))
        index, pieces = raw.index - self.delay_samples, []
        for at in range(index, index + raw.samples, self._hop_samples):
            first, last = max(at, self._start), min(at + self._hop_samples, real_end)
            if first < last:
                keep = slice(first - index, last - index)
                chunk, self._gap = Chunk(clean[:, keep], first, self._good, self._gap), 0
                pieces.append(Aligned(inputs[: self._channels, keep], inputs[self._channels :, keep], chunk))
        return pieces
