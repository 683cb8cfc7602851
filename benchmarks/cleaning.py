"""The default cleaner beside ASR, on people that it was not trained on: artifact left, and harm done.

    python benchmarks/cleaning.py FOLDER [--model FILE] [--no-asr]

FOLDER holds the public sets that the model card names.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.console import Console
from rich.table import Table

from eegsieve import clean_array
from eegsieve.dsp.chunk import Floats
from eegsieve.dsp.sites import POSITIONS
from eegsieve.models.training.sieve.corpus import Corpus, Quiet
from eegsieve.models.training.sieve.eyes import blinks, glances
from eegsieve.models.training.sieve.muscle import contractions
from eegsieve.models.training.sieve.reading import read_corpora
from eegsieve.models.training.sieve.scalp import LEADS, MINI, THESIS, Rig
from eegsieve.models.training.sieve.scene import compose
from eegsieve.models.training.sieve.waveforms import RATE_HZ, band, on_and_off, rhythm, samples

SETS = ("glasgow", "eegmmidb", "eegmat", "ssvep_exo")
LENGTH, SETTLING = samples(60), samples(5)
ARTIFACTS = {"eyes": (blinks, glances), "muscle": (contractions,)}


class Case(NamedTuple):
    names: list[str]
    eeg: int  # the first rows
    clean: Floats
    artifact: Floats


Method = Callable[[Case, Floats], Floats]


def ours(case: Case, data: Floats, **settings: object) -> Floats:
    return clean_array(data, RATE_HZ, case.names, unit="uV", **settings)[: case.eeg]


def filtered(case: Case, data: Floats) -> Floats:
    return ours(case, data, method="none")


def asr(case: Case, data: Floats) -> Floats:
    """mne-denoise at cutoff 20, calibrated on the artifact-free truth, which no user has. It needs two channels."""
    from mne_denoise.asr import ASR

    if case.eeg == 1:
        return filtered(case, data)
    return ASR(sfreq=RATE_HZ, cutoff=20, verbose=False).fit(filtered(case, case.clean)).transform(filtered(case, data))


def rigs(quiet: Quiet) -> dict[str, Rig]:
    row = quiet.sites.index
    leads = tuple(lead for lead in LEADS if lead != "EOG vertical")
    return {
        "19-channel cap": Rig(tuple(range(19))),
        "MINI, against Fp1": Rig(tuple(map(row, MINI)), row("Fp1")),
        "5 channels and 4 leads": Rig(tuple(map(row, THESIS)), leads=leads),
        "Fp1 alone": Rig((row("Fp1"),)),
    }


def cases(corpus: Corpus, rig_name: str, artifacts: tuple = ()) -> Iterator[Case]:
    people = [quiet[0] for quiet in corpus.quiet.values() if len(quiet[0].sites) == 19]
    for number, quiet in enumerate(people):
        rig = rigs(quiet)[rig_name]
        rng = np.random.default_rng([number, len(rig.rows), len(artifacts)])
        scene = compose(rng, corpus, quiet, rig, artifacts, LENGTH, plain=True)
        names = [str(quiet.sites[row]) for row in rig.rows] + list(rig.leads)
        yield Case(names, len(rig.rows), scene.clean, scene.artifact)


def size(data: Floats, low_hz: float = 1, high_hz: float = 45) -> float:
    return float(np.sqrt(np.mean(band(data, low_hz, high_hz, order=4)[:, SETTLING:] ** 2)))


def error(method: Method, case: Case) -> float:
    truth = filtered(case, case.clean)
    return size(method(case, case.clean + case.artifact) - truth) / size(truth)


def change_db(method: Method, case: Case, added: Floats | float, low_hz: float, high_hz: float) -> float:
    after, before = (size(each(case, case.clean + added), low_hz, high_hz) for each in (method, filtered))
    return 20 * np.log10(after / before)


def spread(case: Case, site: str) -> Floats:
    """(channels, 1): a source under `site`, as electrodes see it against the ears."""
    distances = np.array([np.linalg.norm(POSITIONS[name] - POSITIONS[site]) for name in case.names])
    return np.exp(-(distances[:, None] ** 2))


def evoked_change(method: Method, case: Case) -> tuple[float, float]:
    """Of a 10 uV response at Pz, averaged over trials: the share of its peak lost, and its shift in ms."""
    time_s = np.arange(samples(0.8)) / RATE_HZ
    wave = 10 * np.exp(-0.5 * ((time_s - 0.3) / 0.05) ** 2) - 5 * np.exp(-0.5 * ((time_s - 0.12) / 0.02) ** 2)
    onsets = range(SETTLING, LENGTH - len(wave), samples(1.13))
    train = np.zeros(LENGTH)
    for onset in onsets:
        train[onset : onset + len(wave)] = wave
    averages = []
    for each in (method, filtered):
        # Taking away the trials without the response stands for the many more trials of a real experiment.
        response = each(case, case.clean + spread(case, "Pz") * train) - each(case, case.clean)
        averages.append(np.mean([response[case.names.index("Pz"), at : at + len(wave)] for at in onsets], axis=0))
    after, before = averages
    return 1 - after.max() / before.max(), 1000 * (after.argmax() - before.argmax()) / RATE_HZ


def harm(method: Method, corpus: Corpus) -> dict[str, str]:
    """Each is the worst of the people, on the cap."""
    rng = np.random.default_rng(0)
    alpha = 25 * rhythm(rng, 1, LENGTH, 10, 0.6) * on_and_off(rng, LENGTH, 4, 10)
    flicker = 5 * np.sin(2 * np.pi * 30 * np.arange(LENGTH) / RATE_HZ) * on_and_off(rng, LENGTH, 4, 10)
    figures = [
        (
            *evoked_change(method, case),
            change_db(method, case, 0, 20, 40),
            change_db(method, case, spread(case, "Oz") * alpha, 8, 13),
            change_db(method, case, spread(case, "Oz") * flicker, 29.5, 30.5),
        )
        for case in cases(corpus, "19-channel cap")
    ]
    lost, shift_ms, beta_db, alpha_db, flicker_db = (max(column, key=abs) for column in zip(*figures, strict=True))
    return {
        "10 uV evoked response: peak lost": f"{lost:.1%}",
        "10 uV evoked response: shift": f"{shift_ms:.0f} ms",
        "20-40 Hz power": f"{beta_db:+.2f} dB",
        "Sudden 25 uV alpha": f"{alpha_db:+.2f} dB",
        "Sudden 5 uV SSVEP at 30 Hz": f"{flicker_db:+.2f} dB",
    }


def measure(method: Method, corpus: Corpus) -> dict[str, str]:
    names = list(rigs(next(quiet[0] for quiet in corpus.quiet.values() if len(quiet[0].sites) == 19)))
    errors = {
        f"Error, {name}, {kind}": np.mean([error(method, case) for case in cases(corpus, name, artifacts)])
        for name in names
        for kind, artifacts in ARTIFACTS.items()
    }
    errors["Error, mean"] = np.mean(list(errors.values()))
    errors["Change to clean EEG"] = np.mean([error(method, case) for name in names for case in cases(corpus, name)])
    return {name: f"{value:.3f}" for name, value in errors.items()} | harm(method, corpus)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", type=Path)
    parser.add_argument("--no-asr", action="store_true")
    options = parser.parse_args()
    _, held_out = read_corpora([options.folder / name for name in SETS], print)
    methods: dict[str, Method] = {"Uncleaned": filtered, "ASR": asr, "eegsieve": partial(ours, model=options.model)}
    if options.no_asr:
        del methods["ASR"]
    columns = [measure(method, held_out) for method in methods.values()]
    table = Table("", *methods)
    for name in columns[0]:
        table.add_row(name, *(column[name] for column in columns))
    Console(width=120).print(table)


if __name__ == "__main__":
    main()
