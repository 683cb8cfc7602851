"""What is measured. A method maps a case and a high-pass edge to its cleaned signal, or to None if it cannot run.

Sizes and powers are relative to the input, so they include what the filters cost. A waveform's error is taken against
the truth behind the same causal filters, whose phase shift would otherwise swamp it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from cases import RIGS, Case, Cases
from scipy import signal

from eegsieve import clean_array
from eegsieve.dsp.chunk import Floats
from eegsieve.dsp.sites import POSITIONS

Method = Callable[[Case, float], Floats | None]
Row = tuple[str, str, Callable[[Method], float]]  # a title, the figure's format, and how to get it

_SETTLING_S = 5
_ERP_EDGE_HZ = 0.1


class CannotRunError(Exception):
    pass


def filtered(case: Case, highpass_hz: float = 1) -> Floats:
    return clean_array(case.data, case.rate_hz, case.names, unit="uV", method="none", highpass_hz=highpass_hz)


def real_rows(cases: Cases) -> Iterator[Row]:
    with_blinks = [case for rig in cases.blinks.values() for case in rig]
    if cases.oddball:
        for hz in (_ERP_EDGE_HZ, 1):
            yield f"P300 kept, with the high-pass at {hz} Hz", ".0%", lambda m, hz=hz: _p300_kept(m, cases.oddball, hz)
        yield "The same at 0.1 Hz, in targets alone", ".0%", lambda m: _p300_kept(m, cases.oddball, _ERP_EDGE_HZ, 0)
        yield "A P300 added to those recordings, kept at 0.1 Hz", ".0%", _mean(_added_p300_kept, cases.oddball)
    yield "What remains of the mean blink", ".0%", _mean(_blink_left, with_blinks)
    for rig in ("cap19", "mini8"):
        yield f"A wave kept under blinks, {RIGS[rig]}", ".0%", _mean(_kept_under_blinks, cases.blinks[rig])
    yield "Power at 4-20 Hz away from blinks", "+.2f dB", _mean(_power_between_blinks_db, with_blinks)
    yield "Change to the waveform there", ".1%", _mean(_change_between_blinks, with_blinks)
    for title, several in (("one channel", False), ("8 channels", True)):
        if chosen := [case for case in cases.contractions if (len(case.eeg) > 1) == several]:
            yield f"A contraction over rest, 15-40 Hz, {title}", "+.1f dB", _mean(_contraction_db, chosen)
    closures = [case for case in cases.closures if len(case.eeg) > 1] or cases.closures
    yield "Alpha with closed eyes, worst file", "+.2f dB", lambda m: min(_alpha_db(m, case) for case in closures)


def mixture_rows(cases: Cases) -> Iterator[Row]:
    titles = {"eyes": "Blinks and glances", "muscle": "Muscle bursts", "lasting": "A lasting contraction"}
    for kind, title in titles.items():
        for rig in RIGS:
            yield f"{title}, {RIGS[rig]}", ".2f", _mean(_error, cases.mixtures[rig, kind], 1, kind == "lasting")
    for rig in ("cap19", "mini8", "single"):
        yield f"Eyes at 0.1 Hz, {RIGS[rig]}", ".2f", _mean(_error, cases.mixtures[rig, "eyes"], _ERP_EDGE_HZ, False)
    for hz in (1, _ERP_EDGE_HZ):
        for title, rigs in (("several channels", ("cap19", "mini8")), ("Fp1 alone", ("single",))):
            pairs = [(truth, truth) for rig in rigs for truth, _ in cases.mixtures[rig, "eyes"]]
            yield f"No artifact at {hz} Hz, {title}", ".3f", _mean(_error, pairs, hz, False)
    for rig in ("cap19", "single"):
        truths = [truth for truth, _ in cases.mixtures[rig, "eyes"]]
        yield f"K-complexes kept at 0.1 Hz, {RIGS[rig]}", ".0%", _mean(_k_complexes_kept, truths)


def _mean(measure: Callable[..., float], cases: list, *arguments: object) -> Callable[[Method], float]:
    return lambda method: float(np.mean([measure(method, case, *arguments) for case in cases]))


def _run(method: Method, case: Case, highpass_hz: float = 1) -> Floats:
    cleaned = method(case, highpass_hz)
    if cleaned is None:
        raise CannotRunError
    return cleaned[case.eeg]


def _band(case: Case, data: Floats, low_hz: float, high_hz: float, order: int = 4) -> Floats:
    edges_hz = (low_hz, min(high_hz, 0.45 * case.rate_hz))
    return signal.sosfiltfilt(signal.butter(order, edges_hz, "bandpass", fs=case.rate_hz, output="sos"), data)


def _size(data: Floats) -> float:
    return float(np.sqrt(np.mean(data**2)))


def _error(method: Method, pair: tuple[Case, Case], highpass_hz: float, second_half: bool) -> float:
    truth, mixed = pair
    scored = truth.time_s >= (truth.time_s[-1] / 2 if second_half else _SETTLING_S)
    rows = [row for row in truth.eeg if len(truth.eeg) == len(truth.names) or truth.names[row] != "Fp1"]
    wanted, got = (
        _band(truth, each[rows], 1 if highpass_hz == 1 else highpass_hz / 2, 45)[:, scored]
        for each in (filtered(truth, highpass_hz), _run(method, mixed, highpass_hz))
    )
    return _size(got - wanted) / _size(wanted)


def _epochs(case: Case, data: Floats, times_s: list[float], before_s: float, after_s: float) -> Floats:
    """(epochs, channels, samples), less their mean over `before_s`."""
    before, after = round(before_s * case.rate_hz), round(after_s * case.rate_hz)
    cut = data[:, np.round(np.multiply(times_s, case.rate_hz)).astype(int)[:, None] + np.arange(-before, after)]
    return (cut - cut[..., :before].mean(axis=2, keepdims=True)).swapaxes(0, 1)


def _centres_s(case: Case, text: str) -> list[float]:
    centres_s = [(start_s + end_s) / 2 for name, start_s, end_s in case.marks if name == text]
    return [at_s for at_s in centres_s if _SETTLING_S < at_s < case.time_s[-1] - 1.5]


def _p300_kept(method: Method, cases: list[Case], highpass_hz: float, nontargets: float = 1) -> float:
    """Target less nontarget at Pz, over the trials that stay within 150 uV in the input."""
    sizes = []
    for case in cases:
        given, cleaned = _band(case, case.data, _ERP_EDGE_HZ, 30, order=1), _run(method, case, highpass_hz)
        late, means = _p300_window(case), []
        for kind in ("target", "nontarget"):
            before, after = (_epochs(case, each, _centres_s(case, kind), 0.2, 0.8) for each in (given, cleaned))
            kept = np.ptp(before, axis=2).max(axis=1) < 150
            if kept.sum() >= 4:
                means.append([each[kept, case.names.index("Pz"), late].mean() for each in (after, before)])
        if len(means) == 2:
            sizes.append(np.dot([1, -nontargets], means))
    return float(np.divide(*np.mean(sizes, axis=0)))


def _added_p300_kept(method: Method, case: Case) -> float:
    """A wave of 15 uV at Pz is added after every fifth nontarget, blinks or none. This share of its size comes out."""
    onsets_s, pz = _centres_s(case, "nontarget")[::5], case.names.index("Pz")
    wave = 15 * sum(np.exp(-0.5 * ((case.time_s - at_s - 0.45) / 0.11) ** 2) for at_s in onsets_s)
    added, late = np.outer(_parietal(case), wave), _p300_window(case)
    got = _run(method, replace(case, data=case.data + added), _ERP_EDGE_HZ) - _run(method, case, _ERP_EDGE_HZ)
    return float(np.divide(*(_epochs(case, each, onsets_s, 0.2, 0.8)[:, pz, late].mean() for each in (got, added))))


def _p300_window(case: Case) -> slice:
    """350-600 ms, in an epoch that begins 200 ms before the stimulus."""
    return slice(round(0.55 * case.rate_hz), round(0.8 * case.rate_hz))


def _parietal(case: Case) -> Floats:
    return np.array([np.exp(-np.sum((POSITIONS[name] - POSITIONS["Pz"]) ** 2) / 1.3) for name in case.names])


def _blink_left(method: Method, case: Case) -> float:
    onsets_s = [at_s - 0.3 for at_s in _centres_s(case, "blink")]
    after, before = (_epochs(case, each, onsets_s, 0.1, 0.9).mean(axis=0) for each in (_run(method, case), case.data))
    return _size(after) / _size(before)


def _kept_under_blinks(method: Method, case: Case) -> float:
    """A parietal wave of 10 uV and alternating sign is added at each blink. This share of it comes out."""
    bumps = [np.exp(-0.5 * ((case.time_s - at_s) / 0.07) ** 2) for at_s in _centres_s(case, "blink") if at_s > 10]
    added = 10 * np.outer(_parietal(case), (-1.0) ** np.arange(len(bumps)) @ bumps)
    with_wave = _run(method, replace(case, data=case.data + added), _ERP_EDGE_HZ)
    return float(np.sum((with_wave - _run(method, case, _ERP_EDGE_HZ)) * added) / np.sum(added**2))


def _between_blinks(case: Case, data: Floats) -> Floats:
    near = case.marked("blink", "ignore", "cue", before_s=0.5, after_s=1)
    return _band(case, data, 4, 20)[:, ~near & (case.time_s > _SETTLING_S)]


def _power_between_blinks_db(method: Method, case: Case) -> float:
    return 20 * np.log10(_size(_between_blinks(case, _run(method, case))) / _size(_between_blinks(case, case.data)))


def _change_between_blinks(method: Method, case: Case) -> float:
    return _size(_between_blinks(case, _run(method, case) - filtered(case))) / _size(_between_blinks(case, case.data))


def _contraction_db(method: Method, case: Case) -> float:
    tense = _band(case, _run(method, case), 15, 40)[:, case.marked("jaw", "brows", "raise_brows")]
    return 20 * np.log10(_size(tense) / _size(_band(case, case.data[case.eeg], 15, 40)[:, case.marked("clean")]))


def _alpha_db(method: Method, case: Case) -> float:
    rows, closed = [row for row, name in enumerate(case.names) if name in ("O1", "O2")], case.marked("eyes_closed")
    after, before = (_size(_band(case, each[rows], 8, 13)[:, closed]) for each in (_run(method, case), case.data))
    return 20 * np.log10(after / before)


def _k_complexes_kept(method: Method, case: Case) -> float:
    """Biphasic waves of 220 uV from peak to peak at Fz are added, 7 s apart. This share of their size comes out."""
    pattern = np.array([np.exp(-np.sum((POSITIONS[name] - POSITIONS["Fz"]) ** 2) / 1.5) for name in case.names])
    onsets_s = list(np.arange(10, case.time_s[-1] - 3, 7))
    lobes = [(at_s + delay_s, uv) for at_s in onsets_s for delay_s, uv in ((0.5, -140), (0.95, 80))]
    wave = sum(uv * np.exp(-0.5 * ((case.time_s - at_s) / 0.15) ** 2) for at_s, uv in lobes)
    given = replace(case, data=case.data + np.outer(pattern, wave))
    after, before = (
        np.ptp(_epochs(case, each, onsets_s, 0.2, 1.6)[:, pattern.argmax()], axis=1)
        for each in (_run(method, given, _ERP_EDGE_HZ), given.data)
    )
    return float(np.mean(after / before))
