"""Finds jaw clenches: muscle that rises suddenly, far above the wearer's resting level, and stays there."""

import math
from collections import deque
from statistics import fmean

from ..chunk import Chunk
from ..event import Event
from ..montage import Montage
from .jaw_muscle import MuscleMeter

# In glasgow, mcgill_jaw and pieeg_chew, firm clenches rise by 13-28 dB, and fidgeting seldom by 12.
_CLENCH_DB, _COMMAND_DB = 10.5, 13.0
_SUDDEN_DB = 7.0  # over the quietest of the hops just before: tension creeps up, and a clench jumps
_RELEASE_DB = 9.0  # under the clench's own level, so that the pauses of chewing end it
_FEW_CHANNELS, _FEW_CHANNELS_RELEASE_DB = 2, 12.0  # their level flickers more
_SMOOTHING_HOPS, _ONSET_HOPS, _BEFORE_HOPS, _LEVEL_HOPS = 2, 6, 10, 12
_CONFIDENCE_SLOPE_DB = 2.0


class JawDetector:
    """`held_s` is how long the present clench has lasted. `confidence` passes 0.5 when it is firm enough to obey."""

    def __init__(self, montage: Montage, *, sensitivity: float = 1.0) -> None:
        self._meter = MuscleMeter(montage)
        self.channels = montage.pick(self._meter.rows).names
        self.held_s: float | None = None
        self.confidence = 0.0
        self._rate_hz, self._hop_s = montage.rate_hz, montage.hop_samples / montage.rate_hz
        self._gain = math.sqrt(sensitivity)
        self._release_db = _RELEASE_DB if len(self.channels) > _FEW_CHANNELS else _FEW_CHANNELS_RELEASE_DB
        self._latest_db: deque[float] = deque(maxlen=_SMOOTHING_HOPS)
        self._recent_db: deque[float] = deque(maxlen=_BEFORE_HOPS + _ONSET_HOPS)
        self._clench_db: deque[float] = deque(maxlen=_LEVEL_HOPS)
        self._start_s = 0.0

    def process(self, chunk: Chunk) -> list[Event]:
        rise_db = self._meter.read(chunk)
        if rise_db is None or chunk.gap:
            self._latest_db.clear()
            self._recent_db.clear()
            self.held_s = None
            return []
        self._latest_db.append(rise_db * self._gain)
        self._recent_db.append(fmean(self._latest_db))
        now_s = chunk.end / self._rate_hz
        if self.held_s is not None:
            self._follow(now_s)
            return []
        return self._look_for_onset(now_s)

    def _look_for_onset(self, now_s: float) -> list[Event]:
        recent_db = list(self._recent_db)
        before_db, onset_db = recent_db[:-_ONSET_HOPS], recent_db[-_ONSET_HOPS:]
        level_db = fmean(onset_db)
        if not before_db or level_db < max(_CLENCH_DB, min(before_db) + _SUDDEN_DB):
            return []
        if min(onset_db) < level_db / 2:
            return []
        self._start_s = now_s - (_ONSET_HOPS + 1) * self._hop_s
        self._clench_db = deque(onset_db[:-1], _LEVEL_HOPS)
        self._follow(now_s)
        return [Event("jaw_clench", self._start_s)]

    def _follow(self, now_s: float) -> None:
        self._clench_db.append(self._recent_db[-1])
        level_db = fmean(self._clench_db)
        paused = self._latest_db[-1] < level_db - self._release_db
        if paused or self._recent_db[-1] < max(level_db, _CLENCH_DB) / 2:
            self.held_s = None
            self._recent_db = deque([min(self._latest_db)], self._recent_db.maxlen)
            return
        self.held_s = now_s - self._start_s
        self.confidence = (1 + math.tanh((level_db - _COMMAND_DB) / (2 * _CONFIDENCE_SLOPE_DB))) / 2
