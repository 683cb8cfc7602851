"""How long each electrode has held one value, which no living one does."""

import numpy as np

from .chunk import Floats


class Stillness:
    """`samples` counts for each channel, in whole hops."""

    def __init__(self, channels: int) -> None:
        self.samples = np.zeros(channels, dtype=int)

    def push(self, raw: Floats) -> bool:
        """Take a hop, and say whether any channel was still throughout it."""
        if not np.count_nonzero(raw[:, 0] == raw[:, -1]):
            self.samples[:] = 0
            return False
        self.samples = (self.samples + raw.shape[1]) * (raw == raw[:, :1]).all(axis=1)
        return bool(self.samples.any())
