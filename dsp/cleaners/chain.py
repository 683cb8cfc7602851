"""Cleaners one after another."""

from collections.abc import Sequence

from ..chunk import Chunk
from ..stage import Cleaner


class Chain:
    """A chain of no cleaners passes the signal unchanged."""

    def __init__(self, cleaners: Sequence[Cleaner]) -> None:
        self._cleaners = cleaners
        self.delay_samples = sum(cleaner.delay_samples for cleaner in cleaners)

    def process(self, chunk: Chunk) -> Chunk:
        for cleaner in self._cleaners:
            chunk = cleaner.process(chunk)
        return chunk
