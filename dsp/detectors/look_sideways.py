"""Looks to the left and right, as steps in the difference between the two sides of the head.

The eye is a dipole, so turning it raises one temple and lowers the other. Pairs of electrodes are weighted by a
minimum-variance beamformer (Capon 1969), which passes that pattern and cancels the wearer's own EEG and blinks.
"""

import re
from itertools import zip_longest

import numpy as np

from ..chunk import Chunk, Floats, Mask
from ..errors import UnsupportedMontageError
from ..event import Event
from ..montage import HOPS_PER_SECOND, Montage, Role
from .blink import BlinkDetector
from .blink_lead import is_horizontal_eog
from .eye_band import EyeBand, RunningSpread
from .look_gaze import Gaze

# Left minus right in a look, as a share of F7 - F8. Measured on cued glances in eegmmidb; the rest lie in between.
_PAIR_GAINS = {
    ("F9", "F10"): 1.3,
    ("F7", "F8"): 1.0,
    ("AF7", "AF8"): 0.8,
    ("FT7", "FT8"): 0.7,
    ("F5", "F6"): 0.6,
    ("T7", "T8"): 0.45,
    ("FC5", "FC6"): 0.45,
    ("F3", "F4"): 0.35,
    ("Fp1", "Fp2"): 0.3,
    ("AF3", "AF4"): 0.3,
    ("C3", "C4"): 0.18,
    ("P7", "P8"): 0.13,
    ("P3", "P4"): 0.06,
    ("O1", "O2"): 0.02,
}
_EOG_GAIN = 1.5
_LEAST_GAIN = 0.3  # without a pair this near the eyes, the others show only EEG
_MOST_PAIRS = 8
_SIDES = [
    re.compile(rf"{side}|(?<![a-z])({side[0]}[ _.-]?eog|eog[ _.-]?{side[0]})(?![a-z])") for side in ("left", "right")
]

_HIGH_HZ = 15.0
_LEVEL_S = 0.1  # the mean of a tenth of a second holds no alpha
_JUMP_S = 0.04
_JUMP_AGO_S = _LEVEL_S + _JUMP_S / 2
_SPAN_S = 0.55
_PEAK_S = 0.08  # a step is the largest within this long on either side
_SETTLE_S = 1.5
_BACKGROUND_S = 15
_COVARIANCE_S = 30.0
_LOADING = 0.1  # heads differ from the table above, and an unloaded beamformer would cancel the look itself
_OVER_BACKGROUND = 4.0
_FLOOR_UV = 25.0  # on F7 - F8, where a degree gives about 4 uV
_WIDE_UV = 70.0
_BLINK_OVER_LOOK = 2.0
_OF_BLINK = 0.35  # no blink is so lopsided that this much of it shows between the sides


def _leads(montage: Montage) -> tuple[Floats, Floats]:
    """(leads, channels) weights, and each lead's gain. Leads of no gain show no look, only noise to cancel."""
    single = np.eye(len(montage.channels))
    pairs = [(montage.rows_at(left), montage.rows_at(right), gain) for (left, right), gain in _PAIR_GAINS.items()]
    pairs = [(single[left[0]], single[right[0]], gain) for left, right, gain in pairs if left and right][:_MOST_PAIRS]
    leads = [(left - right, gain) for left, right, gain in pairs]
    middles = [(left + right) / 2 for left, right, _ in pairs]
    leads += [(one - other, 0.0) for one, other in zip_longest(middles, middles[1:], fillvalue=0)]

    eog = [(single[row], montage.channels[row].name.lower()) for row in montage.rows(Role.EOG)]
    left, right = ([lead for lead, name in eog if side.search(name)] for side in _SIDES)
    beside_eyes = [left[0] - right[0]] if left and right else [lead for lead, name in eog if is_horizontal_eog(name)]
    leads += [(lead, _EOG_GAIN) for lead in beside_eyes[:1]]
    return np.array([lead for lead, _ in leads]), np.array([gain for _, gain in leads])


class SidewaysLookDetector:
    """`blinks` must have processed each hop first: it tells of blinks, and of an amplifier that inverts."""

    reads_raw = True

    def __init__(
        self, montage: Montage, blinks: BlinkDetector | None, *, sensitivity: float = 1.0, flip: bool = False
    ) -> None:
        leads, self._gains = _leads(montage)
        if not (self._gains >= _LEAST_GAIN).any():
            raise UnsupportedMontageError(
                "It needs a left and a right electrode near the eyes, such as F7 and F8 or F3 and F4, or a lead named "
                "HEOG. If the channels have no site names, give them with --channels."
            )
        self._rows = np.flatnonzero(leads.any(axis=0)).tolist()
        self._leads = leads[:, self._rows]
        self._on_scalp = self._gains != _EOG_GAIN
        self._blinks, self._sensitivity = blinks, sensitivity
        self._band = EyeBand(montage, self._rows, high_hz=_HIGH_HZ, span_s=_SPAN_S)
        self._covariance = np.zeros((len(leads), len(leads)))
        self._learnt = float(HOPS_PER_SECOND)
        self._spread = RunningSpread(len(leads) + 1, _BACKGROUND_S)
        self._spread_uv: Floats = np.zeros(len(leads) + 1)  # of each lead's steps, and last of their weighted sum
        self._gaze = Gaze(*(("right", "left") if flip else ("left", "right")), wide_uv=_WIDE_UV / sensitivity)

    def process(self, chunk: Chunk) -> list[Event]:
        band = self._band
        band.push(chunk)
        usable = np.abs(self._leads) @ ~chunk.good[self._rows] == 0
        if band.unbroken_s < _SPAN_S or not (self._gains[usable] >= _LEAST_GAIN).any():
            self._gaze.centre()
            return []
        before, after = band.levels(self._leads @ band.data, _LEVEL_S, (0.0, _LEVEL_S + _JUMP_S))
        steps = after - before
        trace = self._weights(usable) @ steps
        self._spread_uv = self._spread.push(np.append(steps[:, -1], trace[-1]))
        self._learn(steps[:, -1] * usable, abs(trace[-1]))
        if band.unbroken_s < _SETTLE_S:
            return []
        threshold_uv = max(_FLOOR_UV, _OVER_BACKGROUND * self._spread_uv[-1]) / self._sensitivity
        column = band.new_peak(np.abs(trace), _PEAK_S)
        if column is None or abs(trace[column]) < threshold_uv / 2:
            return []
        time_s = band.time_s(column) - _JUMP_AGO_S
        if abs(trace[column]) < _OF_BLINK * self._vertical_uv(time_s):
            return []
        return self._gaze.jump(time_s, float(trace[column]), float(threshold_uv))

    def _vertical_uv(self, time_s: float) -> float:
        return self._blinks.swing_uv(time_s - _JUMP_AGO_S, time_s + _JUMP_AGO_S) if self._blinks else 0.0

    def _weights(self, usable: Mask) -> Floats:
        """Per lead, such that the sum is what F7 - F8 would show, and a look to the left is positive."""
        inverted = self._blinks is not None and self._blinks.lead.inverted
        gains = np.where(self._on_scalp & inverted, -self._gains, self._gains) * usable
        loading = np.diag(_LOADING * self._spread_uv[:-1] ** 2 + 1.0)
        weights = np.linalg.solve(self._covariance * np.outer(usable, usable) + loading, gains)
        return weights / (weights @ gains)

    def _learn(self, steps: Floats, sideways_uv: float) -> None:
        """Likely looks count for little, so that they do not become something to cancel. Blinks count in full."""
        in_blink = self._vertical_uv(self._band.end_s - _JUMP_AGO_S) > _BLINK_OVER_LOOK * sideways_uv
        weight = 1.0 if in_blink else 1 / (1 + (sideways_uv / (2.5 * self._spread_uv[-1] + 1.0)) ** 4)
        self._learnt = min(self._learnt + weight, _COVARIANCE_S * HOPS_PER_SECOND)
        self._covariance += weight / self._learnt * (np.outer(steps, steps) - self._covariance)
