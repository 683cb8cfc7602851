"""The pipeline's filters: the user's band for the output, and a fixed one for the detectors.

A cleaner tells muscle by its high frequencies, so a low-pass under the usual 100 Hz is applied after cleaning. What
comes out is what one filter with the user's edges would give.
"""

from dataclasses import replace

import numpy as np

from ...dsp.chunk import Chunk
from ...dsp.filters import LOW_PASS_HZ, LOW_PASS_ORDER, Filters, StreamFilter, butterworth, moved_edge
from ...dsp.montage import Montage
from .cleaning import Aligned


class Filtering:
    def __init__(self, montage: Montage, filters: Filters) -> None:
        rate_hz, hop = montage.rate_hz, montage.hop_samples
        self.cleaner_filters = replace(filters, lowpass_hz=max(filters.lowpass_hz, LOW_PASS_HZ))
        self._before_cleaning = StreamFilter(self.cleaner_filters.sections(rate_hz), hop)
        detector_filters = Filters(mains_hz=filters.mains_hz or None)
        is_shared = detector_filters == self.cleaner_filters
        self._before_detection = None if is_shared else StreamFilter(detector_filters.sections(rate_hz))
        self._after_cleaning = None
        if filters.band_hz(rate_hz) != self.cleaner_filters.band_hz(rate_hz):
            edges_hz = (LOW_PASS_HZ, filters.lowpass_hz)
            applied, wanted = (butterworth(rate_hz, high_hz=hz, order=LOW_PASS_ORDER) for hz in edges_hz)
            self._after_cleaning = StreamFilter(moved_edge(applied, wanted))

    def before_cleaning(self, raw: Chunk) -> Chunk:
        return self._before_cleaning.process(raw)

    def before_detection(self, raw: Chunk, before_cleaning: Chunk) -> Chunk:
        return self._before_detection.process(raw) if self._before_detection else before_cleaning

    def after_cleaning(self, piece: Aligned) -> Aligned:
        if self._after_cleaning is None:
            return piece
        both = self._after_cleaning.process(piece.clean.with_data(np.vstack([piece.filtered, piece.clean.data])))
        filtered, clean = np.split(both.data, 2)
        return piece._replace(filtered=filtered, clean=piece.clean.with_data(clean))
