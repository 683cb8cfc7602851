"""A small generated stand-in for the folder of recordings that the reference network trains on."""

import edfio
import numpy as np

PEOPLE_HZ = (8, 14, 20)  # each person's rhythm, by which a test can tell whose signal it has


def write_recordings(folder):
    rng = np.random.default_rng(0)
    sets = {"eegmat": (250, ["O1", "Cz"]), "ssvep_exo": (256, ["Oz"]), "glasgow": (1000, ["Fp1", "EMG chin"])}
    for name, (rate_hz, labels) in sets.items():
        (folder / name).mkdir()
        time_s = np.arange(8 * rate_hz) / rate_hz
        for person, rhythm_hz in enumerate(PEOPLE_HZ):
            rhythm = 10 * np.sin(2 * np.pi * rhythm_hz * time_s)
            signals = [edfio.EdfSignal(rhythm + rng.normal(0, 5, len(time_s)), rate_hz, label=each) for each in labels]
            edfio.Edf(signals).write(folder / name / f"person{person}_jaw.edf")
    return folder
