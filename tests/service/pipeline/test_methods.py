import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from eegsieve.dsp.chunk import Chunk
from eegsieve.dsp.errors import EegsieveError, UnsupportedMontageError
from eegsieve.dsp.montage import Montage
from eegsieve.service.pipeline.catalogue import CATALOGUE
from eegsieve.service.pipeline.methods import (
    METHODS,
    build_cleaner,
    describe_chain,
    describe_methods,
    live_warning,
    method_names,
)
from support.contaminated import cleaned_by, contaminated


@pytest.mark.parametrize(
    ("methods", "labels", "reason"),
    [
        ("regression lms rls kalman", "O1 O2", "needs an EOG or EMG channel"),
        ("rls:reference=ecg", "O1 EOG ECG", 'needs an ECG channel.*ECG = "ecg"'),
        ("ica cca", "Fp1", "at least 2 channels"),
        ("asr", "Fp1 EOG", "at least 2 EEG channels"),
        ("reference", "Fp1 O1 EOG", "three EMG leads"),
        ("sieve wiener wavelet emd wavelet-ica emd-cca", "EOG EMG", "needs an EEG channel"),
    ],
)
def test_a_method_that_lacks_its_channels_is_refused_by_name_with_the_reason(methods, labels, reason):
    for method in methods.split():
        name = method.partition(":")[0]
        with pytest.raises(UnsupportedMontageError, match=f"The method {name} cannot run here.*{reason}"):
            build_cleaner(f"none,{method}", Montage.from_labels(labels.split(), 250))


@pytest.mark.parametrize("method", ["wavelets", "", "rls,", "rls+wavelet", "cutoff=10", "asr=10", "asr:cutoff=2,5"])
def test_an_unknown_method_is_refused_with_the_choices(method):
    with pytest.raises(EegsieveError, match=", ".join(METHODS)):
        build_cleaner(method, contaminated().montage)


def test_a_chain_feeds_each_method_the_output_of_the_one_before():
    montage, _, mixed = contaminated()
    chain, first, second = (build_cleaner(method, montage) for method in (" RLS, Wiener", "rls", "wiener"))
    for at in range(0, montage.samples(5), montage.hop_samples):
        hop = Chunk.from_array(mixed[:, at : at + montage.hop_samples], at)
        np.testing.assert_array_equal(chain.process(hop).data, second.process(first.process(hop)).data)


@pytest.mark.parametrize(
    ("method", "channels", "rate_hz", "warning"),
    [
        ("sieve", 64, 1000, None),
        ("none", 64, 5000, None),
        ("emd", 19, 250, None),
        ("asr", 19, 250, None),
        ("emd", 64, 250, "too slow to run live on 64 EEG channels"),
        ("emd", 16, 4800, "at 4800 Hz"),
        ("emd,emd-cca", 19, 250, "emd,emd-cca may be too slow"),
        ("emd:ensemble=50", 8, 250, "emd:ensemble=50 may be too slow"),
        ("reference", 64, 256, "too slow"),
        ("asr", 64, 250, "each time it calibrates"),
    ],
)
def test_a_method_that_is_too_slow_for_this_many_channels_says_so(method, channels, rate_hz, warning):
    said = live_warning(method, Montage.from_labels([f"E{number}" for number in range(channels)], rate_hz))
    assert warning in said if warning else said is None


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("asr:cutoff=10,wavelet", ["asr:cutoff=10", "wavelet"]),
        ("rls:taps=8:forgetting=0.999", ["rls:taps=8:forgetting=0.999"]),
        ("rls:forgetting=.999,taps=8.0,lms", ["rls:taps=8:forgetting=0.999", "lms"]),
        (" ASR : Window-S = 1 , none", ["asr:window_s=1", "none"]),
        ("wavelet:wavelet=db4,wavelet,threshold=sure", ["wavelet:wavelet=db4", "wavelet:threshold=sure"]),
        ("rls,reference=ecg,reference", ["rls:reference=ecg", "reference"]),
        ("kalman:drift=1E-8", ["kalman:drift=1e-08"]),
    ],
)
def test_parameters_belong_to_the_method_before_them_and_read_back_the_same(text, links):
    assert method_names(text) == links == method_names(",".join(links))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asr:cutof=10", "asr has no parameter 'cutof'. The parameters of asr: cutoff, window_s, max_dims"),
        ("asr,wavelet:cutoff=10", "wavelet has no parameter 'cutoff'"),
        ("sieve:cutoff=10", "sieve takes no parameters"),
        ("asr:cutoff=0", "cutoff of asr cannot be '0'. Give a number from 1 to 1000"),
        ("asr:cutoff=nan", "cannot be 'nan'"),
        ("asr:cutoff=", "cannot be ''"),
        ("rls:taps=2.5", "Give a whole number from 1 to 64"),
        ("wavelet:threshold=visu", "a number from 0 to 1000, universal or sure"),
        ("asr:cutoff=5,cutoff=6", "given twice"),
        ("asr:10", "Write asr:cutoff=10"),
        ("wavelet:db4", "Write wavelet:wavelet=db4"),
        ("rls:wavelet", "Commas join a chain"),
        ("emd:sd=0.3", "only with stop=sd"),
        ("asr:cutoff=" + "9" * 9999, r"9\.\.\.'"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_parameter_is_refused_with_what_would_do(text, message):
    with pytest.raises(EegsieveError, match=message):
        method_names(text)


def test_a_chain_is_described_with_every_parameter_that_has_an_effect():
    rls, emd, sieve = json.loads(json.dumps(describe_chain("rls:taps=8,none,emd:stop=sd,sieve", 250, Path("my.onnx"))))
    assert rls["parameters"] == {"reference": "all", "taps": 8, "forgetting": 1 - 1 / 15000, "delta": 250_000}
    assert emd["parameters"] == {"threshold": 5.5, "modes": 6, "stop": "sd", "sd": 0.2, "ensemble": 1}
    assert (rls["model"], sieve["model"], rls["citation"]) == (None, "my.onnx", "He, Wilson and Russell 2004")


def test_the_menu_says_what_cannot_run_and_loads_no_heavy_library():
    refused = {each.name for each in describe_methods(Montage.from_labels(["Fp1"], 250)) if each.refusal}
    assert refused == {"regression", "lms", "rls", "kalman", "ica", "cca", "asr", "reference"}
    assert not any(each.refusal for each in (*describe_methods(contaminated().montage), *describe_methods()))
    script = (
        "import sys; from eegsieve.service.pipeline.methods import Montage, describe_methods;"
        "describe_methods(Montage.from_labels(['Fp1', 'O1', 'EOG'], 250));"
        "print({'sklearn', 'pywt', 'mne_denoise', 'onnxruntime'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def extremes():
    """For each method, every numeric parameter at its lowest, and then at its highest, but for the costly ensemble."""
    for name, method in CATALOGUE.items():
        free = [each for each in method.parameters if each.limits and not each.only_with and each.name != "ensemble"]
        for end in (0, 1) if free else ():
            yield ":".join([name, *(f"{each.name}={each.limits[end]}" for each in free)])


@pytest.mark.parametrize(
    "method",
    [
        *extremes(),
        "rls:taps=32:forgetting=0.9:delta=1e-6",
        "lms:step=1.9:epsilon=1e-9",
        "wavelet:wavelet=coif5:threshold=sure:mode=soft",
        "wavelet-ica:wavelet=haar:threshold=sure",
        "emd:stop=sd:ensemble=2",
        "emd-cca:stop=rilling:modes=2",
    ],
)
def test_any_allowed_value_gives_finite_signal_even_with_flat_and_bridged_channels(method):
    montage, _, mixed = contaminated(100)
    data = mixed[:, : montage.samples(10.5 if "asr" in method or "block_s=10" in method else 5)].copy()
    data[3], data[5], data[7] = data[2], 0, data[6]
    cleaned = cleaned_by(method, montage, data)
    assert cleaned.size
    assert np.abs(cleaned).max() < np.abs(data).max() + 150


def test_the_manual_lists_every_parameter():
    manual = (Path(__file__).parents[3] / "docs" / "methods.md").read_text(encoding="utf-8")
    rows = [line.split("|") for line in manual.splitlines() if line.startswith("| `")]
    for name, method in CATALOGUE.items():
        for each in method.parameters:
            listed = [row for row in rows if f"`{name}`" in row[1] and row[2].strip() == f"`{each.name}`"]
            assert [row[3].strip() for row in listed] == [each.default_text], (name, each.name)
