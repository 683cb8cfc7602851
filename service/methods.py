"""The cleaners behind `--method`."""

from pathlib import Path

from ..dsp.chunk import Chunk
from ..dsp.montage import Montage
from ..dsp.stage import Cleaner


class Unchanged:
    delay_samples = 0

    def process(self, chunk: Chunk) -> Chunk:
        return chunk


def build_cleaner(method: str, montage: Montage, *, model: Path | None = None) -> Cleaner:
    return Unchanged()
