"""The shipped cleaner on real EEG from people that it was not trained on. Sizes are measured against the input."""

import edfio
import numpy as np
from scipy import signal

from eegsieve import clean_array


def read(path):
    file = edfio.read_bdf(path) if path.suffix == ".bdf" else edfio.read_edf(path)
    signals = file.signals
    data, names = np.array([each.data for each in signals]), [each.label for each in signals]
    return data, signals[0].sampling_frequency, names, file.annotations


def band(data, rate, low, high, order=2):
    return signal.sosfiltfilt(signal.butter(order, (low, high), "bandpass", fs=rate, output="sos"), data)


def epochs(data, rate, onsets_s, length_s):
    cut = data[np.round(np.multiply(onsets_s, rate)).astype(int)[:, None] + np.arange(round(length_s * rate))]
    return cut - cut[:, : round(0.2 * rate)].mean(axis=1, keepdims=True)


def test_a_real_p300_keeps_most_of_its_size_at_a_tenth_of_a_hertz(recordings):
    """A 1 Hz high-pass alone keeps a sixth of it."""
    responses = []
    for path in sorted((recordings / "check" / "oddball").glob("numbers*")):
        data, rate, names, marks = read(path)
        marks = [mark for mark in marks if 5 < mark.onset < data.shape[1] / rate - 1]
        onsets, target = [mark.onset - 0.2 for mark in marks], np.array([mark.text == "target" for mark in marks])
        given = np.array([epochs(row, rate, onsets, 1) for row in band(data, rate, 0.1, 30, order=1)])
        calm, pz = np.ptp(given, axis=2).max(axis=0) < 150, names.index("Pz")
        if (calm & target).sum() >= 4:
            cleaned = epochs(clean_array(data, rate, names, highpass_hz=0.1)[pz], rate, onsets, 1)
            late = np.array([cleaned, given[pz]])[..., round(0.55 * rate) : round(0.8 * rate)].mean(axis=2)
            responses.append(late[:, calm & target].mean(axis=1) - late[:, calm & ~target].mean(axis=1))
    after, before = np.mean(responses, axis=0)
    assert len(responses) >= 10
    assert before > 8
    assert 0.85 < after / before < 1.15


def test_real_blinks_are_removed_and_the_rhythms_between_them_stay(recordings):
    data, rate, names, marks = read(recordings / "train" / "ucsd_blinks" / "search3.edf")
    cleaned = clean_array(data, rate, names)
    onsets = [mark.onset - 0.3 for mark in marks if mark.text == "blink" and 5 < mark.onset < 185]
    after, before = (np.ptp(epochs(each[0], rate, onsets, 1.5).mean(axis=0)) for each in (cleaned, data))
    assert after < 0.15 * before
    time = np.arange(data.shape[1]) / rate
    between = np.all([np.abs(time - mark.onset - 0.4) > 1 for mark in marks], axis=0) & (time > 5)
    after, before = (np.median(np.abs(band(each, rate, 6, 20)[:, between])) for each in (cleaned, data))
    assert after > 0.9 * before


def test_a_real_clench_comes_down_to_near_rest(recordings):
    data, rate, names, marks = read(recordings / "train" / "glasgow" / "subj22_jaw.edf")
    time = np.arange(data.shape[1]) / rate
    tense, rest = (
        np.any([(time > m.onset) & (time < m.onset + m.duration) for m in marks if m.text == text], axis=0)
        for text in ("jaw", "clean")
    )
    after, before = (band(each[0], rate, 15, 40) for each in (clean_array(data, rate, names), data))
    assert before[tense].std() > 2.5 * before[rest].std()
    assert 0.4 < after[tense].std() / before[rest].std() < 1.4
