"""The settings that decide what the pipeline computes, live and on files alike."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from ...dsp.filters import HIGH_PASS_HZ, LOW_PASS_HZ, Filters
from .control.profile import load_gesture_profile, sort_profiles
from .control.settings import ControlSettings


class PipelineSettings(BaseModel):
    """What a `Pipeline` computes. The names are those of the config file, and a value out of range is refused.

    Parameters
    ----------
    method : str, default "sieve"
        The cleaner, with any parameters, or a chain such as ``"asr:cutoff=10,wavelet"``. ``"none"`` only filters.
    model : Path, optional
        An ONNX network to use in place of the shipped one.
    highpass_hz : float, default 1
        The high-pass edge, from 0.01 to 2 Hz. Use 0.1 for ERPs. Detectors keep their own band.
    lowpass_hz : float, default 100
        The low-pass edge, from 10 Hz. It is held to 0.45 of the rate.
    mains_hz : {0, 50, 60}, optional
        The notch, or 0 for none. Both 50 and 60 Hz are stopped by default.
    rereference : str, optional
        ``"average"``, ``"laplacian"``, ``"bipolar"``, or pairs of your own, as in ``"bipolar:Oz-O2,F3-C3"``.
    armed : bool, default False
        Whether gestures give commands throughout, with no arming gesture.
    ssvep : tuple of float, optional
        The flicker frequencies to detect, in Hz.
    profile : Path or list of Path, optional
        A profile from ``eegsieve calibrate``, of gestures or of hand movement, or one of each.
    gesture_profile : Path, optional
        Where a gesture profile that was given as `profile` is kept. It fills in what `control` does not give.
    control : mapping, optional
        The ``[control]`` settings of the config file: the arming gesture, timings in seconds, and sensitivities.

    Examples
    --------
    >>> from eegsieve import PipelineSettings
    >>> settings = PipelineSettings(highpass_hz=0.1, mains_hz=50, control={"blink_sensitivity": 1.5})
    >>> settings.method
    'sieve'
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    method: str = "sieve"
    model: Path | None = None
    highpass_hz: float = Field(default=HIGH_PASS_HZ, ge=0.01, le=2)
    lowpass_hz: float = Field(default=LOW_PASS_HZ, ge=10, le=2250)
    mains_hz: Literal[0, 50, 60] | None = None
    rereference: str | None = None
    armed: bool = False
    ssvep: tuple[Annotated[float, Field(gt=0)], ...] = ()
    profile: Path | None = None
    gesture_profile: Path | None = None  # validated before `control`, which reads it
    control: ControlSettings = Field(default=ControlSettings(), validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _sort_profiles(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("profile") is not None:
            return values | {"profile": None} | sort_profiles(values["profile"])
        return values

    @field_validator("control")
    @classmethod
    def _fill_from_profile(cls, control: ControlSettings, info: ValidationInfo) -> ControlSettings:
        path = info.data.get("gesture_profile")
        return load_gesture_profile(path).under(control) if path else control

    @property
    def filters(self) -> Filters:
        return Filters(self.highpass_hz, self.lowpass_hz, self.mains_hz)
