"""Every detector, with the events that it gives and the gestures that are made of them.

The pipeline, the API's event types, the actions, the status and the page all read this one list. To add a detector,
write its module and give it an entry in `DETECTORS`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from ....dsp.detectors.blink import BlinkDetector, EyelidDetector, KMeansBlinkDetector
from ....dsp.detectors.eyes_closed import EyesClosedDetector
from ....dsp.detectors.gaze import SidewaysLookDetector, UpDownLookDetector
from ....dsp.detectors.jaw import JawDetector
from ....dsp.detectors.ssvep import SsvepDetector
from ....dsp.montage import Montage
from ....dsp.stage import Detector
from .gestures import BlinkSeries, HeldGaze, HeldState, Hold, LongBlink, LookSeries, Recogniser, SingleLook

if TYPE_CHECKING:
    from ..settings import PipelineSettings
    from .settings import ControlSettings


@dataclass(frozen=True)
class Gesture:
    """`how` is the instruction, with `[control]` settings in braces. `recogniser` is called with the name.

    `delay_s` is the usual time from the start of the gesture to its command. The first of `settings` is the one that
    scales its strength, if it ends in `_sensitivity`. An `optional` gesture is a command only where `extra_commands`
    lists it: a program may act on any command that it hears, so every new gesture must be optional.
    """

    name: str
    label: str
    how: str
    recogniser: Callable[[str], Recogniser]
    delay_s: Callable[["ControlSettings"], float]
    settings: tuple[str, ...] = ()
    optional: bool = True
    can_arm: bool = False
    is_command: bool = True
    frequency_hz: float | None = None

    @property
    def detector(self) -> str:
        """Only the named SSVEP targets, which come from the settings, stand in no entry."""
        return next((entry.name for entry in DETECTORS if self in entry.gestures), "ssvep")

    @property
    def sensitivity(self) -> str | None:
        return next((key for key in self.settings[:1] if key.endswith("_sensitivity")), None)

    def instruction(self, control: "ControlSettings") -> str:
        return self.how.format_map(dict(control))

    def is_configured(self, control: "ControlSettings") -> bool:
        return not self.optional or self.name in control.extra_commands


@dataclass(frozen=True)
class Rig:
    """What a detector is built from. `detectors` holds the earlier entries' detectors, or None for one that is off."""

    montage: Montage
    settings: "PipelineSettings"
    detectors: Mapping[str, Any]


@dataclass(frozen=True)
class DetectorEntry:
    """`build` returns the detector, or the reason that it is off.

    `events` maps each type that is published to the field that tells its events apart, if any; other types reach only
    the gestures. `tuning` maps the detector's attributes to the `[control]` settings that they follow. It is off
    whenever the detector that it `needs` is. One that it `uses` may be off from the start. It is built anew when what
    `rebuilt_for` returns has changed.
    """

    name: str
    build: Callable[[Rig], Detector | str]
    events: Mapping[str, str | None] = field(default_factory=dict)
    gestures: Sequence[Gesture] = ()
    tuning: Mapping[str, str] = field(default_factory=dict)
    needs: str | None = None
    uses: str | None = None
    rebuilt_for: Callable[["PipelineSettings"], object] = lambda _: None


def _ssvep_targets_hz(settings: "PipelineSettings") -> tuple[float, ...]:
    return (*settings.ssvep, *(hz for hz in settings.control.ssvep_commands.values() if hz not in settings.ssvep))


def _build_ssvep(rig: Rig) -> Detector | str:
    targets_hz = _ssvep_targets_hz(rig.settings)
    if not targets_hz:
        return "No frequencies are listed. Give them with --ssvep."
    return SsvepDetector(rig.montage, targets_hz)


def _build_motor(rig: Rig) -> Detector | str:
    if rig.settings.profile is None:
        return "There is no profile. Make one with `eegsieve calibrate motor`, and give it with --profile."
    from ....models.motor.detector import MotorDetector
    from ....models.motor.profile import load_profile

    return MotorDetector(rig.montage, load_profile(rig.settings.profile))


def _blink_series(name: str, label: str, how: str, count: int) -> Gesture:
    return Gesture(
        name,
        label,
        how,
        partial(BlinkSeries, count=count),
        lambda control: 0.35 * (count - 1) + control.blink_gap_s + 0.1,
        ("blink_sensitivity", "blink_gap_s", "blink_pause_s", "blink_detector"),
        optional=False,
        can_arm=True,
    )


def _look_series(name: str, label: str, directions: tuple[str, str]) -> Gesture:
    return Gesture(
        name,
        label,
        f"Look far {directions[0]} and far {directions[1]} in turn, {{look_count}} looks in all",
        partial(LookSeries, directions=directions),
        lambda control: 0.6 * (control.look_count - 1) + 0.6,
        ("look_sensitivity", "look_count", "look_gap_s"),
        optional=False,
        can_arm=True,
    )


def _single_look(side: str) -> Gesture:
    return Gesture(
        f"look_{side}",
        f"Look {side}",
        f"Look far {side}, and back",
        partial(SingleLook, direction=side),
        lambda control: control.look_gap_s,
        ("look_sensitivity", "look_gap_s", "flip_horizontal"),
    )


def _hand(side: str) -> Gesture:
    return Gesture(
        f"hand_{side}",
        f"{side.capitalize()} hand",
        f"Move your {side} hand, or imagine it, for 2 s",
        partial(HeldState, duration=1.0, event_type="motor", state=side),
        lambda _: 1.0,
    )


def _ssvep_target(name: str, frequency_hz: float) -> Gesture:
    return Gesture(
        name,
        name.replace("_", " ").capitalize(),
        f"Look at the target that flickers at {frequency_hz:g} Hz",
        partial(HeldGaze, frequency_hz=frequency_hz),
        lambda _: 3.0,
        ("ssvep_sensitivity", "ssvep_commands"),
        optional=False,
        frequency_hz=frequency_hz,
    )


DETECTORS = [
    DetectorEntry(
        "blink",
        lambda rig: BlinkDetector(rig.montage),
        {"blink": None},
        [
            _blink_series("double_blink", "Double blink", "Blink firmly twice", 2),
            _blink_series("triple_blink", "Triple blink", "Blink firmly three times", 3),
        ],
        tuning={"sensitivity": "blink_sensitivity"},
    ),
    DetectorEntry(
        "artifact_share", lambda rig: KMeansBlinkDetector(rig.montage), tuning={"sensitivity": "blink_sensitivity"}
    ),
    DetectorEntry(
        "eyelids",
        lambda rig: EyelidDetector(rig.detectors["blink"]),
        gestures=[
            Gesture(
                "long_blink",
                "Long blink",
                "Close your eyes for just over {long_blink_hold_s:g} s, and open them",
                LongBlink,
                lambda control: control.long_blink_hold_s + 0.7,
                ("blink_sensitivity", "long_blink_hold_s"),
                can_arm=True,
            )
        ],
        needs="blink",
    ),
    DetectorEntry(
        "look_sideways",
        lambda rig: SidewaysLookDetector(rig.montage, rig.detectors["blink"]),
        {"look": "direction"},
        [_look_series("look_sideways", "Look sideways", ("left", "right")), *map(_single_look, ("left", "right"))],
        tuning={"sensitivity": "look_sensitivity", "flip": "flip_horizontal"},
        uses="blink",
    ),
    DetectorEntry(
        "look_up_down",
        lambda rig: UpDownLookDetector(rig.detectors["blink"]),
        {"look": "direction"},
        [_look_series("look_up_down", "Look up and down", ("up", "down"))],
        tuning={"sensitivity": "look_sensitivity"},
        needs="blink",
    ),
    DetectorEntry(
        "eyes_closed",
        lambda rig: EyesClosedDetector(rig.montage),
        {"eyes_closed": None, "eyes_open": None},
        [
            Gesture(
                "eyes_closed",
                "Eyes closed",
                "Keep your eyes closed for {eyes_closed_hold_s:g} s",
                partial(Hold, duration="eyes_closed_hold_s"),
                lambda control: control.eyes_closed_hold_s + 0.8,
                ("eyes_closed_sensitivity", "eyes_closed_hold_s"),
                optional=False,
                can_arm=True,
                is_command=False,
            )
        ],
        tuning={"sensitivity": "eyes_closed_sensitivity"},
    ),
    DetectorEntry(
        "jaw_clench",
        lambda rig: JawDetector(rig.montage),
        {"jaw_clench": None},
        [
            Gesture(
                "jaw_clench",
                "Held clench",
                "Clench your jaw firmly for {jaw_clench_hold_s:g} s",
                partial(Hold, duration="jaw_clench_hold_s"),
                lambda control: control.jaw_clench_hold_s + 0.1,
                ("jaw_clench_sensitivity", "jaw_clench_hold_s"),
                optional=False,
                can_arm=True,
            )
        ],
        tuning={"sensitivity": "jaw_clench_sensitivity"},
    ),
    DetectorEntry(
        "ssvep",
        _build_ssvep,
        {"ssvep": "frequency_hz"},
        tuning={"sensitivity": "ssvep_sensitivity"},
        rebuilt_for=_ssvep_targets_hz,
    ),
    DetectorEntry("motor", _build_motor, {"motor": "state"}, [_hand("left"), _hand("right")]),
]


def event_types() -> dict[str, str | None]:
    """Each type of event that detection gives, with the field that tells its events apart, if any."""
    detected = {kind: detail for entry in DETECTORS for kind, detail in entry.events.items()}
    return detected | {"command": "name", "quality": None}


def gestures(control: "ControlSettings | None" = None) -> dict[str, Gesture]:
    """Every gesture by name, configured or not, and the SSVEP targets that `control` names."""
    targets = [_ssvep_target(*each) for each in control.ssvep_commands.items()] if control else []
    return {gesture.name: gesture for gesture in (*(each for entry in DETECTORS for each in entry.gestures), *targets)}


def command_names(control: "ControlSettings") -> tuple[str, ...]:
    """The names that an action may wait for under these settings."""
    usable = (each for each in gestures(control).values() if each.is_command and each.is_configured(control))
    return ("arm", "disarm", *(gesture.name for gesture in usable))
