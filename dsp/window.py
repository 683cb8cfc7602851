"""Short histories of a stream."""

import numpy as np

from .chunk import Floats


def hop_windows(data: Floats, samples: int, hop: int) -> Floats:
    """(channels, time) as a view of (windows, channels, samples), a hop apart. It is cheaper than NumPy's own."""
    data = np.ascontiguousarray(data)
    shape = ((data.shape[1] - samples) // hop + 1, len(data), samples)
    return np.ndarray(shape, data.dtype, data, strides=(hop * data.itemsize, *data.strides))


def joined(hops: Floats) -> Floats:
    """(hops, channels, samples) end to end, as (channels, time)."""
    return hops.swapaxes(0, 1).reshape(hops.shape[1], -1)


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
        buffer, length, end, count = self._buffer, self._length, self._end, data.shape[1]
        if count > length:
            data, count = data[:, -length:], length
        if end + count > buffer.shape[1]:
            buffer[:, :length], end = self.data, length
        end = self._end = end + count
        buffer[:, end - count : end] = data
        return buffer[:, end - length : end]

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
