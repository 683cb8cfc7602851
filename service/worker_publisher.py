"""Puts the pipeline's output on the clock, and publishes it."""

import time
from dataclasses import replace
from typing import Any

from ..acquisition.stream import Samples
from ..dsp.event import Event
from .hub import Hub
from .hub_messages import LATE_AFTER_S, LiveBlock, LiveEvent, Stream
from .pipeline import Output
from .worker_clock import StreamClock, lead_of


class Publisher:
    """One run of sample indices: from a stream's opening to a change of its montage or source."""

    def __init__(self, hub: Hub, rate_hz: float = 1.0) -> None:
        self._hub = hub
        self.clock = StreamClock(rate_hz)
        self.stream: Stream | None = None
        self.quality: dict[str, Any] | None = None
        self.delivered_end = 0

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
            is_late = event.type == "command" and waited_s > LATE_AFTER_S
            self._publish(replace(event, fields=event.fields | {"late": True}) if is_late else event)
        for block in output.blocks:
            assert self.stream is not None
            gap, self.delivered_end = block.index - self.delivered_end, block.index + block.clean.shape[1]
            taken_s = self.clock.time_of(block.index)
            self._hub.publish(LiveBlock(self.stream, block, gap, taken_s, taken_s + lead_of(time.time)))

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
        timestamp = round(happened_s + lead_of(time.time), 6)
        self._hub.publish(LiveEvent(event.to_dict() | {"timestamp": timestamp}, happened_s))
