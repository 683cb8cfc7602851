"""Measures how far the jaw's muscles are above the wearer's resting level.

A clench is heard all over the head. A raised brow is heard mostly on the forehead, and speech mostly on the chin. So
every witness that the montage has must agree, and the weakest sets the figure.
"""

import math
import re
from statistics import median

import numpy as np

from ..chunk import Chunk, Floats, Mask
from ..errors import UnsupportedMontageError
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
_WITNESS_SLACK_DB = 4.0  # glasgow: in a clench, the weaker of forehead and chin rises by 5 dB or more; in a brow, by 0
_FOREHEAD_SLACK_DB = 6.0
# Electrodes that all lie at the back hear the neck better than the jaw, and those on the temples hear every swallow.
_SITE_MARGIN_DB, _ON_TEMPLE = 3.0, -0.9


class MuscleMeter:
    def __init__(self, montage: Montage) -> None:
        eeg = montage.rows(Role.EEG)
        forehead = [row for row in eeg if (montage.channels[row].site or "").startswith(("Fp", "AF"))]
        scalp = [row for row in eeg if row not in forehead]
        if not scalp:
            scalp, forehead = forehead, []
        scalp = sorted(scalp, key=lambda row: _from_temple(montage.channels[row].site))[:_MOST_ROWS]
        leads = [row for row in montage.rows(Role.EMG) if not _OTHER_MUSCLES.search(montage.channels[row].name)]
        if not scalp and not leads:
            raise UnsupportedMontageError("A clench needs an EEG electrode, or an EMG lead on the jaw or cheek.")
        self.rows = [*scalp, *forehead[:_MOST_ROWS], *leads[:_MOST_ROWS]]
        at_back = all((montage.channels[row].site or "").startswith(("O", "PO", "I")) for row in self.rows)
        on_temples = sum(_from_temple(montage.channels[row].site) < _ON_TEMPLE for row in scalp) >= 2
        self._margin_db = _SITE_MARGIN_DB * (at_back or on_temples)
        self._scalp = slice(len(scalp))
        self._forehead = slice(len(scalp), len(scalp) + len(forehead[:_MOST_ROWS]))
        self._leads = slice(self._forehead.stop, len(self.rows))

        samples = _WINDOW_HOPS * montage.hop_samples
        self._window = SlidingWindow(len(self.rows), samples)
        hz = np.fft.rfftfreq(samples, 1 / montage.rate_hz)
        hz = hz[(hz >= _BAND_EDGES_HZ[0]) & (hz < min(_BAND_EDGES_HZ[-1], HIGHEST_EDGE * montage.rate_hz))]
        phase = 2 * np.pi * np.outer(np.arange(samples) / montage.rate_hz, hz)
        self._waves = np.hstack([np.cos(phase), np.sin(phase)]) * np.hanning(samples)[:, None] * 2 / samples
        band = np.tile(np.digitize(hz, _BAND_EDGES_HZ), 2)
        self._bands = (band[:, None] == np.unique(band)).astype(float)

        self._history_db = np.full((_REST_S * HOPS_PER_SECOND, len(self.rows) + len(scalp)), np.nan)
        self._rest_db = np.full(self._history_db.shape[1], np.nan)
        self._hops = 0

    def read(self, chunk: Chunk) -> float | None:
        """The rise in dB over the last few hops. None while no good electrode has a resting level."""
        good = chunk.good[self.rows]
        parts = self._window.push(chunk.data[self.rows]) @ self._waves
        # Less their mean, the electrodes no longer hear the reference, which on some headsets lies on the brow.
        can_subtract = good[self._scalp] & (good[self._scalp].sum() >= 3)
        mean = can_subtract @ parts[self._scalp] / max(1, can_subtract.sum())
        power = np.square(np.vstack([parts, parts[self._scalp] - mean])) @ self._bands
        level_db = 10 * np.log10(power + _LEAST_POWER_UV2).mean(axis=1)
        rise_db = self._over_rest(level_db, np.concatenate([good, can_subtract])).tolist()

        scalp, forehead, leads, local = (
            sorted(db for db in rise_db[part] if not math.isnan(db))
            for part in (self._scalp, self._forehead, self._leads, slice(len(self.rows), None))
        )
        # The louder half of the scalp, since many people clench on one side.
        witnesses = [median(each) for each in (scalp[len(scalp) // 2 :] if len(scalp) > 3 else scalp, local) if each]
        witnesses += leads[-1:]
        if not witnesses:
            return None
        brow_db = max(0.0, median(forehead) - max(witnesses) - _FOREHEAD_SLACK_DB) if forehead else 0.0
        return min(max(witnesses), min(witnesses) + _WITNESS_SLACK_DB) - brow_db - self._margin_db

    def _over_rest(self, level_db: Floats, usable: Mask) -> Floats:
        """Not a number where an electrode is bad or new."""
        level_db = np.where(usable, level_db, np.nan)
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
