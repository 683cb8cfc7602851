"""Runs the quality monitor, the registry's detectors and the command machine on each hop."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....dsp.chunk import Chunk
from ....dsp.detectors.quality import QualityMonitor
from ....dsp.errors import EegsieveError, UnsupportedMontageError
from ....dsp.event import Event
from ....dsp.montage import Montage
from ..settings import PipelineSettings
from .arbitration import Arbiter
from .gestures import Holding, Observation
from .machine import CommandMachine
from .registry import DETECTORS, Rig, event_types
from .settings import ControlSettings

_log = logging.getLogger(__name__)
_BLINK_DETECTORS = {"peaks": "blink", "kmeans": "artifact_share"}
_NOT_CONFIGURED = "It gives a command only when `extra_commands` in `[control]` lists it."


class Detection:
    """A detector gets the filtered hop, unless it sets `reads_raw`.

    Both blink detectors always run, since looks need the one and quality the other. The chosen one gives the events.
    """

    def __init__(self, montage: Montage, settings: PipelineSettings) -> None:
        self._montage, self._settings = montage, settings
        self._machine = CommandMachine(settings.control, always_armed=settings.armed)
        self._arbiter = Arbiter()
        self._published = event_types()
        self._good = np.ones(len(montage.channels), dtype=bool)
        self._quality = _Slot(lambda: QualityMonitor(montage))
        self._slots: dict[str, _Slot] = {}
        self._adopt(settings)

    def process(self, raw: Chunk, filtered: Chunk) -> list[Event]:
        seen = self.observe(raw, filtered)
        return [event for event in seen.events if event.type in self._published] + self._machine.step(seen)

    def observe(self, raw: Chunk, filtered: Chunk) -> Observation:
        """All that a hop shows, short of commands."""
        reports = self._quality.run(raw, filtered)
        monitor = self._quality.detector
        good = monitor.good if monitor else raw.good
        # What an electrode showed just before it was found bad cannot be trusted either.
        lost_one, self._good = bool(np.count_nonzero(self._good > good)), good.copy()
        raw, filtered, now_s = raw.with_good(good), filtered.with_good(good), raw.end / self._montage.rate_hz

        chosen = _BLINK_DETECTORS[self._settings.control.blink_detector]
        events, holds, levels, detectors = [*map(self._with_artifact_share, reports)], {}, {}, {}
        for name, slot in self._slots.items():
            found = slot.run(raw if slot.reads_raw else filtered)
            detectors[name] = detector = slot.detector
            if name == chosen or name not in _BLINK_DETECTORS.values():
                events += found
            if (held_s := getattr(detector, "held_s", None)) is not None:
                holds[name] = Holding(held_s, detector.confidence, getattr(detector, "fault", None))
            levels[name] = getattr(detector, "level", 0.0)
        return Observation(
            now_s,
            trusted=monitor is not None and monitor.trusted and not raw.gap and not lost_one,
            blinks_decided_s=getattr(detectors[chosen], "decided_s", -math.inf),
            events=self._arbiter.settle(events, detectors, now_s),
            holds=holds,
            levels=levels,
            eog=getattr(detectors["blink"], "hop", None),
            muscle_db=getattr(detectors["jaw_clench"], "muscle_db", 0.0),
        )

    def set_armed(self, armed: bool, now_s: float) -> list[Event]:
        return self._machine.set_armed(armed, now_s)

    def set_paused(self, paused: bool, now_s: float) -> list[Event]:
        return self._machine.set_paused(paused, now_s)

    def set_ssvep(self, frequencies_hz: tuple[float, ...]) -> None:
        self._adopt(self._settings.model_copy(update={"ssvep": frequencies_hz}))

    def set_control(self, control: ControlSettings) -> None:
        """The detectors keep what they have learnt of the wearer. A refusal changes nothing."""
        self._adopt(self._settings.model_copy(update={"control": control}))

    def status(self) -> dict[str, Any]:
        control, disarms_in_s = self._settings.control, self._machine.disarms_in_s
        detectors = {name: slot.status() for name, slot in ({"quality": self._quality} | self._slots).items()}
        detectors["blink"] = detectors[_BLINK_DETECTORS[control.blink_detector]]
        gestures = self._machine.gesture_status()
        for each in gestures.values():
            reason = detectors[each["detector"]]["reason"] or (None if each["configured"] else _NOT_CONFIGURED)
            each.update(on=reason is None, reason=reason)
        return {
            "armed": self._machine.armed,
            "always_armed": self._settings.armed,
            "arming_gesture": control.arming_gesture,
            "arming_progress": round(self._machine.arming_progress, 2),
            "disarms_in_s": disarms_in_s and round(disarms_in_s, 1),
            "detectors": detectors,
            "gestures": gestures,
        }

    def _adopt(self, settings: PipelineSettings) -> None:
        slots: dict[str, _Slot] = {}
        for entry in DETECTORS:
            slot = self._slots.get(entry.name)
            if slot is None or entry.rebuilt_for(settings) != entry.rebuilt_for(self._settings):
                rig = Rig(self._montage, settings, {name: each.detector for name, each in slots.items()})
                needed = slots.get(entry.needs or "")
                if entry.uses and rig.detectors[entry.uses]:
                    needed = slots[entry.uses]
                slot = _Slot(partial(entry.build, rig), needed)
            slots[entry.name] = slot
        self._settings, self._slots = settings, slots
        self._machine.set_settings(settings.control)
        for entry in DETECTORS:
            for attribute, key in entry.tuning.items():
                if detector := slots[entry.name].detector:
                    setattr(detector, attribute, getattr(settings.control, key))

    def _with_artifact_share(self, report: Event) -> Event:
        share = getattr(self._slots["artifact_share"].detector, "artifact_share", None)
        return replace(report, fields=report.fields | {"artifact_share": share})


class _Slot:
    """A detector, or the reason that it is off. It keeps one detector's trouble from the stream and from the others.

    One that `needs` another is off whenever that one is. A wrong setting or profile is refused, not turned off.
    """

    def __init__(self, build: Callable[[], Any], needs: "_Slot | None" = None) -> None:
        self._needs = needs
        try:
            built = (needs and needs.reason) or build()
        except UnsupportedMontageError as error:
            built = str(error)
        except EegsieveError:
            raise
        except Exception as error:
            built = _report("A detector", error)
        self.detector: Any = None if isinstance(built, str) else built
        self.reads_raw = getattr(self.detector, "reads_raw", False)
        self.reason = built if isinstance(built, str) else None

    def run(self, *chunks: Chunk) -> list[Event]:
        """A detector that throws stays off, since its state can no longer be relied on."""
        if self._needs and self._needs.reason:
            self.detector, self.reason = None, self._needs.reason
        if self.detector is None:
            return []
        try:
            return self.detector.process(*chunks)
        except Exception as error:
            self.detector, self.reason = None, _report(type(self.detector).__name__, error)
            return []

    def status(self) -> dict[str, Any]:
        """A detector that gives a `pause_reason` shows as off, and is still run so that it can resume."""
        reason = getattr(self.detector, "pause_reason", self.reason)
        return {"on": reason is None, "reason": reason, "channels": getattr(self.detector, "channels", None)}


def _report(name: str, error: Exception) -> str:
    _log.error("%s failed, and is now off.", name, exc_info=error)
    return f"{name} failed with {type(error).__name__}: see the log. Restart eegsieve to turn it on."
