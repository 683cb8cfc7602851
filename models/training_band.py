"""Our networks were trained behind the usual filters, and see that band whatever the user's filters are."""

from ..dsp.chunk import Chunk, Floats
from ..dsp.filters import HIGH_PASS_HZ, Filters, StreamFilter
from ..dsp.montage import Montage


class TrainingBand:
    """Takes signal that has passed `filters` to what two poles at `highpass_hz` and a mains notch would give."""

    def __init__(self, montage: Montage, filters: Filters, highpass_hz: float = HIGH_PASS_HZ) -> None:
        sections = filters.to_two_poles(montage.rate_hz, highpass_hz)
        self._filter = StreamFilter(sections, montage.hop_samples) if len(sections) else None

    def of(self, chunk: Chunk) -> Floats:
        return self._filter.process(chunk).data if self._filter else chunk.data
