"""The files for one stretch of a recording that has one montage."""

import json
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ...acquisition.files.brainvision_writer import AppendOnlyFile, BrainVisionWriter
from ...dsp.chunk import Chunk
from ...dsp.montage import Montage
from ..pipeline import Block

_LONGEST_GAP_S = 600  # a gap is stored as zeros, and a headset may be off all night


class RecordingPart:
    """Everything is stored by its place from the part's first sample, which the stream numbers `first_index`."""

    def __init__(self, folder: Path, number: int, raw: Montage, clean: Montage, first_index: int) -> None:
        self._first_index, self._rate_hz = first_index, raw.rate_hz
        self._files: list[AppendOnlyFile] = []
        started = datetime.now(UTC)
        with ExitStack() as stack:

            def create(path: Path) -> AppendOnlyFile:
                self._files.append(stack.enter_context(closing(AppendOnlyFile(path))))
                return self._files[-1]

            def signal(kind: str, montage: Montage) -> BrainVisionWriter:
                header = folder / f"{kind}-{number}.vhdr"
                data, markers = create(header.with_suffix(".eeg")), create(header.with_suffix(".vmrk"))
                return BrainVisionWriter(header, data, markers, montage, started)

            self._raw, self._clean = signal("raw", raw), signal("clean", clean)
            self._events = create(folder / f"events-{number}.jsonl")
            self.close = stack.pop_all().close

    def continues_with(self, chunk: Chunk) -> bool:
        return 0 <= chunk.index - self._first_index - self._raw.samples <= _LONGEST_GAP_S * self._rate_hz

    def write(self, item: Chunk | Block | dict[str, Any]) -> None:
        if isinstance(item, Chunk):
            self._raw.write(item.data, item.index - self._first_index)
        elif isinstance(item, dict):
            self._write_event(item)
        elif (index := item.index - self._first_index) < self._raw.samples:  # else it is the part's before
            self._clean.write(item.clean, index)

    def sync(self) -> None:
        for file in self._files:
            file.sync()

    def _write_event(self, event: dict[str, Any]) -> None:
        start_s = self._first_index / self._rate_hz
        event = event | {key: round(event[key] - start_s, 4) for key in ("time", "emitted") if key in event}
        if event.get("type") == "marker":
            event["index"] -= self._first_index
            for signal in (self._raw, self._clean):
                signal.mark(event["text"], max(0, event["index"]))
        self._events.append(json.dumps(event).encode() + b"\n")
