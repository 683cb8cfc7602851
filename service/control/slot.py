"""Keeps one detector's trouble from the stream and from the other detectors."""

import logging
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from ...dsp.errors import UnsupportedMontageError
from ...dsp.event import Event

_log = logging.getLogger(__name__)
_Detector = TypeVar("_Detector")


class Slot(Generic[_Detector]):
    """A detector, or the reason that it is off. `build` may return that reason instead of a detector."""

    def __init__(self, name: str, build: Callable[[], _Detector | str]) -> None:
        self.name = name
        try:
            built = build()
        except UnsupportedMontageError as error:
            built = str(error)
        self.detector: _Detector | None = None if isinstance(built, str) else built
        self._reason = built if isinstance(built, str) else None

    def run(self, step: Callable[[_Detector], list[Event]]) -> list[Event]:
        """A detector that throws stays off, since its state can no longer be relied on."""
        if self.detector is None:
            return []
        try:
            return step(self.detector)
        except Exception as error:
            _log.error("The %s detector failed, and is now off.", self.name, exc_info=error)
            self.detector = None
            self._reason = f"It failed ({type(error).__name__}); the log has the details. Reconnect to start it again."
            return []

    def status(self) -> dict[str, Any]:
        return {"on": self.detector is not None, "reason": self._reason}
