"""The one path that every sample takes: live, from a file and from Python."""

from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import takewhile
from typing import Any

import numpy as np

from ...dsp.chunk import Chunk, Floats, Mask
from ...dsp.errors import EegsieveError
from ...dsp.event import Event
from ...dsp.hops import HopCutter
from ...dsp.montage import Montage
from ...dsp.provenance import Provenance
from ...dsp.rereference import Rereference
from ...dsp.usability import USABLE, Codes, Faults, Usability, named
from .cleaning import Aligned, Cleaning
from .control.detection import Detection
from .control.settings import ControlSettings
from .filtering import Filtering
from .methods import build_cleaner
from .provenance import describe
from .settings import PipelineSettings

LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 100, 5000
MOST_CHANNELS = 256
_MOST_HOPS = 64  # in one step: more would save no time, and take memory


@dataclass(frozen=True, slots=True)
class Block:
    """The same samples as received, as filtered and as cleaned, each (channels, samples) in microvolts.

    `faults` gives, for each channel, why it holds no usable signal, or None.
    """

    index: int
    raw: Floats
    filtered: Floats
    clean: Floats
    faults: Faults

    @property
    def usable(self) -> Mask:
        """Per channel, whether it holds a signal. What is cleaned from any other may look like EEG, and is none."""
        return np.array([fault is None for fault in self.faults])

    @property
    def removed_uv(self) -> Floats:
        """Per channel, the RMS of what the cleaner took out."""
        return np.sqrt(np.mean(np.square(self.filtered - self.clean), axis=1))


@dataclass(slots=True)
class Output:
    blocks: list[Block] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


class Pipeline:
    """Filters, cleans and detects, chunk by chunk. It is synchronous, and gives the same whatever the chunks' sizes.

    Parameters
    ----------
    montage : Montage
        The rows of the chunks, and their rate: 1 to 256 electrodes at 100 to 5000 Hz. Rows that are not electrodes,
        such as a counter, are left out.
    settings : PipelineSettings, optional
        The method, the filters and the detectors' settings.
    clean : bool, default True
        If false, there are no blocks.
    detect : bool, default True
        If false, there are no events but gaps.
    bads : collection of str, optional
        The names of electrodes that are known to be bad. They are only filtered, and nothing else is computed from
        them: no other channel, no reference and no event.

    Examples
    --------
    >>> import numpy as np
    >>> from eegsieve import Chunk, Montage, Pipeline
    >>> pipeline = Pipeline(Montage.from_labels(["Fp1", "O1"], 250))
    >>> data = 20 * np.random.default_rng(0).standard_normal((2, 500))  # (channels, samples), in microvolts
    >>> outputs = [pipeline.process(Chunk.from_array(data[:, at : at + 50], at)) for at in range(0, 500, 50)]
    >>> outputs.append(pipeline.finish())
    >>> np.hstack([block.clean for output in outputs for block in output.blocks]).shape
    (2, 500)
    """

    def __init__(
        self,
        montage: Montage,
        settings: PipelineSettings | None = None,
        *,
        clean: bool = True,
        detect: bool = True,
        bads: Collection[str] = (),
    ) -> None:
        self.settings = settings or PipelineSettings()
        self._input_channels = len(montage.channels)
        self._rows = montage.electrodes
        self._montage = _checked(montage.pick(self._rows))
        self._hops = HopCutter(len(self._rows), montage.hop_samples)
        self._filtering = Filtering(self._montage, self.settings.filters)
        self._rereference = Rereference(self.settings.rereference, self._montage)
        self._detection = Detection(self._montage, self.settings) if detect else None
        self._marked = _marked(self._montage, bads, montage.names)
        self._usability = Usability(self._montage, self._marked)
        self._verdicts: deque[tuple[int, int, Codes]] = deque()  # the hops that the cleaner still holds
        self._sources = _sources(self._rereference, self._montage)
        self._cleans = clean
        self._cleaning, self._provenance = self._build_cleaning(self.settings)
        self._event_count = 0

    @property
    def output_montage(self) -> Montage:
        """The channels of the blocks: the electrodes, or their pairs under a bipolar reference."""
        return self._rereference.montage

    @property
    def provenance(self) -> Provenance:
        """The filters, method, parameters, model and version that make the blocks. `to_dict()` gives it as JSON."""
        return self._provenance

    @property
    def delay_s(self) -> float:
        """The longest that a sample waits for later ones before it comes out: the cleaner's delay and one hop."""
        return (self._cleaning.delay_samples + self._montage.hop_samples - 1) / self._montage.rate_hz

    def process(self, chunk: Chunk) -> Output:
        """Take the next samples, and give what has become ready.

        Parameters
        ----------
        chunk : Chunk
            Any number of samples as (channels, samples), in microvolts. An `index` beyond the next is a gap.

        Returns
        -------
        Output
            Its ``blocks`` each have an ``index``, and the same samples as ``raw``, ``filtered`` and ``clean``, each
            (channels, samples) in microvolts. A block's ``usable`` is false for each channel that holds no signal,
            and its ``faults`` say why. Its ``events`` each have a ``type``, a ``time`` in seconds, and ``to_dict()``.
        """
        if chunk.data.ndim != 2 or len(chunk.data) != self._input_channels:
            raise EegsieveError(
                f"The data has shape {chunk.data.shape}. Give (channels, samples) with {self._input_channels} channels."
            )
        output = Output()
        lost = chunk.index - self._hops.next_index
        if lost < 0:
            raise EegsieveError(f"A chunk starts at sample {chunk.index}, but {self._hops.next_index} is next.")
        if lost:
            output = self.finish()
            start_s = self._hops.next_index / self._montage.rate_hz
            output.events += self._stamp([Event("gap", start_s, {"samples": lost})], chunk.index)
            self._hops.skip(lost)
        hops = self._hops.push(chunk.data[self._rows])
        for first in range(0, len(hops), _MOST_HOPS):
            self._step(hops[first : first + _MOST_HOPS], output)
        return output

    def finish(self) -> Output:
        """Give out the samples still held, at the end of a stream or before a gap."""
        rest = self._hops.drain()
        if not self._cleans:
            return Output()
        raw, filtered, _ = self._filter(rest)
        return Output(self._blocks(self._cleaning.flush(raw, filtered)))

    def restart(self) -> Output:
        """Give out the samples still held, and start afresh as after a gap: for where two recordings were joined."""
        output = self.finish()
        self._hops.skip(0)
        return output

    def set_method(self, method: str) -> Output:
        """Change the cleaner between two hops, losing no sample. A method that is refused changes nothing."""
        settings = self.settings.model_copy(update={"method": method})
        replacement = self._build_cleaning(settings)
        blocks = self._blocks(self._cleaning.flush())
        (self._cleaning, self._provenance), self.settings = replacement, settings
        return Output(blocks)

    def set_armed(self, armed: bool) -> Output:
        """Turn commands on or off, as the arming gesture does."""
        now = self._hops.next_index
        events = self._detection.set_armed(armed, now / self._montage.rate_hz) if self._detection else []
        return Output(events=self._stamp(events, now))

    def set_paused(self, paused: bool) -> Output:
        """While paused, no gesture is obeyed. Pausing disarms, unless control is always armed."""
        now = self._hops.next_index
        events = self._detection.set_paused(paused, now / self._montage.rate_hz) if self._detection else []
        return Output(events=self._stamp(events, now))

    def set_ssvep(self, frequencies_hz: tuple[float, ...]) -> None:
        """Change the flicker frequencies to detect."""
        if self._detection:
            self._detection.set_ssvep(frequencies_hz)
        self.settings = self.settings.model_copy(update={"ssvep": frequencies_hz})

    def set_control(self, control: ControlSettings) -> None:
        """Change the `[control]` settings between two hops. Arming stays, and so does what the detectors learnt."""
        if self._detection:
            self._detection.set_control(control)
        self.settings = self.settings.model_copy(update={"control": control})

    def status(self) -> dict[str, Any]:
        """Arming, and which detectors are on, as plain JSON values."""
        return self._detection.status() if self._detection else {}

    def _build_cleaning(self, settings: PipelineSettings) -> tuple[Cleaning, Provenance]:
        filters = self._filtering.cleaner_filters
        cleaner = build_cleaner(settings.method, self._montage, model=settings.model, filters=filters)
        return Cleaning(cleaner, self._montage), describe(settings, self._montage.rate_hz)

    def _step(self, hops: list[Chunk], output: Output) -> None:
        raw, filtered, for_detection = zip(*map(self._filter, hops), strict=True)
        if self._cleans:
            output.blocks += self._blocks(self._cleaning.process(raw, filtered))
        if self._detection:
            for hop, seen in zip(raw, for_detection, strict=True):
                output.events += self._stamp(self._detection.process(hop, seen), hop.end)

    def _filter(self, hop: Chunk) -> tuple[Chunk, Chunk, Chunk]:
        """The hop as received, for the cleaner, and for the detectors. Its usability is judged on the way."""
        raw = hop.with_good(hop.good & ~self._marked)
        filtered = self._filtering.before_cleaning(raw)
        for_detection = self._filtering.before_detection(raw, filtered)
        if self._cleans and raw.samples:
            self._verdicts.append((raw.index, raw.end, self._usability.process(raw, for_detection.data, filtered.data)))
        return raw, filtered, for_detection

    def _blocks(self, pieces: list[Aligned]) -> list[Block]:
        blocks = []
        for raw, filtered, clean in map(self._filtering.after_cleaning, pieces):
            codes = self._verdict(clean)
            signals = raw, filtered, clean.data
            if self.settings.rereference:
                # Junk in a reference would spoil every channel. If all are junk, there is none to spare.
                good = usable if (usable := clean.good & (codes == USABLE)).any() else clean.good
                signals = (self._rereference.apply(data, good) for data in signals)
            if self._sources is not None:
                codes = np.where(self._sources, codes, USABLE).min(axis=1)
            blocks.append(Block(clean.index, *signals, faults=named(codes)))
        return blocks

    def _verdict(self, chunk: Chunk) -> Codes:
        """The gravest faults of the hops that the chunk overlaps."""
        while self._verdicts[0][1] <= chunk.index:
            self._verdicts.popleft()
        overlapping = takewhile(lambda verdict: verdict[0] < chunk.end, self._verdicts)
        return reduce(np.minimum, (codes for _, _, codes in overlapping))

    def _stamp(self, events: list[Event], reached: int) -> list[Event]:
        if not events:
            return events
        first, self._event_count = self._event_count + 1, self._event_count + len(events)
        emitted = reached / self._montage.rate_hz
        return [replace(event, id=number, emitted=emitted) for number, event in enumerate(events, first)]


def _marked(electrodes: Montage, bads: Collection[str], names: list[str]) -> Mask:
    if unknown := [name for name in bads if name not in names]:
        raise EegsieveError(f"`bads` has {unknown[0]!r}, which is no channel. Give a list from {', '.join(names)}.")
    return np.array([name in bads for name in electrodes.names])


def _sources(rereference: Rereference, electrodes: Montage) -> Mask | None:
    """Under a bipolar reference, the electrodes that make up each pair, as (pairs, electrodes)."""
    count = len(electrodes.channels)
    is_bipolar = rereference.montage.names != electrodes.names
    return rereference.apply(np.eye(count), np.ones(count, dtype=bool)) != 0 if is_bipolar else None


def _checked(montage: Montage) -> Montage:
    if not LOWEST_RATE_HZ <= montage.rate_hz <= HIGHEST_RATE_HZ:
        raise EegsieveError(
            f"The rate is {montage.rate_hz:g} Hz, and eegsieve works from {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz. "
            "Record at a rate in that range or, if that figure is wrong, give the true one with --rate."
        )
    if not 1 <= len(montage.channels) <= MOST_CHANNELS:
        raise EegsieveError(
            f"There are {len(montage.channels)} electrodes, and eegsieve works with 1 to {MOST_CHANNELS}. "
            "Say which channels are electrodes with --channels."
        )
    return montage
