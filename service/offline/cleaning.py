"""One pass of the pipeline over a recording, which gives the cleaned blocks and then what was found on the way."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...acquisition.files import Annotation, Recording
from ...acquisition.intake.labels import unique_names
from ...dsp.chunk import Chunk
from ...dsp.event import Event
from ...dsp.filters import HIGHEST_ERP_EDGE_HZ
from ...dsp.montage import Montage, Role
from ..pipeline.core import Block, Output, Pipeline
from ..pipeline.settings import PipelineSettings
from .events import Span, spans_of, stored_index
from .joins import Joins
from .marks import Marking, Marks, covered, holds, total_samples
from .removal import Levels, Removal

_NO_STIMULUS = re.compile(r"bad|edge|boundary|new segment|eegsieve[ /]", re.IGNORECASE)


@dataclass(frozen=True)
class Quality:
    """A cleaned recording in figures, as plain JSON values. `removed_uv` is over the usable EEG, if there is any."""

    duration_s: float
    lost_s: float
    bad_s: float
    repaired_s: float
    removed_uv: float | None
    channels: int
    bad_channels: dict[str, str]
    stimulus_markers: int


@dataclass(frozen=True)
class Findings:
    """Times are those of the output. `annotations` and `bads` are what it gains."""

    marks: Marks
    levels: Levels
    detections: list[Span]
    annotations: list[Annotation]
    bads: list[str]
    quality: Quality


class CleaningPass:
    """`montage` is that of the blocks. With `annotate`, the detectors run too, and repairs are annotated."""

    def __init__(self, recording: Recording, settings: PipelineSettings, *, annotate: bool = False) -> None:
        self.recording, self._annotates = recording, annotate
        self._pipeline = Pipeline(recording.montage, settings, detect=annotate, bads=recording.bad_electrodes)
        self.provenance = self._pipeline.provenance
        self.montage = _named_apart(self._pipeline.output_montage, recording)
        self.stored = recording.as_stored()
        self.removal = Removal(self.montage, self.stored.samples)
        self._marking = Marking(self.montage)
        self._events: list[Event] = []
        self._stimulus_markers = 0

    def blocks(self) -> Iterator[list[Block]]:
        """Some at a time, numbered as the samples of the output are."""
        for output in self._outputs():
            self._events += [event for event in output.events if event.type not in ("quality", "gap")]
            blocks = output.blocks
            if self.stored is not self.recording:
                blocks = [replace(block, index=int(stored_index(self.recording, block.index))) for block in blocks]
            for block in blocks:
                self._marking.add(block.faults, block.index, block.clean.shape[1])
            if blocks:
                self.removal.add(blocks)
                yield blocks

    def findings(self) -> Findings:
        marks, names, rate_hz = self._marking.finish(), self.montage.names, self.montage.rate_hz
        levels = self.removal.levels(marks.unusable)
        # What a detector or the cleaner made of a headset full of junk is no finding.
        junk = covered(each for each in marks.stretches if each.row is None)
        detections = [
            each for each in spans_of(self._events, self.recording) if not holds(junk, each.onset_s * rate_hz)
        ]
        repaired = [
            each for each in self.removal.repaired if not (holds(junk, each.start) and holds(junk, each.end - 1))
        ]
        bad = covered(marks.stretches)
        repaired_or_bad = covered([*repaired, *bad])
        spans = [
            (each, f"BAD_{each.fault}" + ("" if each.row is None else f"@@{names[each.row]}"))
            for each in marks.stretches
        ]
        spans += [(each, "eegsieve/repaired") for each in repaired if self._annotates]
        annotations = [
            Annotation(each.start / rate_hz, (each.end - each.start) / rate_hz, text) for each, text in spans
        ]
        annotations += [Annotation(each.onset_s, each.duration_s, f"eegsieve/{each.name}") for each in detections]
        removed_uv = levels.removed_uv[[row for row in self.montage.rows(Role.EEG) if row not in marks.bad_rows]]
        removed_uv = removed_uv[np.isfinite(removed_uv)]
        received = sum(run.samples for run in self.recording.runs)
        quality = Quality(
            duration_s=round(self.stored.samples / rate_hz, 3),
            lost_s=round((self.recording.samples - received) / rate_hz, 3),
            bad_s=round(total_samples(bad) / rate_hz, 3),
            repaired_s=round((total_samples(repaired_or_bad) - total_samples(bad)) / rate_hz, 3),
            removed_uv=round(float(np.sqrt(np.mean(removed_uv**2))), 2) if removed_uv.size else None,
            channels=len(names),
            bad_channels={names[row]: fault for row, fault in marks.bad_rows.items()},
            stimulus_markers=self._stimulus_markers,
        )
        known = set(self.stored.annotations)  # from an earlier cleaning
        fresh = sorted(annotation for annotation in annotations if annotation not in known)
        bads = [name for name in quality.bad_channels if name not in self.recording.bads]
        return Findings(marks, levels, detections, fresh, bads, quality)

    def _outputs(self) -> Iterator[Output]:
        joins = Joins(self.recording)
        for chunk, markers in self.recording.chunks_with_markers():
            self._stimulus_markers += count_stimuli(marker.text for marker in markers)
            yield joins.process(self._pipeline, chunk)
        yield self._pipeline.finish()


def run_pipeline(pipeline: Pipeline, chunks: Iterable[Chunk]) -> Iterator[Output]:
    yield from map(pipeline.process, chunks)
    yield pipeline.finish()


def count_stimuli(texts: Iterable[str]) -> int:
    return sum(not _NO_STIMULUS.match(text) for text in texts)


def erp_note(qualities: Iterable[Quality], highpass_hz: float, fix: str = "--highpass 0.1") -> str | None:
    """A warning, if a recording has markers to average around and the high-pass would distort that average."""
    if highpass_hz <= HIGHEST_ERP_EDGE_HZ or all(quality.stimulus_markers < 2 for quality in qualities):
        return None
    return (
        f"There are stimulus markers, and a high-pass of {highpass_hz:g} Hz shrinks slow ERPs such as the P300 and "
        f"adds a false peak of the opposite sign after them. For ERPs, use {fix}."
    )


def _named_apart(electrodes: Montage, source: Recording) -> Montage:
    """A bipolar pair must not take the name of a channel that is passed through."""
    cleaned = set(source.montage.pick(source.montage.electrodes).names)
    kept = [name for name in source.file_order if name not in cleaned]
    names = unique_names([*kept, *electrodes.names])[len(kept) :]
    channels = (replace(channel, name=name) for channel, name in zip(electrodes.channels, names, strict=True))
    return replace(electrodes, channels=tuple(channels))
