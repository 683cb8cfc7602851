"""Publishes the cleaned EEG and a marker stream over LSL, stamped with when each thing happened."""

import socket
import time
import zlib
from typing import TYPE_CHECKING, Any

import numpy as np

from ....acquisition.sources.lsl.streams import load_pylsl
from ....dsp.filters import LOW_PASS_ORDER, high_pass_order
from ..clocks import OtherClock
from ..messages import LiveBlock, LiveEvent, Message, Stream, json_text, live_event_types

if TYPE_CHECKING:
    import pylsl

_BUFFERED_S = 30  # for a reader that pauses; LSL's own default holds six minutes
_LAST_SAMPLES_S = 0.2  # a closing outlet drops what it has not sent yet


class LslOutput:
    """`port` is the service's, and tells two services on one computer apart."""

    def __init__(self, port: int) -> None:
        self._lsl = lsl = load_pylsl()
        self._clock = OtherClock(lsl.local_clock)
        self._source_id = f"eegsieve-{socket.gethostname()}-{port}"
        self._layout: object = None
        self._method = ""
        self._last_stamp = -np.inf
        self._eeg: pylsl.StreamOutlet | None = None
        info = lsl.StreamInfo("eegsieve-markers", "Markers", 1, 0, lsl.cf_string, f"{self._source_id}-markers")
        info.set_channel_labels(["event"])
        self._markers: pylsl.StreamOutlet | None = lsl.StreamOutlet(info)

    def listen(self, message: Message) -> None:
        match message:
            case Stream():
                self._describe(message)
            case LiveBlock() if self._eeg:
                self._push(self._eeg, message)
            case LiveEvent() if self._markers and message.type != "quality" and not message.fields.get("late"):
                self._markers.push_sample([marker_text(message.fields)], self._clock.from_counter(message.happened_s))

    def close(self) -> None:
        if any(outlet and outlet.have_consumers() for outlet in (self._eeg, self._markers)):
            time.sleep(_LAST_SAMPLES_S)
        self._eeg = self._markers = None

    def _describe(self, stream: Stream) -> None:
        """An outlet's description is fixed, so a new montage needs a new outlet, and a new method gets a marker."""
        layout = (stream.montage, stream.info.name, stream.info.simulated)
        if layout == self._layout:
            return
        # A reader recovers by source id whatever the rate and labels, so another montage must have another id.
        montage = stream.montage
        fingerprint = zlib.crc32(repr((montage.names, montage.rate_hz)).encode())
        source_id = f"{self._source_id}-{fingerprint:08x}"
        channels = len(montage.channels)
        info = self._lsl.StreamInfo("eegsieve", "EEG", channels, montage.rate_hz, self._lsl.cf_float32, source_id)
        _fill(info.desc(), _metadata(stream))
        self._eeg = None  # closed first, so that two with one id never exist at once
        self._eeg, self._layout = self._lsl.StreamOutlet(info, max_buffered=_BUFFERED_S), layout
        self._method = stream.method

    def _push(self, outlet: "pylsl.StreamOutlet", block: LiveBlock) -> None:
        period_s = 1 / block.stream.montage.rate_hz
        steps = np.arange(block.samples)
        # After a backward correction of the source's clock, stamps advance at half pace until they are right again.
        soonest = self._last_stamp + (steps + 1) * period_s / 2
        stamps = np.maximum(self._clock.from_counter(block.taken_s) + steps * period_s, soonest)
        self._last_stamp = stamps[-1]
        outlet.push_chunk(np.ascontiguousarray(block.block.clean.T, dtype=np.float32), stamps.tolist())
        if self._markers and block.stream.method != self._method:
            self._method = block.stream.method
            self._markers.push_sample([f"method/{self._method}"], stamps[0])


def marker_text(event: dict[str, Any]) -> str:
    """Such as `blink` or `command/double_blink`: MNE selects either part of a name with a slash."""
    detail = live_event_types().get(event["type"])
    return f"{event['type']}/{event[detail]}" if detail else event["type"]


def _metadata(stream: Stream) -> list[tuple[str, Any]]:
    """In the layout that XDF recommends."""
    channels = [
        ("channel", [("label", channel.name), ("type", channel.role.value.upper()), ("unit", "microvolts")])
        for channel in stream.montage.channels
    ]
    acquisition = [
        ("manufacturer", "eegsieve"),
        ("model", stream.info.name),
        ("simulated", str(stream.info.simulated).lower()),
        ("method", stream.method),
        ("provenance", json_text(stream.provenance.to_dict())),
        ("compensated_lag", f"{stream.delay_s:.4f}"),
    ]
    applied, design = stream.provenance, [("type", "IIR"), ("design", "Butterworth")]
    order = high_pass_order(applied.highpass_hz)
    filtering = [
        ("highpass", [*design, ("lower", f"{applied.highpass_hz:g}"), ("order", str(order))]),
        ("lowpass", [*design, ("upper", f"{applied.lowpass_hz:g}"), ("order", str(LOW_PASS_ORDER))]),
        *(("notch", [*design, ("center", f"{hz:g}")]) for hz in applied.notch_hz),
    ]
    reference = [("reference", [("label", stream.montage.reference)])] if stream.montage.reference else []
    return [("channels", channels), ("acquisition", acquisition), ("filtering", filtering), *reference]


def _fill(element: Any, children: list[tuple[str, Any]]) -> None:
    for name, content in children:
        if isinstance(content, list):
            _fill(element.append_child(name), content)
        else:
            element.append_child_value(name, content)
