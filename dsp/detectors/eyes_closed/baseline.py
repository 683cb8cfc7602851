"""What a wearer's alpha does while the eyes are open, and how far a reading stands above that."""

import math
from collections import deque
from collections.abc import Iterable
from itertools import chain

import numpy as np

from .alpha import READINGS_PER_S, Reading

_MEMORY_S, _LEAST_S, _LATEST_S = 60, 6, 4
_NEW_WEARER_DB = 1.2  # more margin at first, fading as the open eyes become known
_BURST_READINGS = 12  # open-eye bursts last about 1.5 s
_COMMON_SD_DB, _COMMON_SD_WORTH = 1.5, 8 * READINGS_PER_S
_WIDEST_DB = 5.0
# Contrast also rises when noise in the outer bands stops, or when all bands rise at once. Neither is alpha.
_ALPHA_SLACK_DB, _LEAST_PROMINENCE_DB = 1.5, 3.0


class Baseline:
    """`drop_db` is how far the last few seconds lie under the rest, as they do if the eyes were closed at first."""

    def __init__(self) -> None:
        self._levels_db: deque[tuple[float, float]] = deque(maxlen=_MEMORY_S * READINGS_PER_S)
        self._alpha_db = self._contrast_db = math.inf
        self._sd_db = _COMMON_SD_DB
        self._unsummed = 0
        self.drop_db = 0.0

    def rise(self, reading: Reading) -> float:
        """In standard deviations of the baseline. Minus infinity until enough is known."""
        rise_db = min(
            reading.contrast_db - self._contrast_db,
            reading.alpha_db - self._alpha_db + _ALPHA_SLACK_DB,
            reading.prominence_db - _LEAST_PROMINENCE_DB,
        )
        return rise_db / self._sd_db

    def learn(self, readings: Iterable[Reading]) -> None:
        for reading in readings:
            self._levels_db.append((reading.alpha_db, reading.contrast_db))
            self._unsummed += 1
        if self._unsummed >= READINGS_PER_S and len(self._levels_db) >= _LEAST_S * READINGS_PER_S:
            self._sum_up()

    def keep_only_latest(self) -> None:
        self._levels_db = deque(list(self._levels_db)[-_LATEST_S * READINGS_PER_S :], self._levels_db.maxlen)
        self._sum_up()

    def _sum_up(self) -> None:
        self._unsummed, count, latest = 0, len(self._levels_db), _LATEST_S * READINGS_PER_S
        levels_db = np.fromiter(chain.from_iterable(self._levels_db), float, 2 * count).reshape(count, 2).T
        usual_db = np.sort(levels_db)[:, count // 2]
        self._alpha_db, self._contrast_db = (usual_db + _NEW_WEARER_DB * _LEAST_S * READINGS_PER_S / count).tolist()
        earlier_db = levels_db[:, :-latest].mean(axis=1) if count > latest else usual_db
        self.drop_db = float((earlier_db - levels_db[:, -latest:].mean(axis=1)).min())
        bursts_db = np.convolve(levels_db[1] - usual_db[1], np.ones(_BURST_READINGS) / _BURST_READINGS, "valid")
        squares = np.minimum(np.square(bursts_db), _WIDEST_DB**2).sum()
        own_db = math.sqrt((squares + _COMMON_SD_WORTH * _COMMON_SD_DB**2) / (len(bursts_db) + _COMMON_SD_WORTH))
        self._sd_db = math.sqrt(own_db * _COMMON_SD_DB)  # a calm minute says little about the next
