"""Cleaners one after another, or on some of the channels."""

from collections.abc import Sequence

from ..chunk import Chunk
from ..stage import Cleaner
from ..window import DelayLine


class Chain:
    """A chain of no cleaners passes the signal unchanged."""

    def __init__(self, cleaners: Sequence[Cleaner]) -> None:
        self._cleaners = cleaners
        self.delay_samples = sum(cleaner.delay_samples for cleaner in cleaners)
        self.takes_many_hops = all(cleaner.takes_many_hops for cleaner in cleaners)

    def process(self, chunk: Chunk) -> Chunk:
        for cleaner in self._cleaners:
            chunk = cleaner.process(chunk)
        return chunk


class OnRows:
    """The cleaner sees only `rows` of all the `channels`. The others are delayed."""

    def __init__(self, cleaner: Cleaner, rows: list[int], channels: int) -> None:
        self._cleaner, self._rows = cleaner, rows
        self.delay_samples = cleaner.delay_samples
        self.takes_many_hops = cleaner.takes_many_hops
        self._late = DelayLine(channels, self.delay_samples)

    def process(self, chunk: Chunk) -> Chunk:
        data = self._late.push(chunk.data).copy()
        picked = Chunk(chunk.data[self._rows], chunk.index, chunk.good[self._rows], chunk.gap)
        data[self._rows] = self._cleaner.process(picked).data
        return chunk.with_data(data)
