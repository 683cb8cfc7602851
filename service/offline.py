"""The pipeline without the server: on a NumPy array, or on an MNE `Raw`."""

from collections.abc import Iterable, Iterator

from ..dsp.chunk import Chunk
from .pipeline import Output, Pipeline


def run_pipeline(pipeline: Pipeline, chunks: Iterable[Chunk]) -> Iterator[Output]:
    yield from map(pipeline.process, chunks)
    yield pipeline.finish()
