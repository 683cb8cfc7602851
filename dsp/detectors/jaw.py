"""Finds jaw clenches: muscle that rises suddenly, far above the wearer's resting level, and stays there.

A clench is heard all over the head. A raised brow is heard mostly on the forehead, and speech mostly on the chin. So
every group of channels that the montage has must agree, and the weakest sets the figure.
"""

import math
import re
from collections import deque
from statistics import fmean, median

import numpy as np

from ..chunk import Chunk, Floats, Mask
from ..errors import UnsupportedMontageError
from ..event import Event
from ..filters import HIGHEST_EDGE
from ..montage import HOPS_PER_SECOND, Montage, Role
from ..sites import POSITIONS
from ..window import SlidingWindow

_BAND_EDGES_HZ = np.array([26, 40, 56, 72, 98])  # averaged in dB, so that a tone in one band hides nothing
_WINDOW_HOPS = 3
_MOST_ROWS = 8
_OTHER_MUSCLES = re.compile(r"neck|trap|arm|hand|wrist|leg|tib|brow|frontal", re.IGNORECASE)
_LEAST_POWER_UV2 = 0.3  # on a very quiet amplifier, a trace of tension would otherwise be a great rise

_REST_S, _LEAST_REST_S, _REST_QUANTILE = 30, 2, 0.3
_WEAKEST_SLACK_DB = 4.0  # glasgow: in a clench, the weaker of forehead and chin rises by 5 dB or more; in a brow, by 0
_FOREHEAD_SLACK_DB = 6.0
# Electrodes that all lie at the back hear the neck better than the jaw, and those on the temples hear every swallow.
_SITE_MARGIN_DB, _ON_TEMPLE = 3.0, -0.9

# In glasgow, mcgill_jaw and pieeg_chew, firm clenches rise by 13-28 dB, and fidgeting seldom by 12.
_CLENCH_DB, _COMMAND_DB, _FIRM_DB = 10.5, 13.0, 19.0
_SUDDEN_DB = 7.0  # over the quietest of the hops just before: tension creeps up, and a clench jumps
_RELEASE_DB = 9.0  # under the clench's own level, so that the pauses of chewing end it
_FEW_CHANNELS, _FEW_CHANNELS_RELEASE_DB = 2, 12.0  # their level flickers more
_SMOOTHING_HOPS, _ONSET_HOPS, _BEFORE_HOPS, _LEVEL_HOPS = 2, 6, 10, 12
_CONFIDENCE_SLOPE_DB = 2.0
_STEADY_DB, _STEADY_HOPS = 4.0, 3  # a clench has a plateau, and a swallow or a turn of the head swells and fades


class JawDetector:
    """`held_s` is how long the present clench has lasted. `confidence` passes 0.5 when it is firm enough to obey.

    `muscle_db` is how far the last hops stood above rest, whatever the sensitivity. `fault` is what else is amiss.
    """

    def __init__(self, montage: Montage, *, sensitivity: float = 1.0) -> None:
        self.meter = MuscleMeter(montage)
        self.channels = montage.pick(self.meter.rows).names
        self.held_s: float | None = None
        self.confidence = 0.0
        self.fault: str | None = None
        self._rate_hz, self._hop_s = montage.rate_hz, montage.hop_samples / montage.rate_hz
        self.sensitivity = sensitivity
        self.level = self.muscle_db = 0.0
        self._release_db = _RELEASE_DB if len(self.channels) > _FEW_CHANNELS else _FEW_CHANNELS_RELEASE_DB
        self._latest_db: deque[float] = deque(maxlen=_SMOOTHING_HOPS)
        self._recent_db: deque[float] = deque(maxlen=_BEFORE_HOPS + _ONSET_HOPS)
        self._clench_db: deque[float] = deque(maxlen=_LEVEL_HOPS)
        self._start_s = 0.0

    def process(self, chunk: Chunk) -> list[Event]:
        rise_db = self.meter.read(chunk)
        self.muscle_db = rise_db or 0.0
        if rise_db is None or chunk.gap:
            self._latest_db.clear()
            self._recent_db.clear()
            self.held_s = None
            return []
        self._latest_db.append(rise_db * math.sqrt(self.sensitivity))
        self._recent_db.append(fmean(self._latest_db))
        self.level = (max(0.0, self._recent_db[-1]) / _COMMAND_DB) ** 2
        now_s = chunk.end / self._rate_hz
        if self.held_s is not None:
            self._follow(now_s)
            return []
        return self._look_for_onset(now_s)

    def _look_for_onset(self, now_s: float) -> list[Event]:
        if self._recent_db[-1] < _CLENCH_DB / 2:
            return []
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
        levels_db = np.convolve(self._clench_db, np.ones(_STEADY_HOPS) / _STEADY_HOPS, "valid")
        is_steady = np.ptp(levels_db) <= _STEADY_DB * math.sqrt(self.sensitivity) * max(1.0, level_db / _FIRM_DB) ** 2
        self.fault = None if is_steady else "Clench more steadily"
        self.confidence = (1 + math.tanh((level_db - _COMMAND_DB) / (2 * _CONFIDENCE_SLOPE_DB))) / 2


class MuscleMeter:
    def __init__(self, montage: Montage) -> None:
        eeg = montage.rows(Role.EEG)
        forehead = [row for row in eeg if (montage.channels[row].site or "").startswith(("Fp", "AF"))]
        scalp = [row for row in eeg if row not in forehead]
        if not scalp:
            scalp, forehead = forehead, []
        scalp = sorted(scalp, key=lambda row: _from_temple(montage.channels[row].site))[:_MOST_ROWS]
        emg = [row for row in montage.rows(Role.EMG) if not _OTHER_MUSCLES.search(montage.channels[row].name)]
        if not scalp and not emg:
            raise UnsupportedMontageError("A clench needs an EEG electrode, or an EMG channel on the jaw or cheek.")
        self.rows = [*scalp, *forehead[:_MOST_ROWS], *emg[:_MOST_ROWS]]
        at_back = all((montage.channels[row].site or "").startswith(("O", "PO", "I")) for row in self.rows)
        on_temples = sum(_from_temple(montage.channels[row].site) < _ON_TEMPLE for row in scalp) >= 2
        self._margin_db = _SITE_MARGIN_DB * (at_back or on_temples)
        self._scalp = slice(len(scalp))
        self._forehead = slice(len(scalp), len(scalp) + len(forehead[:_MOST_ROWS]))
        self._emg = slice(self._forehead.stop, len(self.rows))

        samples = _WINDOW_HOPS * montage.hop_samples
        self._window = SlidingWindow(len(self.rows), samples)
        hz = np.fft.rfftfreq(samples, 1 / montage.rate_hz)
        hz = hz[(hz >= _BAND_EDGES_HZ[0]) & (hz < min(_BAND_EDGES_HZ[-1], HIGHEST_EDGE * montage.rate_hz))]
        phase = 2 * np.pi * np.outer(np.arange(samples) / montage.rate_hz, hz)
        self._waves = np.hstack([np.cos(phase), np.sin(phase)]) * np.hanning(samples)[:, None] * 2 / samples
        band = np.tile(np.digitize(hz, _BAND_EDGES_HZ), 2)
        self._bands = (band[:, None] == np.unique(band)).astype(float)
        self._mean_db = np.full(self._bands.shape[1], 10 / self._bands.shape[1])
        self._derive(np.ones(len(montage.channels), dtype=bool))
        self.hears_whole_scalp = False

        self._history_db = np.full((_REST_S * HOPS_PER_SECOND, len(self.rows) + len(scalp)), np.nan)
        self._rest_db = np.full(self._history_db.shape[1], np.nan)
        self._hops = 0

    def read(self, chunk: Chunk) -> float | None:
        """The rise in dB over the last few hops. None while no good electrode has a resting level."""
        if chunk.good.tobytes() != self._good:
            self._derive(chunk.good)
        window = self._window.push(chunk.data.take(self.rows, axis=0))
        power = np.square(self._derivations @ (window @ self._waves)) @ self._bands
        rise_db = self._over_rest(np.log10(power + _LEAST_POWER_UV2) @ self._mean_db + self._unusable).tolist()

        scalp, forehead, emg, local = (
            sorted([db for db in rise_db[part] if not math.isnan(db)])
            for part in (self._scalp, self._forehead, self._emg, slice(len(self.rows), None))
        )
        self.hears_whole_scalp = bool(local)
        # The louder half of the scalp, since many people clench on one side.
        groups_db = [median(each) for each in (scalp[len(scalp) // 2 :] if len(scalp) > 3 else scalp, local) if each]
        groups_db += emg[-1:]
        if not groups_db:
            return None
        brow_db = max(0.0, median(forehead) - max(groups_db) - _FOREHEAD_SLACK_DB) if forehead else 0.0
        return min(max(groups_db), min(groups_db) + _WEAKEST_SLACK_DB) - brow_db - self._margin_db

    def _derive(self, good: Mask) -> None:
        """Each electrode, and then the scalp's less their mean: those do not hear a reference that lies on the brow."""
        self._good, good = good.tobytes(), good[self.rows]
        can_subtract = good[self._scalp] & (good[self._scalp].sum() >= 3)
        single = np.eye(len(self.rows))
        mean = can_subtract @ single[self._scalp] / max(1, can_subtract.sum())
        self._derivations = np.vstack([single, single[self._scalp] - mean])
        self._unusable = np.where(np.concatenate([good, can_subtract]), 0.0, np.nan)

    def _over_rest(self, level_db: Floats) -> Floats:
        """Not a number where an electrode is bad or new."""
        self._history_db[self._hops % len(self._history_db)] = level_db
        self._hops += 1
        if self._hops % HOPS_PER_SECOND == 0:
            counts = np.isfinite(self._history_db).sum(axis=0)
            quiet = np.sort(self._history_db, axis=0)[(_REST_QUANTILE * counts).astype(int), np.arange(len(counts))]
            self._rest_db = np.where(counts >= _LEAST_REST_S * HOPS_PER_SECOND, quiet, np.nan)
        return level_db - self._rest_db


def _from_temple(site: str | None) -> float:
    """Least over the temporal muscles."""
    return -abs(POSITIONS[site][0]) if site else 0.0
