"""Eye movements laid on a quiet scalp, as any montage would record them."""

import numpy as np
from scipy import signal

from eegsieve.dsp.chunk import Chunk
from eegsieve.dsp.montage import Montage

CAP = ("Fp1", "Fp2", "F7", "F8", "F3", "F4", "C3", "C4", "O1", "O2")
MINI = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")
_VERTICAL = {"Fp1": 1, "Fp2": 1, "F7": 0.4, "F8": 0.4, "F3": 0.35, "F4": 0.35, "C3": 0.15, "C4": 0.15}
_VERTICAL |= {"AF3": 0.7, "VEOG": 1.5, "ch1": 1}
_LEFTWARD = {"Fp1": 0.15, "Fp2": -0.15, "F7": 0.5, "F8": -0.5, "F3": 0.18, "F4": -0.18, "C3": 0.09, "C4": -0.09}
_LEFTWARD |= {"HEOG": 1.5, "EOG left": 0.75, "EOG right": -0.75}
_GAZE_UV = {"left": (130, 0), "right": (-130, 0), "up": (0, 120), "down": (0, -120)}


def record(labels, seconds, *, blinks=(), looks=(), rate_hz=125, reference=None):
    """A montage and its samples. Blinks are peak times, and looks are (start, duration, direction)."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    leftward, upward = np.zeros((2, len(time_s)))
    for peak_s in blinks:
        upward += 200 * np.exp(-(((time_s - peak_s) / np.where(time_s < peak_s, 0.045, 0.075)) ** 2) / 2)
    for start_s, duration_s, direction in looks:
        held = np.clip((time_s - start_s) / 0.05, 0, 1) - np.clip((time_s - start_s - duration_s) / 0.05, 0, 1)
        leftward += _GAZE_UV[direction][0] * held
        upward += _GAZE_UV[direction][1] * held
    sites = (*labels, reference)
    white = np.random.default_rng(0).standard_normal((len(sites), len(time_s)))
    noise = signal.lfilter([1], [1, -np.exp(-30 / rate_hz)], white)
    scalp = 3 * noise / noise.std()
    scalp += np.array([_VERTICAL.get(site, 0) * upward + _LEFTWARD.get(site, 0) * leftward for site in sites])
    return Montage.from_labels(labels, rate_hz), scalp[:-1] - scalp[-1]


def detect(montage, data, *detectors, bad=()):
    """The last detector's events. Each hop goes to all of them in turn."""
    good, hop, events = np.array([name not in bad for name in montage.names]), montage.hop_samples, []
    for index in range(0, data.shape[1] - hop + 1, hop):
        chunk = Chunk(data[:, index : index + hop], index, good)
        events += [detector.process(chunk) for detector in detectors][-1]
    return events


def times(events):
    return [event.time for event in events]
