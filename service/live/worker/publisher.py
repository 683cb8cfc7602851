"""Puts the pipeline's output on the clock, and publishes it."""

import time
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

from ....acquisition.stream import Samples
from ....dsp.event import Event
from ...pipeline.core import Output
from ..bands import BandWindows
from ..clocks import UNIX_CLOCK
from ..hub import Hub
from ..messages import ACTED_ON, LATE_AFTER_S, LiveBlock, LiveEvent, Stream

_REMEMBERED_S = 20  # longer than any detector looks back


@dataclass(frozen=True, slots=True)
class _Anchor:
    index: int
    taken_s: float


class StreamClock:
    """Times are in seconds of `time.perf_counter()`. Each chunk is an anchor, so drift and gaps are followed."""

    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.end = 0
        self._anchors: deque[_Anchor] = deque()

    @property
    def started(self) -> bool:
        return bool(self._anchors)

    def add(self, samples: Samples) -> None:
        self.end = samples.chunk.end
        self._anchors.append(_Anchor(samples.chunk.index, samples.taken_s))
        while len(self._anchors) > 1 and self._anchors[1].index < samples.chunk.index - _REMEMBERED_S * self.rate_hz:
            self._anchors.popleft()

    def index_at(self, time_s: float) -> int:
        anchor = next((anchor for anchor in reversed(self._anchors) if anchor.taken_s <= time_s), self._anchors[0])
        return round(anchor.index + (time_s - anchor.taken_s) * self.rate_hz)

    def time_of(self, index: float) -> float:
        anchor = next((anchor for anchor in reversed(self._anchors) if anchor.index <= index), self._anchors[0])
        return anchor.taken_s + (index - anchor.index) / self.rate_hz


class Publisher:
    """One run of sample indices: from a stream's opening to a change of its montage or source."""

    def __init__(self, hub: Hub, rate_hz: float = 1.0) -> None:
        self._hub = hub
        self.clock = StreamClock(rate_hz)
        self.stream: Stream | None = None
        self.quality: dict[str, Any] | None = None
        self.delivered_end = 0
        self._band_windows = BandWindows(rate_hz)

    @property
    def now_s(self) -> float:
        """How far the stream has got."""
        return self.clock.end / self.clock.rate_hz

    def describe(self, stream: Stream) -> None:
        self.stream = stream
        self._hub.publish(stream)

    def samples(self, samples: Samples) -> None:
        self.clock.add(samples)
        if self.stream:
            self._hub.publish(samples)

    def output(self, output: Output, *, waited_s: float = 0.0) -> None:
        """`waited_s` is how old the samples are that gave this output."""
        for event in output.events:
            is_late = event.type in ACTED_ON and waited_s > LATE_AFTER_S
            self._publish(replace(event, fields=event.fields | {"late": True}) if is_late else event)
        for block in output.blocks:
            assert self.stream is not None
            gap, self.delivered_end = block.index - self.delivered_end, block.index + block.clean.shape[1]
            taken_s = self.clock.time_of(block.index)
            window = self._band_windows.add(block)
            self._hub.publish(LiveBlock(self.stream, block, gap, taken_s, UNIX_CLOCK.from_counter(taken_s), window))

    def arming(self, output: Output, cause: str) -> None:
        """Arming that came from outside the signal, and so happened now, however far the samples have got."""
        for event in output.events:
            self._publish(replace(event, fields=event.fields | {"cause": cause}), time.perf_counter())

    def state(self, state: str, reason: str) -> None:
        self._publish(Event("status", self.now_s, {"state": state, "reason": reason}, self.now_s), time.perf_counter())

    def marker(self, index: int, text: str) -> None:
        self._publish(Event("marker", index / self.clock.rate_hz, {"text": text, "index": index}, self.now_s))

    def _publish(self, event: Event, happened_s: float | None = None) -> None:
        if happened_s is None:
            happened_s = self.clock.time_of(event.time * self.clock.rate_hz)
        if event.type == "quality":
            self.quality = event.fields
        timestamp = round(UNIX_CLOCK.from_counter(happened_s), 6)
        self._hub.publish(LiveEvent(event.to_dict() | {"timestamp": timestamp}, happened_s))
