"""The figures of docs/detectors.md: electrode quality, blinks, closed eyes, clenches and SSVEP on public recordings.

    python benchmarks/detectors.py FOLDER [quality sizes blinks eyes jaw ssvep cleaned]

FOLDER holds one folder per set, named as below.
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from gestures import Score
from scipy import signal

from eegsieve.acquisition.files import Annotation, open_recording
from eegsieve.acquisition.sources.simulator import MONTAGE as MINI
from eegsieve.dsp.chunk import Chunk, Floats
from eegsieve.dsp.detectors.jaw import JawDetector
from eegsieve.dsp.detectors.quality import QualityMonitor
from eegsieve.dsp.detectors.ssvep import SsvepDetector
from eegsieve.dsp.event import Event
from eegsieve.dsp.filters import StreamFilter, butterworth, front_end
from eegsieve.dsp.hops import HopCutter
from eegsieve.dsp.montage import Montage
from eegsieve.service.offline.arrays import clean_array, detect_events
from eegsieve.service.pipeline.control.attempts import find_attempts

OPEN_THEN_CLOSED_S = ((12, 6), (13, 8), (13, 13), (11, 6))
SPLICED = [(f"eegmmidb/S{n}R01.edf", f"eegmmidb/S{n}R02.edf") for n in ("002", "004", "005")]
SPLICED += [("dsi24/t2_eyes_open.edf", "dsi24/t2_eyes_closed.edf")]
REAL_CLOSURES = ("unicorn_gestures/dry_closed*", "unicorn_gestures/gel_closed*", "eeghacker/*")
TARGETS_HZ, ALPHA_TARGETS_HZ = (13, 17, 21), (8, 10, 12)
ANSWER_S = (3.0, 5.5)  # from the cue: the gaze needs a second or two to arrive


@dataclass(frozen=True)
class Case:
    montage: Montage
    raw: Floats
    annotations: Sequence[Annotation]

    @property
    def minutes(self) -> float:
        return self.raw.shape[1] / self.montage.rate_hz / 60

    def spans(self, *labels: str) -> list[tuple[float, float]]:
        return [(onset, onset + length) for onset, length, text in self.annotations if text in labels]

    def hops(self, *, filtered: bool = True) -> list[Chunk]:
        data = StreamFilter(front_end(self.montage.rate_hz)).apply(self.raw) if filtered else self.raw
        return HopCutter(len(data), self.montage.hop_samples).push(data)


def cases(folder: Path, *patterns: str) -> Iterator[Case]:
    """The 64 channels of eegmmidb become the BrainAccess MINI's eight, against Fp1."""
    for pattern in patterns:
        paths = sorted(folder.glob(pattern))
        if not paths:
            raise SystemExit(f"Nothing matches {folder / pattern}.")
        for path in paths:
            recording = open_recording(path)
            montage, raw = recording.montage, recording.read()
            rows = montage.electrodes
            if path.parent.name == "eegmmidb":
                rows = montage.rows_at(*MINI.names)
                raw = (raw - raw[montage.rows_at("Fp1")])[:, : np.flatnonzero(raw[rows].any(axis=0))[-1]]
            yield Case(montage.pick(rows), raw[rows], recording.annotations)


def performed(case: Case, gesture: str) -> list[float]:
    """The times at which a gesture was complete."""
    return [each.end_s for each in find_attempts(case.montage, case.raw) if each.gesture == gesture and not each.miss]


def quality(folder: Path) -> None:
    worn = ("eegmmidb/*R01*", "dsi24/*open*", "glasgow/*_jaw*", "glasgow/*_blink*", "muse_blinks/*Short*")
    for pattern in (*worn, "innopolis/s[01]*", "brainaccess_bad_contact/*"):
        reports = []
        for case in cases(folder, pattern):
            monitor = QualityMonitor(case.montage)
            pairs = zip(case.hops(filtered=False), case.hops(), strict=True)
            reports += [event.fields for pair in pairs for event in monitor.process(*pair) if event.time > 3]
        grades = [channel for report in reports for channel in report["channels"]]
        bad = Counter(channel["reason"] for channel in grades if channel["grade"] == "bad")
        trusted = np.mean([report["trusted"] for report in reports])
        print(f"{pattern}: {len(reports)} s, {trusted:.1%} trusted, {bad.total() / len(grades):.1%} bad {dict(bad)}")


def spliced(opened: Case, closed: Case) -> Case:
    sources = [case.raw - case.raw.mean(axis=1, keepdims=True) for case in (opened, closed)]
    used, pieces, annotations = [0, 0], [], []
    for lengths_s in OPEN_THEN_CLOSED_S:
        if used[0] + opened.montage.samples(lengths_s[0]) > sources[0].shape[1]:
            break
        annotations.append(Annotation(sum(used) / opened.montage.rate_hz + lengths_s[0], lengths_s[1], "eyes_closed"))
        for which, length in enumerate(map(opened.montage.samples, lengths_s)):
            pieces.append(sources[which][:, used[which] : used[which] + length])
            used[which] += length
    return Case(opened.montage, np.hstack(pieces), annotations)


def sizes(folder: Path) -> None:
    """A lower gain stands for a person whose blinks are small, though it lowers their EEG too."""
    for gain in (1, 0.6, 0.4):
        every, crowded = Score(), Score()
        for case in cases(folder, "ucsd_blinks/*"):
            events = detect_events(gain * case.raw, case.montage.rate_hz, case.montage.names, unit="uV")
            found, labels = [each for each in events if each["type"] == "blink"], case.spans("blink")
            every.add_blinks(found, labels, case.spans("ignore_blink"))
            crowded.add_blinks(found, [a for a in labels if sum(abs(a[0] - b[0]) < 1 for b in labels) > 1], [])
        print(every.row(f"ucsd_blinks at a gain of {gain}"))
        print(crowded.row("Those within a second of another", counts_false=False))


def blinks(folder: Path) -> None:
    for pattern, gesture in (("double_blinks/*", "double_blink"), ("gusbamp_eog/*", "triple_blink")):
        found = [
            any(start - 0.3 <= at <= end + 1 for at in ends_s)
            for case in cases(folder, pattern)
            for ends_s in [performed(case, gesture)]
            for start, end in case.spans(gesture)
        ]
        print(f"{pattern}: {sum(found)} of {len(found)} gave {gesture}")
    for person in ("p1", "p2", "p3", "p4"):
        short, long = cases(folder, f"muse_blinks/{person}_Short*", f"muse_blinks/{person}_Long*")
        joined = replace(long, raw=np.hstack([short.raw[:, : short.montage.samples(20)], long.raw]))
        ends_s = np.array(performed(joined, "long_blink")) - 20
        windows = len(set(ends_s[ends_s > 0] // 2))
        print(f"muse_blinks/{person}: {windows} of 50 long blinks, and {sum(ends_s < 0)} among 10 short ones before")


def eyes(folder: Path) -> None:
    closures = {pair[1]: spliced(*cases(folder, *pair)) for pair in SPLICED}
    closures |= {pattern: next(cases(folder, pattern)) for pattern in REAL_CLOSURES}
    for name, case in closures.items():
        arms_s, spans = performed(case, "eyes_closed"), [span for span in case.spans("eyes_closed") if span[0] > 0]
        waits_s = [round(at - start, 1) for start, end in spans for at in arms_s if start < at <= end + 1]
        print(f"{name}: {len(spans)} closures, armed after {waits_s} s, and {len(arms_s) - len(waits_s)} other times")


def jaw(folder: Path) -> None:
    for pattern, label in (
        ("glasgow/*_jaw*", "jaw"),
        ("mcgill_jaw/s069*", "cue_jaw_clench"),
        ("mcgill_jaw/march*", "model_emg_burst"),
        ("glasgow/*_raise_brows*", "raise_brows"),
        ("pieeg_chew/*", "chew"),
    ):
        counts: Counter[str] = Counter()
        for case in cases(folder, pattern):
            detector, commands_s = JawDetector(case.montage), performed(case, "jaw_clench")
            events = [event for hop in case.hops() for event in detector.process(hop)]
            for start, end in case.spans(label):
                counts["labelled"] += 1
                counts["events"] += any(start - 0.7 <= event.time <= end for event in events)
                counts["commands"] += any(start <= at <= end + 1 for at in commands_s)
        print(f"{pattern}: {dict(counts)}")


def with_muscle(folder: Path, *, lasting: bool = False) -> Iterator[Case]:
    """Real clenches of 12-70 uV for half of the time, or of 12 uV throughout.

    Two sources reach all electrodes, and one lies under each.
    """
    rng, bursts = np.random.default_rng(0), []
    for case in cases(folder, *(f"glasgow/subj{number}_jaw*" for number in ("04", "08", "17", "22"))):
        muscle = signal.resample_poly(StreamFilter(butterworth(1000, low_hz=12)).apply(case.raw), 256, 1000, axis=1)
        bursts += [
            row[int(256 * start) + 100 : int(256 * end) - 100] for start, end in case.spans("jaw") for row in muscle
        ]
    pool = np.concatenate([burst / burst.std() for burst in bursts])
    for case in cases(folder, "ssvep_exo/*"):
        raw, at = case.raw.copy(), 5 * 256
        if lasting:
            sources = np.array(
                [np.resize(np.roll(pool, i), raw.shape[1]) for i in rng.integers(len(pool), size=2 + len(raw))]
            )
            raw += 12 * (rng.uniform(0.3, 0.9, (len(raw), 2)) @ sources[:2] + 0.35 * sources[2:])
        while not lasting and at + (length := rng.integers(128, 768)) < raw.shape[1]:
            sources = np.array([pool[i : i + length] for i in rng.integers(len(pool) - length, size=2 + len(raw))])
            scalp = rng.uniform(0.3, 0.9, (len(raw), 2)) @ sources[:2] + 0.35 * sources[2:]
            raw[:, at : at + length] += 12 * (70 / 12) ** rng.random() * scalp * signal.windows.tukey(length, 0.2)
            at += length + rng.integers(128, 512)
        yield replace(case, raw=raw)


def selections(case: Case, targets_hz: Sequence[float], *, filtered: bool = True) -> list[Event]:
    detector = SsvepDetector(case.montage, targets_hz)
    return [event for hop in case.hops(filtered=filtered) for event in detector.process(hop)]


def rest_again(case: Case) -> Case:
    """The rest trials come first, before selection begins, so they are played again after the last target."""
    rests, rate_hz = case.spans("rest"), case.montage.rate_hz
    end_s, back_s = min(case.annotations[-1].onset_s + 6.5, 60 * case.minutes), rests[0][0]
    first, again = case.raw[:, : round(end_s * rate_hz)], case.raw[:, round(back_s * rate_hz) :]
    again = again[:, : round((rests[-1][1] + 1 - back_s) * rate_hz)]
    later = [Annotation(start + end_s - back_s, end - start, "rest afterwards") for start, end in rests]
    return Case(case.montage, np.hstack([first, again - again[:, :1] + first[:, -1:]]), [*case.annotations, *later])


def score_trials(name: str, trials: Iterable[Case], *, filtered: bool = True) -> None:
    outcomes: Counter[str] = Counter()
    for case in trials:
        events = selections(case, TARGETS_HZ, filtered=filtered)
        for onset, _, label in case.annotations:
            answers = [e.fields["frequency_hz"] for e in events if ANSWER_S[0] <= e.time - onset <= ANSWER_S[1]]
            if label.startswith("rest"):
                outcomes[f"{label}: {'selected' if answers else 'silent'}"] += 1
            else:
                outcomes["none" if not answers else "right" if label == f"ssvep_{answers[0]}" else "wrong"] += 1
    print(f"{name}: {dict(sorted(outcomes.items()))}")


def ssvep(folder: Path) -> None:
    score_trials("As recorded", map(rest_again, cases(folder, "ssvep_exo/*")))
    score_trials("With muscle", with_muscle(folder))
    right = [
        case.annotations[0].text == f"ssvep_{event.fields['frequency_hz']}"
        for case in cases(folder, "dsi24/*ssvep*")
        for event in selections(case, ALPHA_TARGETS_HZ)
    ]
    print(f"dsi24, six gazes of 29 s: {sum(right)} of {len(right)} events right")
    for name, patterns in (("open", ("eegmmidb/*R01*", "eegmmidb/*R03*")), ("closed", ("eegmmidb/*R02*",))):
        resting = list(cases(folder, *patterns))
        minutes = sum(case.minutes for case in resting)
        for targets_hz in (TARGETS_HZ, ALPHA_TARGETS_HZ):
            count = sum(len(selections(case, targets_hz)) for case in resting)
            print(f"No flicker, eyes {name}, {minutes:.0f} min, targets {targets_hz}: {count} events")


def cleaned(folder: Path) -> None:
    """SSVEP from the filtered signal, which the detector reads, and from the default cleaner's output."""
    plain = list(cases(folder, "ssvep_exo/*"))
    for title, trials in (
        ("As recorded", plain),
        ("Bursts", list(with_muscle(folder))),
        ("A lasting clench", list(with_muscle(folder, lasting=True))),
    ):
        score_trials(title, trials)
        cleaned = [
            replace(each, raw=clean_array(each.raw, each.montage.rate_hz, each.montage.names, unit="uV"))
            for each in trials
        ]
        score_trials(f"{title}, cleaned first", cleaned, filtered=False)


def main() -> None:
    parts = {part.__name__: part for part in (quality, sizes, blinks, eyes, jaw, ssvep, cleaned)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"There is no part named {', '.join(sorted(unknown))}.")
    for name in arguments.parts or parts:
        parts[name](arguments.folder)


if __name__ == "__main__":
    main()
