"""A headset that is read over the Lab Streaming Layer.

liblsl's own recovery would take a restarted stream at another rate and go on reporting the old one, and its dejittering
smears gaps. Both are off: the feed reconnects, and the intake does the timing.
"""

import time
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from ....dsp.errors import EegsieveError
from ...intake.headsets import with_gusbamp_trigger
from ...intake.labels import Declared, Description
from ...intake.packets import Packet
from .choice import StreamChoice
from .streams import InletClock, load_pylsl, resolve

if TYPE_CHECKING:
    from pylsl import StreamInfo, StreamInlet

_OPEN_S = 5.0
_INLET_BUFFER_S = 30
_SURE_WAIT = 0.95  # of the time in which the wanted samples are due
_MOST_SAMPLES_AT_ONCE = 8192


class LslDevice:
    def __init__(self, choice: StreamChoice) -> None:
        self._pylsl = load_pylsl()
        self._choice = choice
        self._name, self._rate_hz = "", 1.0
        self._inlet: StreamInlet | None = None
        self._clock: InletClock | None = None

    def open(self) -> Description:
        streams = resolve()
        stream = self._choice.choose(streams)
        self._name, self._rate_hz = stream.name, max(1.0, stream.rate_hz)
        inlet = self._pylsl.StreamInlet(stream.info, max_buflen=_INLET_BUFFER_S, recover=False, as_numpy=True)
        self._inlet, self._clock = inlet, InletClock(inlet)
        try:
            channels = _declared(inlet.info(_OPEN_S))
            self._clock.offset_s()
            inlet.open_stream(_OPEN_S)
        except (self._pylsl.util.TimeoutError, self._pylsl.util.LostError):
            raise EegsieveError(
                f"The LSL stream {stream.name} is seen but cannot be opened. Let TCP ports 16572 to 16604 through the "
                f"firewall of {stream.host}."
            ) from None
        self._choice.keep_to(stream, streams)
        is_gusbamp = self._choice.family == "gusbamp"
        return Description(
            stream.name, with_gusbamp_trigger(channels) if is_gusbamp else tuple(channels), stream.rate_hz
        )

    def read(self, timeout_s: float, wanted: int = 1) -> Packet | None:
        assert self._inlet is not None and self._clock is not None
        if not self._inlet.samples_available():  # a pull that waits is woken by every sample
            time.sleep(pause_s := min(timeout_s, _SURE_WAIT * (wanted - 1) / self._rate_hz))
            timeout_s -= pause_s
        count = min(max(wanted, self._inlet.samples_available()), _MOST_SAMPLES_AT_ONCE)
        try:  # given a buffer of ours, pylsl would build a ctypes class for it at each pull
            samples, stamps = self._inlet.pull_chunk(timeout_s, count)
        except self._pylsl.util.LostError:
            raise EegsieveError(f"The LSL stream {self._name} has closed.") from None
        if not len(stamps):
            return None
        return Packet(np.array(samples, dtype=float).T, np.array(stamps), self._clock.offset_s())

    def close(self) -> None:
        self._inlet = self._clock = None


def _declared(info: "StreamInfo") -> list[Declared]:
    """A description may cover fewer channels than there are, or more."""
    try:
        nodes = ElementTree.fromstring(info.as_xml()).findall("desc/channels/channel")
    except (ElementTree.ParseError, UnicodeDecodeError):
        nodes = []
    described = [
        Declared(
            node.findtext("label") or node.findtext("name", ""), node.findtext("type", ""), node.findtext("unit", "")
        )
        for node in nodes
    ]
    return (described + [Declared()] * info.channel_count())[: info.channel_count()]
