"""Short histories of a stream."""

import numpy as np

from .chunk import Floats


class SlidingWindow:
    """The latest samples, zeros at first. It slides along a longer buffer, so that a push seldom copies the rest."""

    def __init__(self, channels: int, samples: int) -> None:
        self._length = samples
        self._buffer = np.zeros((channels, 3 * samples))
        self._end = samples

    @property
    def data(self) -> Floats:
        """A (channels, samples) view, valid until the next push."""
        return self._buffer[:, self._end - self._length : self._end]

    def push(self, data: Floats) -> Floats:
        data = data[:, -self._length :]
        count = data.shape[1]
        if self._end + count > self._buffer.shape[1]:
            self._buffer[:, : self._length] = self.data
            self._end = self._length
        self._buffer[:, self._end : self._end + count] = data
        self._end += count
        return self.data

    def clear(self) -> None:
        self._buffer[:] = 0


class DelayLine:
    """Returns what it was given `samples` samples ago."""

    def __init__(self, channels: int, samples: int) -> None:
        self._held = np.zeros((channels, samples))

    def push(self, data: Floats) -> Floats:
        joined = np.concatenate([self._held, data], axis=1)
        self._held = joined[:, data.shape[1] :]
        return joined[:, : data.shape[1]]
