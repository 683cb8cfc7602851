"""Hand movement on PhysioNet's eegmmidb: against the plain baseline, glances and clenches, and by the LSTM.

Run: python benchmarks/motor.py DATA [PART...], where DATA holds runs 3, 4, 7, 8, 11 and 12 of some people, named as
S002R03.edf is. The part `cleaning` needs the folder glasgow beside DATA. `splits` and `presets` need the `train` extra,
and `presets` takes about an hour, so it runs only when named.
"""

import argparse
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
from methods import clenching, show, spread
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import ndimage, signal
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from eegsieve import clean_array
from eegsieve.dsp.chunk import Floats
from eegsieve.dsp.filters import butterworth
from eegsieve.dsp.hops import HopCutter
from eegsieve.models.motor.calibration import Report, Run, calibrate, cross_validate, folds
from eegsieve.models.motor.decoders import LstmDecoder, TangentDecoder, tangent_matrices
from eegsieve.models.motor.detector import MotorDetector
from eegsieve.models.motor.fitting import fit_tangent
from eegsieve.models.motor.profile import Profile
from eegsieve.models.motor.reading import read_runs
from eegsieve.models.motor.session import SCORED_AT_S, WIDE_GLANCE_UV, Examples, examples, extract, glance_steps
from eegsieve.models.training.motor.settings import PRESETS, LstmSettings
from eegsieve.models.training.motor.training import fit_lstm
from eegsieve.service.cli.train.setup import require_tensorflow

RUNS = {"real": (3, 7, 11), "imagined": (4, 8, 12)}
SITES = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")
GLANCE_MAP = np.array([0.35, -0.35, 0.17, -0.17, 0.07, -0.07, 0.02, -0.02])  # at SITES, as a share of F7's step
CLENCHES_UV = (20, 80)  # RMS at T7 and T8
SEED = 0
STEP_HOPS = 2

Sitting = tuple[Path, str]
"""A person's files without the run's number, and the kind of movement."""


def paths_of(sitting: Sitting) -> list[Path]:
    return [Path(f"{sitting[0]}R{number:02}.edf") for number in RUNS[sitting[1]]]


@cache
def recorded(sitting: Sitting, sites: tuple[str, ...] = SITES) -> list[Run]:
    runs = read_runs(paths_of(sitting), "T0=rest,T1=left,T2=right")
    picks = [(run, run.montage.rows_at(*sites)) for run in runs]
    return [replace(run, montage=run.montage.pick(rows), raw_data=run.raw_data[rows]) for run, rows in picks]


def clenched(sitting: Sitting, size_uv: float) -> list[Run]:
    """With real jaw muscle added from start to end, independently on the two sides."""
    rng, runs = np.random.default_rng(SEED), []
    maps = np.transpose([spread(side, 1.2, SITES) for side in ("T7", "T8")])
    for run in recorded(sitting):
        muscle = clenching(sitting[0].parent.parent, round(run.montage.rate_hz), run.raw_data.shape[1])
        sides = [np.roll(muscle, rng.integers(len(muscle))) for _ in range(2)]
        runs.append(replace(run, raw_data=run.raw_data + size_uv * maps @ sides))
    return runs


def cleaned(runs: list[Run], method: str) -> list[Run]:
    return [
        replace(run, raw_data=clean_array(run.raw_data, run.montage.rate_hz, run.montage.names, method=method))
        for run in runs
    ]


@cache
def shipped(sitting: Sitting) -> Report:
    return calibrate(recorded(sitting))[1]


def baseline(runs: list[Run]) -> float:
    """8-30 Hz, 0.5-2.5 s after the cue, tangent space and logistic regression, each run left out in turn."""
    trials, states, groups = [], [], []
    for number, run in enumerate(runs):
        data = signal.sosfiltfilt(butterworth(run.montage.rate_hz, low_hz=8, high_hz=30, order=4), run.raw_data)
        for cue in run.cues:
            start = run.montage.samples(cue.onset_s + 0.5)
            trials.append(data[:, start : start + run.montage.samples(2.0)])
            states.append(cue.state)
            groups.append(number)
    model = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(class_weight="balanced"))
    decoded = cross_val_predict(model, np.array(trials), states, groups=groups, cv=LeaveOneGroupOut())
    return balanced_accuracy_score(states, decoded)


def eyes_alone(sitting: Sitting) -> float:
    """Left against right, from the sign of the slow step between F7 and F8."""
    runs = recorded(sitting, ("F7", "F8"))
    left, right = (glance_steps(runs, ("F7", "F8"), hand) @ [1, -1] for hand in ("left", "right"))
    return (np.mean(left > 0) + np.mean(right < 0)) / 2


def glances_only(sitting: Sitting, size_uv: float) -> list[Run]:
    """The cues are shuffled, so that the hands say nothing. Then the eyes go to each cue's side and back."""
    rng, runs = np.random.default_rng(SEED), []
    for run in recorded(sitting):
        states = rng.permutation([cue.state for cue in run.cues])
        cues = [replace(cue, state=str(state)) for cue, state in zip(run.cues, states, strict=True)]
        gaze = np.zeros(run.raw_data.shape[1])
        for cue in cues:
            away, back = map(run.montage.samples, cue.onset_s + np.cumsum(rng.uniform([0.2, 0.5], [0.4, 1.5])))
            gaze[away:back] = {"rest": 0, "left": size_uv, "right": -size_uv}[cue.state]
        gaze = ndimage.uniform_filter1d(gaze, run.montage.samples(0.05))
        runs.append(replace(run, raw_data=run.raw_data + np.outer(GLANCE_MAP, gaze), cues=cues))
    return runs


def show_by_kind(name: str, people: list[Path], measure: Callable[[Sitting], float]) -> None:
    show(name, *(np.mean([measure((person, kind)) for person in people]) for kind in RUNS))


def personal(people: list[Path]) -> None:
    show("Rest, left or right", *RUNS)
    show_by_kind("Plain tangent space", people, lambda sitting: baseline(recorded(sitting)))
    show_by_kind("eegsieve", people, lambda sitting: shipped(sitting).states.accuracy)


def decoded_live(profile: Profile, run: Run) -> list[str]:
    """The state in force when each cue is scored. Every electrode is taken for good, however noisy."""
    detector = MotorDetector(run.montage, profile)
    hops = HopCutter(len(run.raw_data), run.montage.hop_samples).push(run.raw_data)
    changes = [(0.0, "rest"), *((event.time, event.fields["state"]) for hop in hops for event in detector.process(hop))]
    return [[state for at_s, state in changes if at_s <= cue.onset_s + SCORED_AT_S][-1] for cue in run.cues]


def under_clenches(sitting: Sitting, method: str) -> list[tuple[float, float]]:
    """For no clench and for each size: the accuracy, and the share of rests that are taken for a movement.

    Each run is left out in turn, and decoded by a profile from the other runs, which hold no added clench.
    """
    relaxed, scores = cleaned(recorded(sitting), method), []
    profiles = [calibrate([other for other in relaxed if other is not run])[0] for run in relaxed]
    cued = np.array([cue.state for run in relaxed for cue in run.cues])
    for tested in (relaxed, *(cleaned(clenched(sitting, size_uv), method) for size_uv in CLENCHES_UV)):
        decoded = np.concatenate(list(map(decoded_live, profiles, tested)))
        scores.append((balanced_accuracy_score(cued, decoded), np.mean(decoded[cued == "rest"] != "rest")))
    return scores


def cleaning(people: list[Path]) -> None:
    show("Accuracy (rests taken for movement)", "No clench", *(f"{size_uv} uV" for size_uv in CLENCHES_UV))
    for method in ("none", "sieve"):
        scores = np.mean([under_clenches((person, kind), method) for person in people for kind in RUNS], axis=0)
        show(f"`{method}`", *(f"{accuracy:.2f} ({false:.2f})" for accuracy, false in scores))


def glances(people: list[Path]) -> None:
    show("Left against right", *RUNS)
    show_by_kind("The eyes alone", people, eyes_alone)
    show_by_kind("eegsieve", people, lambda sitting: shipped(sitting).left_against_right.accuracy)
    show_by_kind(
        "eegsieve without F3 and F4",
        people,
        lambda sitting: calibrate(recorded(sitting, SITES[2:]))[1].left_against_right.accuracy,
    )
    print(f"Widest real glance: {max(shipped((p, kind)).glance_uv for p in people for kind in RUNS):.0f} uV\n")
    show("Added glance at F7 (uV)", "Rest, left or right", "Left against right", "Warned")
    for size_uv in (0, 100, 250):
        reports = [calibrate(glances_only((person, "imagined"), size_uv))[1] for person in people]
        scores = np.mean([(each.states.accuracy, each.left_against_right.accuracy) for each in reports], axis=0)
        show(size_uv, *scores, f"{sum(each.glance_uv > WIDE_GLANCE_UV for each in reports)} of {len(reports)}")


def pooled(sittings: list[list[Run]], extractor: Callable) -> tuple[Examples, dict[str, list[Floats]]]:
    """Everyone's windows, and for each split the masks of its test windows."""
    parts = [
        (examples([series], STEP_HOPS), person, number)
        for person, runs in enumerate(sittings)
        for number, series in enumerate(extract(runs, extractor).series)
    ]
    windows = Examples(*map(np.concatenate, zip(*(part[0] for part in parts), strict=True)))
    person, run = np.concatenate([np.tile(part[1:], (len(part[0].states), 1)) for part in parts]).T
    return windows, {
        "shuffled windows": [np.random.default_rng(SEED).random(len(run)) < 1 / 3],
        "held-out runs": [run == number for number in np.unique(run)],
        "held-out people": [person % 3 == third for third in np.unique(person % 3)],
    }


def accuracies(
    windows: Examples, splits: Sequence[list[Floats]], decode: Callable[[Examples, Floats], Floats]
) -> Iterator[float]:
    for masks in splits:
        decoded = [decode(Examples(*(each[~mask] for each in windows)), windows.features[mask]) for mask in masks]
        yield balanced_accuracy_score(np.concatenate([windows.states[mask] for mask in masks]), np.concatenate(decoded))


def lstm(fitted: Examples, features: Floats) -> Floats:
    from eegsieve.models.training.motor.network import fit_network

    return np.argmax(fit_network(fitted, LstmSettings())(features), axis=1)


def nearest_window(fitted: Examples, features: Floats) -> Floats:
    """Learns nothing, and only remembers: what it scores under a split is that split's leak."""
    known, asked = (tangent_matrices(x, np.eye(len(SITES))).reshape(len(x), -1) for x in (fitted.features, features))
    return KNeighborsClassifier(1).fit(known, fitted.states).predict(asked)


def splits(people: list[Path]) -> None:
    require_tensorflow()
    sittings = [recorded((person, "real")) for person in people]
    windows, masks = pooled(sittings, TangentDecoder.extractor)
    show("Real movement, by window", *masks)
    show("Nearest window", *accuracies(windows, list(masks.values()), nearest_window))
    windows, masks = pooled(sittings, LstmDecoder.extractor)
    show(f"LSTM ({len(windows.states)} windows)", *accuracies(windows, list(masks.values()), lstm))


def presets(people: list[Path]) -> None:
    """By person and by cue. Each decoder is fitted to the first two runs, and tested on the third."""
    require_tensorflow()
    show("Real movement, the last run held out", *(person.name for person in people), "Mean")
    decoders = {"Tangent space (the default)": (TangentDecoder, fit_tangent)}
    decoders |= {f"LSTM, `{name}`": (LstmDecoder, partial(fit_lstm, settings=each)) for name, each in PRESETS.items()}
    for name, (decoder, fit) in decoders.items():
        sessions = [extract(recorded((person, "real")), decoder.extractor) for person in people]
        scores = [cross_validate(session, folds(session.series)[-1:], fit).states.accuracy for session in sessions]
        show(name, *scores, np.mean(scores))


def main() -> None:
    parts = {part.__name__: part for part in (personal, glances, cleaning, splits, presets)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; by default all but the last")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}: choose from {', '.join(parts)}")
    found = [path.with_name(path.name[:4]) for path in sorted(arguments.data.glob("S???R03.edf"))]
    people = [each for each in found if all(path.exists() for kind in RUNS for path in paths_of((each, kind)))]
    if len(people) < 2:
        parser.error(f"{arguments.data} must hold all six runs of at least two people")
    print("People:", *(person.name for person in people))
    with threadpool_limits(1):
        for name in arguments.parts or list(parts)[:-1]:
            print()
            parts[name](people)
    print(f"\n{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()
