"""Finds closed eyes by the rise of the alpha rhythm (Berger 1929), against what this wearer shows with open eyes.

Alpha also comes in bursts while the eyes are open. So evidence is summed over time, as in Page's cumulative sum test,
and only what exceeds the wearer's own bursts counts: strong alpha is believed quickly, weak alpha slowly, and someone
whose open-eye alpha swings widely needs more. A blink or a glance shows that the eyes are open, whatever alpha does.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from ..chunk import Chunk
from ..event import Event
from ..montage import HOPS_PER_SECOND, Montage
from .eyes_closed_alpha import HOPS_PER_READING, AlphaMeter, Reading

_READINGS_PER_S = HOPS_PER_SECOND // HOPS_PER_READING
_OPEN_MEMORY_S, _LEAST_OPEN_S = 60, 4
_LAG_S = 0.5  # a reading describes the last second

# Evidence is in dB x seconds. Set on eegmmidb, ssvep_exo, dsi24, eeglab and eeghacker.
_LEAST_MARGIN_DB, _BURST_QUANTILE = 4.0, 0.85
_NEW_WEARER_DB = 1.5  # more margin at first, when little is known of the open eyes
_DISTURBED_DB = 4.0
_MOST_EXCESS_DB = 9.0  # so that one great burst is never enough
_CLOSED_EVIDENCE, _COMMAND_EVIDENCE, _OPEN_EVIDENCE = 9.0, 19.0, 9.0
_COMMAND_MEMORY_S = 10  # drowsiness raises alpha a little for long, and must not add up to a command
_MOVEMENT_EVIDENCE = 3.5  # per reading; a blink lasts about three
_CLOSING_S = 1.0  # closing the lids is itself a movement
_LEAST_HOLD_S = 2.5
_SAME_CLOSURE_S = 6.0  # alpha that returns this soon, with no sign of the lids, may only have paused


@dataclass
class _Rise:
    """A spell of raised alpha, which may turn out to be a closure."""

    start_s: float
    last_high_s: float
    may_command: bool
    closed: bool = False
    obeyed: bool = False
    readings: list[Reading] = field(default_factory=list)
    excess: deque[float] = field(default_factory=lambda: deque(maxlen=_COMMAND_MEMORY_S * _READINGS_PER_S))
    high_db: deque[float] = field(default_factory=lambda: deque(maxlen=_COMMAND_MEMORY_S * _READINGS_PER_S))
    doubt: float = 0.0
    lids_moved: bool = False


class EyesClosedDetector:
    """`held_s` is how long the eyes have surely been closed. `confidence` passes 0.5 when that is safe to obey."""

    def __init__(self, montage: Montage, *, sensitivity: float = 1.0) -> None:
        self._meter = AlphaMeter(montage)
        self.channels = montage.pick(self._meter.rows).names
        self.held_s: float | None = None
        self.confidence = 0.0
        self._rate_hz, self._gain = montage.rate_hz, math.sqrt(sensitivity)
        self._open: deque[Reading] = deque(maxlen=_OPEN_MEMORY_S * _READINGS_PER_S)
        self._usual_db, self._margin_db = math.inf, _LEAST_MARGIN_DB
        self._rows: tuple[int, ...] = ()
        self._rise: _Rise | None = None
        self._commands_from_s = 0.0
        self._hops = 0

    def process(self, chunk: Chunk) -> list[Event]:
        events = []
        if chunk.gap:
            self._hops, events = 0, self._lose_sight(chunk.index / self._rate_hz)
        self._meter.push(chunk)
        self._hops += 1
        if self._hops % HOPS_PER_READING or self._hops < HOPS_PER_SECOND:
            return events
        now_s, reading = chunk.end / self._rate_hz, self._meter.read(chunk.good)
        if reading is None:
            return self._lose_sight(now_s)
        if reading.rows != self._rows:
            events = self._lose_sight(now_s)
            self._rows, self._usual_db = reading.rows, math.inf
            self._open.clear()
        if self._hops % HOPS_PER_SECOND == 0:
            self._sum_up_open_eyes()
        return events + self._judge(reading, now_s)

    def _sum_up_open_eyes(self) -> None:
        known_s = len(self._open) / _READINGS_PER_S
        if known_s >= _LEAST_OPEN_S:
            alpha_db, flanks_db = np.array([(reading.alpha_db, reading.flanks_db) for reading in self._open]).T
            still = flanks_db <= np.median(flanks_db) + _DISTURBED_DB
            self._usual_db, burst_db = np.quantile(alpha_db[still], [0.5, _BURST_QUANTILE]).tolist()
            margin_db = max(_LEAST_MARGIN_DB, burst_db - self._usual_db)
            self._margin_db = margin_db + _NEW_WEARER_DB * _LEAST_OPEN_S / known_s

    def _judge(self, reading: Reading, now_s: float) -> list[Event]:
        # Movement and muscle raise the neighbouring bands too, so alpha counts only as far as it stands out from them.
        rise_db = self._gain * (reading.alpha_db - max(self._usual_db, reading.flanks_db))
        excess_db = min(rise_db - self._margin_db, _MOST_EXCESS_DB)
        if self._rise is None:
            if excess_db <= 0:
                if reading.eyes_moved:
                    self._commands_from_s = 0.0
                self._open.append(reading)
                return []
            self._rise = _Rise(now_s, now_s, may_command=now_s >= self._commands_from_s)
        rise = self._rise
        moved = reading.eyes_moved and now_s - rise.start_s > _CLOSING_S
        rise.excess.append(excess_db / _READINGS_PER_S - _MOVEMENT_EVIDENCE * moved)
        if excess_db > 0:
            rise.high_db.append(rise_db)
        if rise.closed:
            return self._follow_closure(rise, rise_db, moved, now_s)
        rise.readings.append(reading)
        if moved or sum(rise.excess) <= 0 or len(rise.readings) > _COMMAND_MEMORY_S * _READINGS_PER_S:
            self._open.extend(rise.readings)
            self._rise = None
        elif sum(rise.excess) >= _CLOSED_EVIDENCE:
            rise.closed, rise.last_high_s = True, now_s
            return [Event("eyes_closed", rise.start_s - _LAG_S)]
        return []

    def _follow_closure(self, rise: _Rise, rise_db: float, moved: bool, now_s: float) -> list[Event]:
        shortfall_db = min(fmean(rise.high_db) / 2 - rise_db, _MOST_EXCESS_DB)
        rise.doubt = max(0.0, rise.doubt + shortfall_db / _READINGS_PER_S + _MOVEMENT_EVIDENCE * moved)
        rise.lids_moved = moved or (rise.lids_moved and rise.doubt > 0)
        if rise.doubt >= _OPEN_EVIDENCE:
            if rise.may_command and not rise.obeyed:
                self._open.extend(rise.readings)
            elif not rise.lids_moved:
                self._commands_from_s = rise.last_high_s + _SAME_CLOSURE_S
            return self._end(rise.last_high_s - _LAG_S)
        if rise.doubt == 0:
            rise.last_high_s = now_s
        if shortfall_db < 0 and not rise.lids_moved and rise.may_command:
            self.held_s = now_s - rise.start_s
            self.confidence = 1 - 0.5 ** (max(0.0, sum(rise.excess)) / _COMMAND_EVIDENCE)
            rise.obeyed |= self.confidence >= 0.5 and self.held_s >= _LEAST_HOLD_S
        return []

    def _lose_sight(self, now_s: float) -> list[Event]:
        """Every `eyes_closed` gets its `eyes_open`, even when the signal is lost in between."""
        if self._rise and self._rise.closed:
            self._commands_from_s = now_s + _SAME_CLOSURE_S
            return self._end(now_s)
        self._rise = None
        return []

    def _end(self, time_s: float) -> list[Event]:
        self._rise, self.held_s, self.confidence = None, None, 0.0
        return [Event("eyes_open", time_s)]
