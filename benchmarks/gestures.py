"""How many labelled blinks, looks and double blinks are found, in people on whom the thresholds were not first set.

    python benchmarks/gestures.py FOLDER

FOLDER holds blinks/, doubles/, planted/ and mixed/, with the labels as annotations.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from statistics import median
from typing import Any

from eegsieve import detect_events
from eegsieve.acquisition.files import Annotation, open_recording

SETTLING_S = 3
LONGEST_BLINK_S = 0.6  # a longer label may hold several
Event = dict[str, Any]
Span = tuple[float, float]


@dataclass
class Score:
    delays_s: list[float] = field(default_factory=list)
    missed: int = 0
    false: int = 0

    def add(self, events: list[Event], labels: list[Span], slack_s: float, unsure: list[Span]) -> None:
        """Each label takes the first event near it. One that is left over is false, unless it lies in `unsure`."""

        def is_near(event: Event, span: Span) -> bool:
            return span[0] - slack_s <= event["time"] <= span[1] + slack_s

        for label in labels:
            hit = next((event for event in events if is_near(event, label)), None)
            events = [event for event in events if event is not hit]
            if label[0] > SETTLING_S:
                self.missed += hit is None
                self.delays_s += [hit["emitted"] - label[1]] if hit else []
        self.false += sum(not any(is_near(event, span) for span in [(0, SETTLING_S), *unsure]) for event in events)

    def add_blinks(self, events: list[Event], labels: list[Span], ignored: list[Span]) -> None:
        self.add(events, labels, 0.15, ignored + [span for span in labels if span[1] - span[0] > LONGEST_BLINK_S])

    def row(self, title: str, *, counts_false: bool = True) -> str:
        hits = len(self.delays_s)
        rest = f"{self.false} | {2 * hits / (2 * hits + self.missed + self.false):.2f}" if counts_false else "|"
        return f"| {title} | {hits} of {hits + self.missed} | {rest} |"


@cache
def detected(path: Path) -> tuple[list[Event], tuple[Annotation, ...]]:
    recording = open_recording(path)
    montage = recording.montage
    events = detect_events(recording.read(), montage.rate_hz, montage.names, unit="uV", armed=True)
    return events, tuple(recording.annotations)


def labelled(folder: Path, pattern: str) -> Iterator[tuple[Callable[..., list[Event]], Callable[[str], list[Span]]]]:
    """For each file, a way to pick its events by their fields, and its labels by their text."""
    if not (paths := sorted(folder.glob(pattern))):
        raise SystemExit(f"Nothing matches {folder / pattern}.")
    for events, marks in map(detected, paths):
        yield (
            lambda events=events, **fields: [each for each in events if fields.items() <= each.items()],
            lambda text, marks=marks: [(at, at + length) for at, length, each in marks if each == text],
        )


def blinks(folder: Path, pattern: str) -> Score:
    score = Score()
    for events, labels in labelled(folder, pattern):
        score.add_blinks(events(type="blink"), labels("blink"), labels("ignore_blink"))
    return score


def doubles(folder: Path, pattern: str) -> Score:
    score = Score()
    for events, labels in labelled(folder, pattern):
        score.add(events(type="command", name="double_blink"), labels("double_blink"), 0.3, [])
    return score


def looks(folder: Path, pattern: str, prefix: str = "look") -> Score:
    score = Score()
    for events, labels in labelled(folder, pattern):
        for side in ("left", "right"):
            score.add(events(type="look", direction=side), labels(f"{prefix}_{side}"), 0.2, [])
    return score


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder, rigs = parser.parse_args().folder, {"cap19": "19 electrodes", "mini8": "the MINI's montage"}
    print("| Gesture | Found | False | F1 |\n| --- | --- | --- | --- |")
    for rig, title in (rigs | {"ucsd": "5 frontal electrodes"}).items():
        print(blinks(folder, f"blinks/{rig}*").row(f"Real blinks, {title}"))
    print(doubles(folder, "doubles/*").row("Real double blinks, Fp1 and Fp2"))
    for rig, title in rigs.items():
        print(looks(folder, f"blinks/{rig}*", "cue_look").row(f"Real small glances, {title}", counts_false=False))
    for rig, title in (rigs | {"usbamp": "an EOG channel"}).items():
        print(looks(folder, f"mixed/{rig}*eyes*").row(f"Semi-synthetic looks, {title}"))
    print(doubles(folder, "planted/*").row("Semi-synthetic double blinks, Muse", counts_false=False))
    delays_s = (median(score(folder, "doubles/*").delays_s) for score in (blinks, doubles))
    print("\nMedian delay of a blink and of a double blink's command: {:.2f} and {:.2f} s".format(*delays_s))


if __name__ == "__main__":
    main()
