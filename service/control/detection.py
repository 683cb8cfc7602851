"""Runs the quality monitor, the detectors and the command machine on each hop."""

import math
from functools import partial
from typing import Any

import numpy as np

from ...dsp.chunk import Chunk
from ...dsp.detectors.blink import BlinkDetector
from ...dsp.event import Event
from ...dsp.montage import Montage
from ...dsp.quality import QualityMonitor
from ...dsp.stage import Detector
from ..pipeline_settings import PipelineSettings
from .gestures import Holding
from .machine import CommandMachine, Observation
from .slot import Slot


class Detection:
    """A detector gets the filtered hop, unless it sets `reads_raw` or `reads_cleaned`."""

    def __init__(self, montage: Montage, settings: PipelineSettings) -> None:
        self._montage, self._settings = montage, settings
        control = settings.control
        self._machine = CommandMachine(control, always_armed=settings.armed)
        self._quality = Slot("quality", lambda: QualityMonitor(montage))
        self._blink = Slot("blink", lambda: BlinkDetector(montage, control.blink_sensitivity))
        self._motor = Slot("motor", self._build_motor)
        self._good = np.ones(len(montage.channels), dtype=bool)

    @property
    def needs_cleaned(self) -> bool:
        return any(getattr(slot.detector, "reads_cleaned", False) for slot in self._slots)

    def process(self, raw: Chunk, filtered: Chunk, cleaned: Chunk | None) -> list[Event]:
        reports = self._quality.run(lambda monitor: monitor.process(raw, filtered))
        monitor = self._quality.detector
        good = monitor.good if monitor else raw.good
        # What an electrode showed just before it was found bad cannot be trusted either.
        lost_one, self._good = bool((self._good & ~good).any()), good
        feed = partial(_feed, raw.with_good(good), filtered.with_good(good), cleaned and cleaned.with_good(good))
        events = [event for slot in self._slots for event in slot.run(feed)]
        seen = Observation(
            now_s=raw.end / self._montage.rate_hz,
            trusted=monitor is not None and monitor.trusted and not raw.gap and not lost_one,
            blinks_decided_s=self._blink.detector.decided_s if self._blink.detector else -math.inf,
            events=events,
        )
        return reports + events + self._machine.step(seen)

    def set_armed(self, armed: bool, now_s: float) -> list[Event]:
        return self._machine.set_armed(armed, now_s)

    def set_ssvep(self, frequencies_hz: tuple[float, ...]) -> None: ...

    def status(self) -> dict[str, Any]:
        return {
            "armed": self._machine.armed,
            "always_armed": self._settings.armed,
            "arming_gesture": self._settings.control.arming_gesture,
            "arming_progress": round(self._machine.arming_progress, 2),
            "detectors": {slot.name: slot.status() for slot in (self._quality, *self._slots)},
        }

    @property
    def _slots(self) -> tuple[Slot[Any], ...]:
        return (self._blink, self._motor)

    def _build_motor(self) -> Detector | str:
        if self._settings.profile is None:
            return "There is no profile. Make one with `eegsieve calibrate motor`, and give it with --profile."
        from ...models.motor.detector import MotorDetector
        from ...models.motor.profile import load_profile

        return MotorDetector(self._montage, load_profile(self._settings.profile))


def _feed(raw: Chunk, filtered: Chunk, cleaned: Chunk | None, detector: Detector) -> list[Event]:
    if getattr(detector, "reads_cleaned", False):
        return detector.process(cleaned) if cleaned else []
    return detector.process(raw if getattr(detector, "reads_raw", False) else filtered)


def _holding(held_s: float) -> Holding | None:
    return Holding(held_s) if held_s else None
