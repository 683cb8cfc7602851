"""Finds closed eyes by the alpha rhythm."""

from collections import deque

import numpy as np

from ..chunk import Chunk
from ..event import Event
from ..montage import Montage
from .eyes_closed_alpha import HOPS_PER_READING, AlphaMeter


class EyesClosedDetector:
    def __init__(self, montage: Montage, *, sensitivity: float = 1.0) -> None:
        self._meter = AlphaMeter(montage)
        self.channels = montage.pick(self._meter._rows).names
        self.held_s: float | None = None
        self.confidence = 0.0
        self._rate_hz, self._sensitivity = montage.rate_hz, sensitivity
        self._open_db: deque[float] = deque(maxlen=480)
        self._run: list[float] = []
        self._start_s = 0.0
        self._hops = 0

    def process(self, chunk: Chunk) -> list[Event]:
        self._meter.push(chunk)
        self._hops += 1
        if self._hops % HOPS_PER_READING or self._hops < 16:
            return []
        now_s, reading = chunk.end / self._rate_hz, self._meter.read(chunk.good)
        rise_db = reading.alpha_db - float(np.median(self._open_db)) if reading and len(self._open_db) > 24 else 0.0
        if not reading or rise_db < 4 or reading.alpha_db - reading.flanks_db < 5:
            if reading:
                self._open_db.append(reading.alpha_db)
            was, self.held_s, self._run = self.held_s, None, []
            return [] if was is None else [Event("eyes_open", now_s - 0.5)]
        if not self._run:
            self._start_s = now_s - 0.5
        self._run.append(rise_db)
        if len(self._run) < 12:
            return []
        was, self.held_s = self.held_s, now_s - self._start_s
        self.confidence = min(1.0, float(np.mean(self._run[-24:])) * self._sensitivity / 18) * reading.at_back
        return [Event("eyes_closed", self._start_s)] if was is None else []
