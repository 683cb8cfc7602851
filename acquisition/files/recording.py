"""A recording, whatever file it came from. Samples are read when asked for, so a long one costs no memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, TypeAlias

import numpy as np

from ...dsp.chunk import Chunk, Floats
from ...dsp.montage import Montage

Fetch: TypeAlias = Callable[[int, int], Floats]
"""Gives the stored samples from one position up to another, as (channels, samples)."""

NO_SIGNAL = "BAD_ACQ_SKIP"  # MNE's annotation for samples that only fill a file: gaps and padding
_CHUNK_VALUES = 1 << 17


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float
    text: str


class Run(NamedTuple):
    """Unbroken samples from `index` up to `end`, of which the first is stored at `position`."""

    index: int
    end: int
    position: int


@dataclass(frozen=True)
class Recording:
    """Electrodes are in microvolts, and channels of role OTHER in their `units`. `samples` counts gaps too.

    `other_rates` holds the channels that run at another rate than the EEG, and `file_order` the names of all.
    `record_samples` is the length of an EDF record. `notes` say what had to be inferred.
    """

    montage: Montage
    units: tuple[str, ...]
    runs: tuple[Run, ...]
    fetch: Fetch
    annotations: tuple[Annotation, ...] = ()
    notes: tuple[str, ...] = ()
    started: datetime | None = None
    other_rates: tuple["Recording", ...] = ()
    file_order: tuple[str, ...] = ()
    record_samples: int | None = None

    @property
    def samples(self) -> int:
        return self.runs[-1].end if self.runs else 0

    @property
    def chunk_samples(self) -> int:
        """A number of samples that is quick to handle and small to hold."""
        return max(1, _CHUNK_VALUES // len(self.units))

    def chunks(self, samples: int | None = None) -> Iterator[Chunk]:
        """Every sample in order, at most `samples` at a time. Lost ones are skipped, and counted in `Chunk.gap`."""
        step, reached = samples or self.chunk_samples, 0
        for run in self.runs:
            shift = run.position - run.index
            for index in range(run.index, run.end, step):
                end = min(index + step, run.end)
                yield Chunk.from_array(self.fetch(index + shift, end + shift), index, gap=index - reached)
                reached = end

    def read(self, start: int = 0, stop: int | None = None, *, fill: float = np.nan) -> Floats:
        """The samples as (channels, samples), with `fill` in gaps and past the end."""
        stop = self.samples if stop is None else stop
        data = np.full((len(self.units), stop - start), fill)
        for run in self.runs:
            shift = run.position - run.index
            for index in range(max(start, run.index), min(stop, run.end), self.chunk_samples):
                end = min(index + self.chunk_samples, stop, run.end)
                data[:, index - start : end - start] = self.fetch(index + shift, end + shift)
        return data

    def annotations_with_gaps(self, length: int | None = None) -> list[Annotation]:
        """The annotations for a file of `length` samples, with one more for each stretch that holds no signal."""
        starts = [0, *(run.end for run in self.runs)]
        ends = [*(run.index for run in self.runs), length or self.samples]
        rate_hz = self.montage.rate_hz
        gaps = [
            Annotation(a / rate_hz, (b - a) / rate_hz, NO_SIGNAL) for a, b in zip(starts, ends, strict=True) if b > a
        ]
        return sorted([*self.annotations, *gaps], key=lambda annotation: annotation.onset_s)
