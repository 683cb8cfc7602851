"""Measures the alpha rhythm, and notices eye movements, for the closed-eyes detector."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ...chunk import Chunk, Floats, Mask
from ...errors import UnsupportedMontageError
from ...montage import HOPS_PER_SECOND, Montage, Role
from ...quick_stats import median
from ...window import SlidingWindow

# Best first. Further forward, the mu rhythm of resting hands looks the same as alpha.
_BACK_OF_HEAD = (
    ("O1", "O2", "Oz"),
    ("PO3", "PO4", "POz", "PO7", "PO8"),
    ("P3", "P4", "Pz", "P7", "P8"),
    ("TP9", "TP10", "TP7", "TP8"),
)
_CENTRAL, _FRONTAL = ("C3", "C4", "Cz"), ("F3", "F4", "Fz")
_NEAR_EYES = (("Fp1", "Fp2", "Fpz"), ("AF3", "AF4", "AFz", "AF7", "AF8"), ("F3", "F4", "Fz", "F7", "F8"))

_HZ = np.arange(4, 32)
_ALPHA_BANDS_HZ = ((8, 10), (9, 11), (10, 12), (11, 13))  # the strongest counts
# Closing the eyes raises low beta along with alpha. Movement and muscle raise both too, but also the bands outside.
_BETA_HZ, _BELOW_HZ, _ABOVE_HZ = (14, 22), (4, 6), (25, 31)
_ALPHA_WEIGHT, _BETA_WEIGHT, _OUTSIDE_WEIGHT = 0.7, 0.3, 0.6
_LEAST_POWER_UV2 = 1e-6

_LEAST_MOVEMENT_UV = 50.0  # under closed lids, the eyes roll more slowly than this in an eighth of a second
_MOVEMENT_OVER_USUAL = 6.0
_USUAL_READINGS = 64

HOPS_PER_READING = 2
READINGS_PER_S = HOPS_PER_SECOND // HOPS_PER_READING


@dataclass(frozen=True, slots=True)
class Reading:
    alpha_db: float
    """The strongest 3 Hz of the alpha band, in the last second."""
    contrast_db: float
    """Alpha and low beta, against the bands outside them. This tells closed eyes from open best."""
    prominence_db: float
    """Alpha alone, over those bands."""
    eyes_moved: bool
    rows: tuple[int, ...]


class AlphaMeter:
    def __init__(self, montage: Montage) -> None:
        self._back = [montage.rows_at(*sites) for sites in _BACK_OF_HEAD]
        if not any(self._back):
            raise UnsupportedMontageError(
                "Closed eyes show in the alpha rhythm, which needs an electrode at the back of the head, such as O1, "
                "O2 or Pz. If there is one, name it with --channels. If not, choose another arming gesture."
            )
        self._reference, self._frontal = montage.rows_at(*_CENTRAL, *_FRONTAL), montage.rows_at(*_FRONTAL)
        near_eyes = next(filter(None, (montage.rows_at(*sites) for sites in _NEAR_EYES)), [])
        self._near_eyes = near_eyes + montage.rows(Role.EOG)
        self._rows = sorted(set(self._reference).union(*self._back))
        self.sees_lids = bool(self._near_eyes)
        self.rows = sorted({*next(filter(None, self._back)), *self._reference, *self._near_eyes})
        """What it reads while every electrode is good."""

        second = montage.samples(1.0)
        self._window = SlidingWindow(len(self._rows), second)
        phase = 2 * np.pi * np.outer(np.arange(second) / montage.rate_hz, _HZ)
        self._waves = np.hstack([np.cos(phase), np.sin(phase)]) * np.hanning(second)[:, None] / second
        edges_hz = (*_ALPHA_BANDS_HZ, _BETA_HZ, _BELOW_HZ, _ABOVE_HZ)
        bands = np.array([(low <= _HZ) & (high >= _HZ) for low, high in edges_hz])
        self._bands = np.tile(bands / bands.sum(axis=1, keepdims=True), 2)
        self._derive(np.ones(len(montage.channels), dtype=bool))
        half = HOPS_PER_READING * montage.hop_samples
        self._eye_window, self._eye_step = (
            SlidingWindow(len(self._near_eyes), 2 * half),
            np.repeat([-1, 1], half) / half,
        )
        self._eye_steps: deque[Floats] = deque(maxlen=_USUAL_READINGS)

    def push(self, chunk: Chunk) -> None:
        self._window.push(chunk.data.take(self._rows, axis=0))
        self._eye_window.push(chunk.data.take(self._near_eyes, axis=0))

    def read(self, good: Mask) -> Reading | None:
        """None when no usable electrode is left."""
        moved = self._eyes_moved(good)
        if good.tobytes() != self._good:
            self._derive(good)
        if not self._used:
            return None
        power = np.square(self._derivations @ (self._window.data @ self._waves))
        both_db = 10 * np.log10(self._means @ power @ self._bands.T + _LEAST_POWER_UV2)
        (*alphas_db, beta_db, below_db, above_db), without_mu_db = both_db.tolist()
        alpha_db, outside_db = min(max(alphas_db), max(without_mu_db[: len(alphas_db)])), (below_db + above_db) / 2
        contrast_db = _ALPHA_WEIGHT * alpha_db + _BETA_WEIGHT * beta_db - _OUTSIDE_WEIGHT * outside_db
        return Reading(alpha_db, contrast_db, alpha_db - outside_db, moved, self._used)

    def _derive(self, good: Mask) -> None:
        """Against the middle of the head, the amplifier's own reference drops out, and with it blinks and the brow.

        That brings in the mu rhythm of the central sites, so alpha must also show against the frontal ones alone.
        """
        self._good = good.tobytes()
        back = next(filter(None, ([row for row in rows if good[row]] for rows in self._back)), [])
        references = [[row for row in rows if good[row]] for rows in (self._reference, self._frontal)]
        self._used = (*back, *references[0]) if back else ()
        single = np.eye(len(good))[:, self._rows]
        self._derivations = np.vstack([single[back] - single[rows].sum(0) / max(1, len(rows)) for rows in references])
        self._means = np.repeat(np.eye(2), len(back), axis=1) / max(1, len(back))

    def _eyes_moved(self, good: Mask) -> bool:
        """Whether the level near the eyes has just stepped. An eighth of a second's mean holds little alpha."""
        if not self._near_eyes:
            return False
        step = np.abs(self._eye_window.data @ self._eye_step)
        self._eye_steps.append(step)
        large = good[self._near_eyes] & (step > _LEAST_MOVEMENT_UV)
        if not np.count_nonzero(large):
            return False
        return bool((large & (step > _MOVEMENT_OVER_USUAL * median(np.array(self._eye_steps)))).any())
