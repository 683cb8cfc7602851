"""A run of consecutive samples. The sample index is the clock."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive samples of a stream, and their place in it. It is what `Pipeline.process` takes.

    Attributes
    ----------
    data : ndarray, shape (channels, samples)
        The signal, in microvolts.
    index : int
        The first sample's number from the stream's start. Lost samples count, so a jump in `index` is a gap.
    good : ndarray of bool, shape (channels,)
        The electrodes that a stage may rely on.
    gap : int
        How many samples were lost just before the first.

    Examples
    --------
    >>> import numpy as np
    >>> from eegsieve import Chunk
    >>> chunk = Chunk.from_array(np.zeros((8, 50)), index=250)
    >>> chunk.samples, chunk.end
    (50, 300)
    """

    data: Floats
    index: int
    good: Mask
    gap: int = 0

    @classmethod
    def from_array(cls, data: Floats, index: int = 0, *, gap: int = 0) -> "Chunk":
        """A chunk of (channels, samples) in microvolts, with every channel good."""
        return cls(data, index, np.ones(len(data), dtype=bool), gap)

    @property
    def samples(self) -> int:
        return self.data.shape[1]

    @property
    def end(self) -> int:
        """The index after the last sample."""
        return self.index + self.data.shape[1]

    def with_data(self, data: Floats) -> "Chunk":
        return Chunk(data, self.index, self.good, self.gap)

    def with_good(self, good: Mask) -> "Chunk":
        return Chunk(self.data, self.index, good, self.gap)
