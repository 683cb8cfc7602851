"""The preallocated buffer between the source's thread and the worker."""

import numpy as np

from ..dsp.chunk import Chunk
from .timing.runs import unbroken_runs


class RingBuffer:
    """Keeps the newest `capacity` samples with their indices. What it drops shows as a gap in what is read.

    `overruns` counts the times that the reader has fallen behind. The caller does the locking.
    """

    def __init__(self, channels: int, capacity: int) -> None:
        self._data = np.empty((channels, capacity))
        self._indices = np.empty(capacity, dtype=np.int64)
        self._capacity = capacity
        self._written = 0
        self._read = 0
        self._next_index = 0
        self._overrunning = False
        self.overruns = 0

    def write(self, chunk: Chunk) -> None:
        kept = min(chunk.samples, self._capacity)
        self._written += chunk.samples
        slots = np.arange(self._written - kept, self._written) % self._capacity
        self._data[:, slots] = chunk.data[:, chunk.samples - kept :]
        self._indices[slots] = np.arange(chunk.end - kept, chunk.end)
        if self._written - self._read > self._capacity:
            self._read = self._written - self._capacity
            self.overruns += not self._overrunning
            self._overrunning = True

    def read(self, end: int) -> list[Chunk]:
        """Take out the samples with an index below `end`, as one chunk for each unbroken run."""
        slots = np.arange(self._read, self._written) % self._capacity
        slots = slots[: np.searchsorted(self._indices[slots], end)]
        if not len(slots):
            return []
        chunks = unbroken_runs(self._data[:, slots], self._indices[slots], self._next_index)
        self._read += len(slots)
        self._next_index = chunks[-1].end
        self._overrunning = False
        return chunks
