"""Follows the gaze along one axis from its jumps, so that the return from a look is not taken for another."""

import math
from typing import NamedTuple

from ...event import Event
from ..eog import confidence_of

_SHORTEST_REST_S = 0.25  # eyes rest this long between jumps
_REBOUND_S, _REBOUND = 0.6, 0.4  # this much of a jump, this soon after it, is the amplifier's high-pass recovering
_AWAY_S = 3.0  # wherever the eyes have rested this long is the new centre
_PAST_CENTRE = 0.38  # of a jump back: a return has none of its length past the centre, and a full crossing has half
_ALIKE = 0.6  # a look and its return are each at least this much of the other
_FAINT = 0.7  # of the threshold
_FAINT_LOOK_S, _FAINT_RETURN_S = 2.0, 1.0  # how long a faint jump waits for a clear one to settle what it was


class _Jump(NamedTuple):
    time_s: float
    step_uv: float


_NEVER = _Jump(-math.inf, 0.0)


class Gaze:
    """A look is `wide` when it ends `wide_uv` or more from the centre. Only wide ones make commands.

    A faint jump may be noise. It is reported, late, only if a clear jump back confirms it.
    """

    def __init__(self, positive: str, negative: str, *, wide_uv: float) -> None:
        self._directions = (negative, positive)
        self.wide_uv = wide_uv
        self.strength = 0.0
        """The last look's distance from the centre, over `wide_uv`."""
        self._offset_uv = 0.0
        self._away_until_s = -math.inf
        self._last = self._faint = _NEVER

    def centre(self) -> None:
        self._offset_uv, self._faint = 0.0, _NEVER

    def jump(self, time_s: float, step_uv: float, threshold_uv: float) -> list[Event]:
        jump, size_uv, since_s = _Jump(time_s, step_uv), abs(step_uv), time_s - self._last.time_s
        rebounds = since_s < _REBOUND_S and size_uv < _REBOUND * abs(self._last.step_uv)
        if size_uv < _FAINT * threshold_uv or since_s < _SHORTEST_REST_S or rebounds:
            return []
        if time_s > self._away_until_s:
            self._offset_uv = 0.0
        if size_uv < threshold_uv:
            if step_uv * self._offset_uv < 0:
                self._away_until_s = min(self._away_until_s, time_s + _FAINT_RETURN_S)
            elif not self._offset_uv:
                self._faint = jump
            return []
        looks = [self._look(self._faint, self._faint.step_uv, threshold_uv)] if self._confirms_faint(jump) else []
        self._last, self._faint = jump, _NEVER
        if step_uv * self._offset_uv >= 0:
            return [self._look(jump, step_uv, threshold_uv)]
        if size_uv - abs(self._offset_uv) > max(_PAST_CENTRE * size_uv, threshold_uv * _FAINT):
            return [*looks, self._look(jump, self._offset_uv + step_uv, threshold_uv)]
        self._offset_uv = 0.0 if size_uv > _ALIKE * abs(self._offset_uv) else self._offset_uv + step_uv
        return looks

    def _confirms_faint(self, jump: _Jump) -> bool:
        in_time = _SHORTEST_REST_S < jump.time_s - self._faint.time_s < _FAINT_LOOK_S
        return in_time and -self._faint.step_uv / jump.step_uv > _ALIKE

    def _look(self, jump: _Jump, offset_uv: float, threshold_uv: float) -> Event:
        self._offset_uv, self._away_until_s = offset_uv, jump.time_s + _AWAY_S
        self.strength = abs(offset_uv) / self.wide_uv
        fields = {"direction": self._directions[jump.step_uv > 0], "wide": self.strength >= 1}
        return Event("look", jump.time_s, fields | {"confidence": confidence_of(abs(jump.step_uv) / threshold_uv)})
