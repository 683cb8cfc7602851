"""Reads folders of recordings into a corpus for training, and one of other people for validation."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ....acquisition.files.opening import READABLE_SUFFIXES, open_recording
from ....dsp.errors import EegsieveError
from .corpus import Corpus, person_of, split_people

_LONGEST_S = 1800  # of one run, which bounds the memory that a night's recording takes


def read_corpora(folders: Sequence[Path], report: Callable[[str], None]) -> tuple[Corpus, Corpus]:
    for folder in folders:
        if not folder.is_dir():
            raise EegsieveError(f"{folder} is not a folder. Give folders that hold EEG recordings.")
    paths = {path for folder in folders for path in folder.rglob("*") if path.name.lower().endswith(READABLE_SUFFIXES)}
    training, held_out = (_read(group, report) for group in split_people(paths))
    if not training.quiet:
        raise EegsieveError(
            f"None of the {len(paths)} recordings in {', '.join(map(str, folders))} has 8 s of EEG without artifacts. "
            "Add recordings of people at rest."
        )
    report(
        f"Training on {len(training.quiet)} people, {len(training.blinks)} blinks and {len(training.bursts)} "
        f"muscle bursts. {len(held_out.quiet)} people are held out."
    )
    return training, held_out


def _read(paths: Sequence[Path], report: Callable[[str], None]) -> Corpus:
    corpus = Corpus()
    for path in paths:
        try:
            recording = open_recording(path)
            for run in recording.runs:
                end = min(run.end, run.index + recording.montage.samples(_LONGEST_S))
                corpus.add(person_of(path), recording.montage, recording.read(run.index, end))
        except EegsieveError as error:
            report(f"Left out {path}: {error}")
    return corpus
