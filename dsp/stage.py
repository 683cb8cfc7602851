"""The two kinds of stage. The pipeline feeds both whole hops, so that the source's chunking changes no result."""

from typing import Protocol

from .chunk import Chunk
from .event import Event


class Cleaner(Protocol):
    """Takes a hop of filtered EEG, EOG and EMG rows, and returns as many samples, `delay_samples` late.

    EOG and EMG rows come back delayed and otherwise unchanged. The input is never modified. What comes out during the
    first `delay_samples` of a stream, or after a gap, is discarded. One that `takes_many_hops` may be given
    several hops at once, and must return what it would for them one by one.
    """

    delay_samples: int
    takes_many_hops: bool

    def process(self, chunk: Chunk) -> Chunk: ...


class Detector(Protocol):
    """Takes a hop, and returns the events that it has just become sure of."""

    def process(self, chunk: Chunk) -> list[Event]: ...
