"""A run of consecutive samples. The sample index is the clock."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Chunk:
    """Samples as (channels, samples), in microvolts.

    `index` numbers the first sample from the stream's start, lost samples included, and `gap` is how many were lost
    just before it. `good` marks, per channel, the electrodes that a stage may rely on.
    """

    data: Floats
    index: int
    good: Mask
    gap: int = 0

    @classmethod
    def from_array(cls, data: Floats, index: int = 0, *, gap: int = 0) -> "Chunk":
        return cls(data, index, np.ones(len(data), dtype=bool), gap)

    @property
    def samples(self) -> int:
        return self.data.shape[1]

    @property
    def end(self) -> int:
        """The index after the last sample."""
        return self.index + self.samples

    def with_data(self, data: Floats) -> "Chunk":
        return Chunk(data, self.index, self.good, self.gap)

    def with_good(self, good: Mask) -> "Chunk":
        return Chunk(self.data, self.index, good, self.gap)
