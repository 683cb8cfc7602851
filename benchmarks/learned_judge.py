"""Whether a learned judge tells deliberate double blinks from natural ones better than the rules do.

    python benchmarks/learned_judge.py FOLDER

FOLDER holds muse_cueing and double_blinks. Doubles are planted among each Muse wearer's natural ones, made of two of
their own blinks. Each judge is tested on people that it did not learn from, and on one person's real deliberate
doubles. Its threshold lets as many natural doubles through as the rules do. All judge the same detected pairs.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from detectors import Case, cases
from scipy import signal
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits

from eegsieve.acquisition.files import Annotation
from eegsieve.dsp.chunk import Floats
from eegsieve.dsp.detectors.blink import BlinkDetector, EogHop
from eegsieve.service.pipeline.control.gestures import BlinkSeries, Observation
from eegsieve.service.pipeline.control.settings import ControlSettings

BEFORE_S, AFTER_S = 0.3, 0.6  # of a blink that is copied
GAPS_S = (0.22, 0.45)  # as in the real doubles
EVERY_S = 8
JUDGES = {
    "Boosted trees": HistGradientBoostingClassifier(max_depth=4, max_iter=300, learning_rate=0.05, random_state=0),
    "A small network": make_pipeline(StandardScaler(), MLPClassifier((32,), alpha=3, max_iter=999, random_state=0)),
}


class Pair(NamedTuple):
    features: Floats
    is_meant: bool
    passes_rules: bool


def with_doubles(case: Case, rng: np.random.Generator) -> Case:
    samples = case.montage.samples
    slow = signal.sosfiltfilt(signal.butter(2, 15, fs=case.montage.rate_hz, output="sos"), case.raw)
    detector = BlinkDetector(case.montage)
    times_s = np.array([blink.time for hop in case.hops(filtered=False) for blink in detector.process(hop)])
    alone_s = [at for at in times_s if np.sum(np.abs(times_s - at) < 1.2) == 1 and 3 < at < 60 * case.minutes - 2]
    blinks = [slow[:, samples(at - BEFORE_S) :][:, : samples(BEFORE_S + AFTER_S)] for at in alone_s]
    blinks = sorted((each - np.linspace(each[:, 0], each[:, -1], each.shape[1]).T for each in blinks), key=np.ptp)
    full, raw, labels = blinks[len(blinks) // 2 : 9 * len(blinks) // 10], case.raw.copy(), []
    for start_s in np.arange(10, 60 * case.minutes - 4, EVERY_S) if len(full) > 2 else ():
        if np.abs(times_s - start_s).min() > 2:
            peaks_s = start_s, start_s + rng.uniform(*GAPS_S)
            for peak_s, number in zip(peaks_s, rng.choice(len(full), 2, replace=False), strict=True):
                raw[:, samples(peak_s - BEFORE_S) :][:, : full[number].shape[1]] += full[number]
            labels.append(Annotation(start_s, peaks_s[1] - start_s, "double_blink"))
    return replace(case, raw=raw, annotations=labels)


def features(hops: list[EogHop], first_s: float, last_s: float) -> Floats:
    """The pair's waveform, how much moves in other patterns, and its size beside the wearer's noise and blinks."""
    now, data = hops[-1], np.hstack([hop.data for hop in hops])
    times_s = now.end_s - np.arange(data.shape[1])[::-1] / now.rate_hz
    before_s, after_s = first_s - np.linspace(0.8, 0.04, 20), last_s + np.linspace(0.04, 0.5, 12)
    around_s = np.concatenate([before_s, np.linspace(first_s, last_s, 9), after_s])
    data = np.array([np.interp(around_s, times_s, row) for row in data])
    data -= np.median(data[:, :15], axis=1, keepdims=True)
    trace, pattern = now.weights @ data, data[:, 20] + data[:, 28]
    height_uv = max(trace.max(), 1)
    elsewhere = np.linalg.norm(data - np.outer(pattern, pattern @ data) / (pattern @ pattern), axis=0)
    usual_uv = next(hop.usual_uv for hop in reversed(hops) if hop.end_s < first_s) or height_uv
    sizes = np.log([height_uv / now.noise_uv, height_uv / usual_uv, last_s - first_s])
    return np.concatenate([trace / height_uv, elsewhere[::3] / np.linalg.norm(pattern), sizes]).clip(-2, 2)


def pairs(case: Case) -> Iterator[Pair]:
    detector, series, hops = BlinkDetector(case.montage), BlinkSeries("double_blink", 2), []
    control, meant = ControlSettings(), case.spans("double_blink")
    for hop in case.hops(filtered=False):
        blinks = detector.process(hop)
        hops = [*hops[-60:], detector.hop]
        seen = Observation(hop.end / case.montage.rate_hz, True, detector.decided_s, blinks, eog=hops[-1])
        for attempt in series.step(seen, control, 0):
            if attempt.start_s > 3 and attempt.miss not in ("Too slow", "Pause before blinking"):
                is_meant = any(start_s - 0.3 <= attempt.start_s <= end_s for start_s, end_s in meant)
                yield Pair(features(hops, attempt.start_s, attempt.end_s), is_meant, attempt.miss is None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder, rng = parser.parse_args().folder, np.random.default_rng(0)
    rows = [
        (person, *pair)
        for person in sorted({path.stem[:3] for path in (folder / "muse_cueing").glob("p*")})
        for case in cases(folder, f"muse_cueing/{person}*")
        for pair in pairs(with_doubles(case, rng))
    ]
    people, inputs, is_meant, by_rules = map(np.array, zip(*rows, strict=True))
    real = [pair for case in cases(folder, "double_blinks/*") for pair in pairs(case) if pair.is_meant]
    verdicts = {"The rules": (by_rules, np.array([pair.passes_rules for pair in real]))}
    for name, judge in JUDGES.items():
        odds = cross_val_predict(judge, inputs, is_meant, groups=people, cv=GroupKFold(5), method="predict_proba")[:, 1]
        threshold = np.sort(odds[~is_meant])[-1 - by_rules[~is_meant].sum()]
        real_odds = judge.fit(inputs, is_meant).predict_proba(np.array([pair.features for pair in real]))[:, 1]
        verdicts[name] = odds > threshold, real_odds > threshold
    print("| Judge | Natural doubles | Planted ones | Real deliberate ones |\n| --- | --- | --- | --- |")
    for name, (passed, real_passed) in verdicts.items():
        cells = (f"{each.sum()} of {len(each)}" for each in (passed[~is_meant], passed[is_meant], real_passed))
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
