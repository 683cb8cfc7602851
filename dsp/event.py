"""Something that happened, in the one shape that files and sockets share."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, slots=True)
class Event:
    """`time` is when it happened and `emitted` how far the stream had got, in seconds from the first sample.

    A detector gives the type, the time and the fields, which are plain JSON values. The pipeline adds the rest.
    """

    type: str
    time: float
    fields: dict[str, Any] = field(default_factory=dict)
    emitted: float = 0.0
    id: int = 0

    def to_dict(self) -> dict[str, Any]:
        head = {"type": self.type, "id": self.id, "time": round(self.time, 4), "emitted": round(self.emitted, 4)}
        return head | self.fields
