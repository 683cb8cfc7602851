"""Reading and writing recordings."""

from .opening import open_recording
from .recording import Annotation, Recording
from .writing import write_recording

__all__ = ["Annotation", "Recording", "open_recording", "write_recording"]
