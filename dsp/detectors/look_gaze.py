"""Follows the gaze along one axis from its jumps, so that the return from a look is not taken for another."""

import math

from ..event import Event
from .eye_band import confidence_of

_SHORTEST_REST_S = 0.25  # eyes rest this long between jumps: anything sooner is the amplifier recovering
_AWAY_S = 3.0  # wherever the eyes have rested this long is the new centre
_PAST_CENTRE = 0.35  # of a jump back: a return has none of its length past the centre, and a full crossing has half
_LEAST_RETURN = 0.5  # of the look
_FAINT = 0.7  # of the threshold: a return is expected, so it needs less evidence than a look


class Gaze:
    """A look is `wide` when it ends `wide_uv` or more from the centre. Only wide ones make commands."""

    def __init__(self, positive: str, negative: str, *, wide_uv: float) -> None:
        self._directions = (negative, positive)
        self._wide_uv = wide_uv
        self._offset_uv = 0.0
        self._moved_s = -math.inf

    def centre(self) -> None:
        self._offset_uv = 0.0

    def jump(self, time_s: float, step_uv: float, threshold_uv: float) -> list[Event]:
        """A step under the threshold is never a look, but it may be the return from one."""
        if time_s - self._moved_s < _SHORTEST_REST_S:
            return []
        if time_s - self._moved_s > _AWAY_S:
            self.centre()
        size_uv, offset_uv = abs(step_uv), step_uv
        if step_uv * self._offset_uv < 0:
            if size_uv < max(_LEAST_RETURN * abs(self._offset_uv), _FAINT * threshold_uv):
                return []
            offset_uv += self._offset_uv
            if size_uv - abs(self._offset_uv) < max(_PAST_CENTRE * size_uv, _FAINT * threshold_uv):
                self._offset_uv, self._moved_s = 0.0, time_s
                return []
        if size_uv < threshold_uv:
            return []
        self._offset_uv, self._moved_s = offset_uv, time_s
        fields = {"direction": self._directions[step_uv > 0], "wide": abs(offset_uv) >= self._wide_uv}
        return [Event("look", time_s, fields | {"confidence": confidence_of(size_uv / threshold_uv)})]
