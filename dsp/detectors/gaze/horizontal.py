"""Looks to the left and right, as steps in the difference between the two sides of the head.

The eye is a dipole, so turning it raises one temple and lowers the other. One beamformer weights the electrodes,
to cancel the wearer's own EEG and blinks. Another weights steps of four lengths: short ones suit a signal that wanders,
and long ones a signal with alpha or muscle in it.
"""

import math
import re
from collections import deque
from itertools import pairwise, zip_longest

import numpy as np

from ...chunk import Chunk, Floats
from ...errors import UnsupportedMontageError
from ...event import Event
from ...montage import Montage, Role
from ..blink import BlinkDetector
from ..blink.derivation import is_horizontal_eog
from ..eog import EogBand, RunningSpread, is_due
from .beamformer import Beamformer
from .saccades import Gaze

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

_HIGH_HZ = 25.0
_REACH_S = 0.26
_SCALE_EDGES_S = (0.015, 0.04, 0.08, 0.15, _REACH_S)  # each scale is the level this long after a jump, less before it
_SCALE_GAINS = np.array([0.85, 1.0, 0.97, 0.93])  # a wide jump is not over at the first, and a high-pass wears the last
_PEAK_S = 0.2  # a step is the largest within this long on either side
_SPAN_S = 1.08
_SETTLE_S = 1.5
_BACKGROUND_S = 15
_LIKELY_LOOK, _OVER_BACKGROUND = 3.0, 4.7  # lower finds more real glances, and lets more EEG through on the MINI
_BEYOND_EEG_UV = 50.0  # EEG does not step so far between two electrodes: a higher background is of small glances
_FLOOR_UV = 35.0  # on F7 - F8, where a degree gives about 4 uV
_WIDE_UV = 70.0
_NEAR_BLINK_S = 0.1
_BLINK_OVER_LOOK, _NEARLY_FULL = 3.0, 0.95
_OF_BLINK = 0.25  # a lopsided blink may leave this much of itself between the sides
_BEFORE_BLINK_S, _AFTER_BLINK_S, _OVER_BLINK = 0.22, 0.35, 2.5  # set on muse_cueing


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
    """`blinks` must have processed each hop first: it tells of blinks, and of an amplifier that inverts.

    `pause_reason` is set while bad electrodes leave no lead near the eyes.
    """

    reads_raw = True

    def __init__(
        self, montage: Montage, blinks: BlinkDetector | None, *, sensitivity: float = 1.0, flip: bool = False
    ) -> None:
        leads, self._gains = _leads(montage)
        if not (self._gains >= _LEAST_GAIN).any():
            raise UnsupportedMontageError(
                "It needs a left and a right electrode near the eyes, such as F7 and F8 or F3 and F4, or a channel "
                "named HEOG. If the channels have no site names, give them with --channels."
            )
        self._rows = np.flatnonzero(leads.any(axis=0)).tolist()
        self._leads = leads[:, self._rows]
        self.channels = montage.pick(self._rows).names
        self.pause_reason: str | None = None
        self._on_scalp = self._gains != _EOG_GAIN
        self._blinks, self.sensitivity, self.flip = blinks, sensitivity, flip
        self._band = EogBand(montage, self._rows, high_hz=_HIGH_HZ, span_s=_SPAN_S)
        after = list(pairwise(_SCALE_EDGES_S))
        self._scales = self._band.averagers(after) - self._band.averagers([(-stop, -start) for start, stop in after])
        self._over_leads, self._over_scales = Beamformer(len(leads)), Beamformer(len(after))
        self._background = RunningSpread(1, _BACKGROUND_S)
        self._gaze = Gaze("left", "right", wide_uv=_WIDE_UV)
        self._undecided: deque[tuple[float, float, float]] = deque()
        self._state, self._usable, self._best_gain = (b"", False), np.ones(len(leads)), 1.0
        self._weights: Floats | None = None
        self._kernel, self._hops = self._scales[:, 0], 0

    @property
    def level(self) -> float:
        return self._gaze.strength

    def process(self, chunk: Chunk) -> list[Event]:
        band = self._band
        band.push(chunk)
        self._follow_contact(chunk)
        if band.unbroken_s < _SPAN_S or self.pause_reason:
            self._gaze.centre()
            self._undecided.clear()
            return []
        steps_uv, background_uv = self._measure()
        beyond_eeg_uv = max(_BEYOND_EEG_UV / self._best_gain, _LIKELY_LOOK * background_uv)
        threshold_uv = max(_FLOOR_UV, min(_OVER_BACKGROUND * background_uv, beyond_eeg_uv)) / self.sensitivity
        column = band.new_peak(np.abs(steps_uv), _PEAK_S)
        if band.unbroken_s >= _SETTLE_S and column is not None:
            time_s, step_uv = band.time_s(column) - _REACH_S, float(steps_uv[column])
            if abs(step_uv) >= max(threshold_uv / 2, _OF_BLINK * self._vertical_uv(time_s)):
                self._undecided.append((time_s, -step_uv if self.flip else step_uv, threshold_uv))
        looks, self._gaze.wide_uv = [], _WIDE_UV / self.sensitivity
        decided_s = self._blinks.decided_s if self._blinks else math.inf
        while self._undecided and self._undecided[0][0] + _BEFORE_BLINK_S <= decided_s:
            time_s, step_uv, threshold_uv = self._undecided.popleft()
            if not self._is_part_of_blink(time_s, step_uv):
                looks += self._gaze.jump(time_s, step_uv, threshold_uv)
        return looks

    def _is_part_of_blink(self, time_s: float, step_uv: float) -> bool:
        """The eyes turn in as the lids close, and seldom alike on both sides. Only a far larger step is a look."""
        return self._blinks is not None and any(
            -_BEFORE_BLINK_S < time_s - blink.time_s < _AFTER_BLINK_S and abs(step_uv) < _OVER_BLINK * blink.rise_uv
            for blink in self._blinks.recent
        )

    def _follow_contact(self, chunk: Chunk) -> None:
        state = (chunk.good.tobytes(), self._blinks is not None and self._blinks.derivation.inverted)
        if state != self._state:
            self._state, self._weights = state, None
            self._usable = (np.abs(self._leads) @ ~chunk.good[self._rows] == 0).astype(float)
            self._best_gain = float((self._gains * self._usable).max())
            self.pause_reason = self._name_bad_electrodes(chunk) if self._best_gain < _LEAST_GAIN else None

    def _name_bad_electrodes(self, chunk: Chunk) -> str:
        near_eyes = self._leads[self._gains >= _LEAST_GAIN].any(axis=0)
        bad = ", ".join(self.channels[at] for at in np.flatnonzero(near_eyes & ~chunk.good[self._rows]))
        return f"It needs good signal on both sides of the eyes. Check the contact of {bad}, and it will resume."

    def _measure(self) -> tuple[Floats, float]:
        """The step at each moment as F7 - F8 would show it, positive to the left, and the background of such steps."""
        self._hops += 1
        if self._weights is None or is_due(self._hops):
            gains = np.where(self._on_scalp & self._state[1], -self._gains, self._gains)
            self._weights = self._over_leads.weights(gains, self._usable) @ self._leads
            self._kernel = self._scales @ self._over_scales.weights(_SCALE_GAINS, np.ones_like(_SCALE_GAINS))
        data, taps = self._band.data, len(self._kernel)
        trace = self._weights @ data
        steps_uv = np.correlate(trace, self._kernel)
        latest_uv = abs(float(steps_uv[-1]))
        background_uv = float(self._background.push(latest_uv)[0])

        # A likely look counts for little, so that it does not become something to cancel. A blink counts in full.
        share = 1 / (1 + (latest_uv / (_LIKELY_LOOK * background_uv + 1)) ** 4)
        in_blink = (
            share < _NEARLY_FULL and self._vertical_uv(self._band.end_s - _REACH_S) > _BLINK_OVER_LOOK * latest_uv
        )
        by_lead = self._leads @ (data[:, -taps:] @ self._kernel)
        self._over_leads.learn(by_lead * self._usable, 1.0 if in_blink else share)
        self._over_scales.learn(trace[-taps:] @ self._scales, share)
        return steps_uv, background_uv

    def _vertical_uv(self, time_s: float) -> float:
        return self._blinks.swing_uv(time_s - _NEAR_BLINK_S, time_s + _NEAR_BLINK_S) if self._blinks else 0.0
