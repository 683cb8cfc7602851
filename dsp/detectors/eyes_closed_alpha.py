"""Measures the alpha rhythm, and notices eye movements, for the closed-eyes detector."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..chunk import Chunk, Floats, Mask
from ..errors import UnsupportedMontageError
from ..montage import Montage, Role
from ..window import SlidingWindow

# Best first. Further forward, the mu rhythm of resting hands looks the same as alpha.
_BACK_OF_HEAD = (
    ("O1", "O2", "Oz"),
    ("PO3", "PO4", "POz", "PO7", "PO8"),
    ("P3", "P4", "Pz", "P7", "P8"),
    ("TP9", "TP10", "TP7", "TP8"),
)
_OFF_THE_BACK = ("C3", "C4", "Cz", "F3", "F4", "Fz")
_NEAR_EYES = (("Fp1", "Fp2", "Fpz"), ("AF3", "AF4", "AFz", "AF7", "AF8"), ("F3", "F4", "Fz", "F7", "F8"))

_LOWEST_HZ, _HIGHEST_HZ = 4, 19
_PEAKS_HZ = (9, 10, 11, 12)  # each with its two neighbours, so 8-13 Hz in all
_BELOW_HZ, _ABOVE_HZ = (4, 5, 6), (15, 16, 17, 18, 19)
_LEAST_POWER_UV2 = 1e-6

_LEAST_MOVEMENT_UV = 50.0  # under closed lids, the eyes roll more slowly than this in an eighth of a second
_MOVEMENT_OVER_USUAL = 6.0
_USUAL_READINGS = 64

HOPS_PER_READING = 2


@dataclass(frozen=True, slots=True)
class Reading:
    alpha_db: float
    """The strongest 3 Hz of the alpha band, in the last second."""
    flanks_db: float
    """The bands on either side of it."""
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
        self._reference = montage.rows_at(*_OFF_THE_BACK)
        near_eyes = next(filter(None, (montage.rows_at(*sites) for sites in _NEAR_EYES)), [])
        self._near_eyes = near_eyes + montage.rows(Role.EOG)
        self._rows = sorted(set(self._reference).union(*self._back))
        self.rows = sorted({*next(filter(None, self._back)), *self._reference, *self._near_eyes})
        """What it reads while every electrode is good."""

        second = montage.samples(1.0)
        self._window = SlidingWindow(len(self._rows), second)
        phase = 2 * np.pi * np.outer(np.arange(second) / montage.rate_hz, np.arange(_LOWEST_HZ, _HIGHEST_HZ + 1))
        self._waves = np.hstack([np.cos(phase), np.sin(phase)]) * np.hanning(second)[:, None] / second
        self._eye_window = SlidingWindow(len(self._near_eyes), 2 * HOPS_PER_READING * montage.hop_samples)
        self._eye_steps: deque[Floats] = deque(maxlen=_USUAL_READINGS)

    def push(self, chunk: Chunk) -> None:
        self._window.push(chunk.data[self._rows])
        self._eye_window.push(chunk.data[self._near_eyes])

    def read(self, good: Mask) -> Reading | None:
        """None when no usable electrode is left."""
        moved = self._eyes_moved(good)
        choices = ([row for row in rows if good[row]] for rows in self._back)
        rows = next(filter(None, choices), None)
        if not rows:
            return None
        signal = self._latest(rows)
        # Against the middle of the head, the amplifier's own reference drops out, and with it blinks and the brow.
        reference = [row for row in self._reference if good[row]]
        if reference:
            signal = signal - self._latest(reference).mean(axis=0)
        power = np.square(signal @ self._waves).mean(axis=0).reshape(2, -1).sum(axis=0) + _LEAST_POWER_UV2

        def band_db(*frequencies_hz: int) -> float:
            return 10 * float(np.log10(sum(power[hz - _LOWEST_HZ] for hz in frequencies_hz) / len(frequencies_hz)))

        alpha_db = max(band_db(hz - 1, hz, hz + 1) for hz in _PEAKS_HZ)
        flanks_db = (band_db(*_BELOW_HZ) + band_db(*_ABOVE_HZ)) / 2
        return Reading(alpha_db, flanks_db, moved, (*rows, *reference))

    def _latest(self, rows: list[int]) -> Floats:
        return self._window.data[np.searchsorted(self._rows, rows)]

    def _eyes_moved(self, good: Mask) -> bool:
        """Whether the level near the eyes has just stepped. An eighth of a second's mean holds little alpha."""
        if not self._near_eyes:
            return False
        before, after = np.split(self._eye_window.data, 2, axis=1)
        step = np.abs(after.mean(axis=1) - before.mean(axis=1))
        self._eye_steps.append(step)
        large = good[self._near_eyes] & (step > _LEAST_MOVEMENT_UV)
        return bool(large.any() and (large & (step > _MOVEMENT_OVER_USUAL * np.median(self._eye_steps, axis=0))).any())
