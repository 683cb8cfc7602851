"""Finds jaw clenches."""

from collections import deque

import numpy as np

from ..chunk import Chunk, Floats
from ..errors import UnsupportedMontageError
from ..event import Event
from ..filters import StreamFilter, butterworth
from ..montage import Montage, Role


class JawDetector:
    def __init__(self, montage: Montage, *, sensitivity: float = 1.0) -> None:
        self._rows = montage.rows(Role.EEG, Role.EMG)
        if not self._rows:
            raise UnsupportedMontageError("A clench needs an EEG or EMG channel.")
        self.channels = montage.pick(self._rows).names
        self.held_s: float | None = None
        self.confidence = 1.0
        self._rate_hz = montage.rate_hz
        self._rise = 1 + 2 / sensitivity
        self._filter = StreamFilter(butterworth(montage.rate_hz, low_hz=30, order=4))
        self._levels: deque[Floats] = deque(maxlen=480)
        self._rest = np.full(len(self._rows), np.inf)
        self._start_s: float | None = None

    def process(self, chunk: Chunk) -> list[Event]:
        if chunk.gap:
            self._filter.restart()
        level = self._filter.apply(chunk.data[self._rows]).std(axis=1) + 0.1
        self._levels.append(level)
        if chunk.end // chunk.samples % 16 == 0:
            self._rest = np.quantile(self._levels, 0.3, axis=0)
        rises = (level / self._rest)[chunk.good[self._rows]]
        needed = self._rise if self.held_s is None else self._rise**0.5
        if chunk.gap or not rises.size or np.log(rises + 1e-9).mean() < np.log(needed):
            self._start_s = self.held_s = None
            return []
        if self._start_s is None:
            self._start_s = chunk.index / self._rate_hz
        was, lasted_s = self.held_s, chunk.end / self._rate_hz - self._start_s
        self.held_s = lasted_s if lasted_s >= 0.4 else None
        return [Event("jaw_clench", self._start_s)] if was is None and self.held_s else []
