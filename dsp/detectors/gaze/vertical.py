"""Looks up and down, as steps that last, in the lead that shows this wearer's blinks.

A look up moves the potential the way that a blink does, so the blinks give both the electrodes and the sign.
"""

import numpy as np

from ...chunk import Chunk
from ...event import Event
from ..blink import BlinkDetector
from ..eog import RunningSpread
from .saccades import Gaze

_REACH_S = 0.28
# Two levels before the jump and two after it: a blink is over within either pair.
_LEVELS_S = ((-_REACH_S, -0.18), (-0.15, -0.05), (0.05, 0.15), (0.18, _REACH_S))
_PEAK_S = 0.1
_SETTLE_S = 1.5
_BACKGROUND_S = 15
_OVER_BACKGROUND = 4.0
_LASTING = 0.5  # of the threshold must remain at the outer levels
_FLOOR_UV = 40.0
_WIDE_UV = 55.0  # on the forehead, where 20 degrees give 80 uV or more
_BEFORE_BLINK_S, _AFTER_BLINK_S = 0.2, 0.6  # an amplifier's high-pass leaves a trough after each blink


class UpDownLookDetector:
    """Reads the signal through `blinks`, which must have processed each hop first. Silent until the first blink."""

    reads_raw = True

    def __init__(self, blinks: BlinkDetector, *, sensitivity: float = 1.0) -> None:
        self._blinks, self.sensitivity = blinks, sensitivity
        self.channels = blinks.channels
        self._background = RunningSpread(1, _BACKGROUND_S)
        self._levels = blinks.band.averagers(_LEVELS_S).T.copy()
        self._step = self._levels[2] - self._levels[1]
        self._gaze = Gaze("up", "down", wide_uv=_WIDE_UV)

    @property
    def level(self) -> float:
        return self._gaze.strength

    def process(self, chunk: Chunk) -> list[Event]:
        band = self._blinks.band
        if band.unbroken_s < _SETTLE_S:
            self._gaze.centre()
            return []
        trace = self._blinks.trace
        steps_uv = np.correlate(trace, self._step)
        background_uv = float(self._background.push(steps_uv[-1])[0])
        threshold_uv = max(_FLOOR_UV, _OVER_BACKGROUND * background_uv) / self.sensitivity
        newest = steps_uv[: -band.samples(_PEAK_S)][-band.new_samples :]
        if max(map(abs, newest.tolist())) < _LASTING * threshold_uv:  # what lasts of a step is no more than the step
            return []
        early, before, after, late = (np.correlate(trace, level) for level in self._levels)
        up = np.minimum(after, late) - np.maximum(early, before)
        down = np.minimum(early, before) - np.maximum(after, late)
        lasting = np.maximum(up, down)
        column = band.new_peak(lasting, _PEAK_S)
        if column is None or lasting[column] < _LASTING * threshold_uv:
            return []
        time_s, blink_s = band.time_s(column) - _REACH_S, self._blinks.last_blink_s
        if blink_s is None or -_BEFORE_BLINK_S < time_s - blink_s < _AFTER_BLINK_S:
            return []
        self._gaze.wide_uv = _WIDE_UV / self.sensitivity
        return self._gaze.jump(time_s, float(steps_uv[column]), threshold_uv)
