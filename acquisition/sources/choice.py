"""From `--source` to a source."""

from pathlib import Path

from ..overrides import Overrides
from .options import SourceOptions
from .replay import Replay
from .source import Source


def choose_source(name: str, options: SourceOptions, overrides: Overrides) -> Source:
    if name == "demo":
        return Replay.from_simulator(options, overrides)
    return Replay.from_file(Path(name), options, overrides)
