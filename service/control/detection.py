"""Runs the quality monitor, the detectors and the command machine on each hop."""

from typing import Any

from ...dsp.chunk import Chunk
from ...dsp.event import Event
from ...dsp.montage import Montage
from ..pipeline_settings import PipelineSettings


class Detection:
    def __init__(self, montage: Montage, settings: PipelineSettings) -> None:
        self.armed = settings.armed
        self.needs_cleaned = False

    def process(self, raw: Chunk, filtered: Chunk, cleaned: Chunk | None) -> list[Event]:
        return []

    def set_armed(self, armed: bool, now_s: float) -> list[Event]:
        return []

    def set_ssvep(self, frequencies_hz: tuple[float, ...]) -> None: ...

    def status(self) -> dict[str, Any]:
        return {}
