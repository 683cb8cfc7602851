"""Turns gestures into commands. It sees no signal and no clock, only what each hop showed."""

from dataclasses import dataclass, replace
from typing import Any

from ....dsp.event import Event
from .gestures import TOO_WEAK, Attempt, Hold, Observation, Recogniser
from .registry import Gesture, gestures
from .settings import ControlSettings

SETTLE_S = 1.0  # after a gap, bad contact or arming: filters ring, and eyes that reopen flutter
_LONGEST_GRACE_S = 5.0
_PEAK_HOLD_S = 0.8  # so that a page that asks a few times a second sees a blink


@dataclass
class _Followed:
    """A gesture, and what the status shows of it."""

    gesture: Gesture
    recogniser: Recogniser
    description: dict[str, Any]
    peak: float = 0.0
    peak_s: float = 0.0
    miss: dict[str, Any] | None = None


class CommandMachine:
    """A gesture counts if all of it lies in trusted signal, after the previous command, and it is confident enough.

    The arming gesture then arms or disarms, and any other is a command while armed. With `always_armed` there is no
    arming gesture and no time-out, and only `set_armed` changes the state. `attempts` are those of the last hop.
    """

    def __init__(self, settings: ControlSettings, *, always_armed: bool = False) -> None:
        self.armed = self._always_armed = always_armed
        self._paused = False
        self.attempts: list[Attempt] = []
        self._followed: dict[str, _Followed] = {}
        self._now_s = self._counts_from_s = self._last_command_s = 0.0
        self._adopt(settings)

    @property
    def arming_progress(self) -> float:
        """How much of the arming gesture has been held, from 0 to 1. A series has no progress."""
        recogniser = self._followed[self._settings.arming_gesture].recogniser
        return recogniser.progress if isinstance(recogniser, Hold) and not self._always_armed else 0.0

    @property
    def disarms_in_s(self) -> float | None:
        if self._always_armed or not self.armed:
            return None
        return max(0.0, self._last_command_s + self._settings.timeout_s - self._now_s)

    def step(self, seen: Observation) -> list[Event]:
        now_s = self._now_s = seen.now_s
        if not seen.trusted:
            self._counts_from_s = now_s + SETTLE_S
        commands, self.attempts = self._time_out(now_s), []
        for followed in self._followed.values():
            recogniser = followed.recogniser
            for ended in recogniser.step(seen, self._settings, self._counts_from_s):
                self.attempts.append(attempt := self._judged(ended))
                followed.miss = {"reason": attempt.miss, "time": round(attempt.end_s, 2)} if attempt.miss else None
                if not attempt.miss and not self._paused:
                    commands += self._obey(attempt, followed.description["role"], now_s)
            if recogniser.level >= followed.peak or now_s > followed.peak_s + _PEAK_HOLD_S:
                followed.peak, followed.peak_s = recogniser.level, now_s
        return commands

    def set_armed(self, armed: bool, now_s: float) -> list[Event]:
        """Arm or disarm on request. Asking for the present state restarts the time-out, and gives no command.

        Disarming always cancels any gesture under way.
        """
        if not armed:
            self._counts_from_s = now_s + SETTLE_S
        self._now_s = self._last_command_s = now_s
        return [] if armed == self.armed else [self._toggle(now_s, now_s, {"confidence": 1.0, "cause": "request"})]

    def set_paused(self, paused: bool, now_s: float) -> list[Event]:
        """While paused no gesture is obeyed, so that they can be practised. Pausing disarms, unless always armed."""
        if paused != self._paused:
            self._paused, self._counts_from_s = paused, now_s + SETTLE_S
        return self.set_armed(False, now_s) if paused and not self._always_armed else []

    def set_settings(self, settings: ControlSettings) -> None:
        """What began under the old settings gives no command under the new ones."""
        if settings != self._settings:
            self._counts_from_s = max(self._counts_from_s, self._now_s)
            self._adopt(settings)

    def gesture_status(self) -> dict[str, dict[str, Any]]:
        return {
            name: each.description
            | {"level": round(each.peak, 2), "progress": round(each.recogniser.progress, 2), "miss": each.miss}
            for name, each in self._followed.items()
        }

    def _adopt(self, settings: ControlSettings) -> None:
        self._settings, before, self._followed = settings, self._followed, {}
        for name, gesture in gestures(settings).items():
            kept = before.get(name)
            if kept is None or kept.gesture.frequency_hz != gesture.frequency_hz:
                kept = _Followed(gesture, gesture.recogniser(name), {})
            self._followed[name] = replace(kept, description=self._describe(gesture))

    def _describe(self, gesture: Gesture) -> dict[str, Any]:
        settings = self._settings
        arms = gesture.name == settings.arming_gesture and not self._always_armed
        configured = arms or gesture.is_configured(settings)
        return {
            "label": gesture.label,
            "instruction": gesture.instruction(settings),
            "detector": gesture.detector,
            "optional": gesture.optional,
            "configured": configured,
            "can_arm": gesture.can_arm,
            "role": "arm" if arms else "command" if configured and gesture.is_command else None,
            "delay_s": round(gesture.delay_s(settings), 2),
            "settings": list(gesture.settings),
            "frequency_hz": gesture.frequency_hz,
        }

    def _judged(self, attempt: Attempt) -> Attempt:
        if attempt.miss:
            return attempt
        if attempt.start_s < self._counts_from_s:
            return replace(attempt, miss="Too soon after a command, a gap or poor contact")
        return replace(attempt, miss=TOO_WEAK) if attempt.confidence < self._settings.min_confidence else attempt

    def _obey(self, attempt: Attempt, role: str | None, now_s: float) -> list[Event]:
        fields = {"confidence": round(attempt.confidence, 2), "start": round(attempt.start_s, 4)}
        if role == "arm":
            return [self._toggle(attempt.end_s, now_s, fields | {"cause": "gesture"})]
        if role is None or not self.armed:
            return []
        self._last_command_s, self._counts_from_s = now_s, attempt.end_s
        return [Event("command", attempt.end_s, {"name": attempt.gesture} | fields)]

    def _time_out(self, now_s: float) -> list[Event]:
        # Closing the eyes to disarm just as the time runs out must not arm again.
        grace_s = _LONGEST_GRACE_S if self.arming_progress else 0.0
        if self.armed and not self._always_armed and now_s - self._last_command_s >= self._settings.timeout_s + grace_s:
            return [self._toggle(now_s, now_s, {"confidence": 1.0, "cause": "timeout"})]
        return []

    def _toggle(self, time_s: float, now_s: float, fields: dict[str, Any]) -> Event:
        self.armed = not self.armed
        self._last_command_s, self._counts_from_s = now_s, now_s + SETTLE_S
        return Event("command", time_s, {"name": "arm" if self.armed else "disarm"} | fields)
