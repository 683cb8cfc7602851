"""The shipped cleaner, on simulated signal that it was not trained on."""

import subprocess
from pathlib import Path

import numpy as np
import onnx
import pytest
from scipy import signal

from eegsieve import Chunk, EegsieveError, Montage, Pipeline, PipelineSettings, clean_array
from eegsieve.acquisition.sources.simulator import simulate
from eegsieve.dsp.sites import POSITIONS
from eegsieve.models.network import WEIGHTS
from eegsieve.models.sieve.cleaner import SHIPPED, SieveCleaner

RATE = 250
NAMES = ["Fp1", "Fp2", "F3", "F4", "Cz", "Pz", "O1", "O2"]
SECONDS = 24
TIME = np.arange(SECONDS * RATE) / RATE


def during(start_s, end_s, rate=RATE):
    return slice(round(start_s * rate), round(end_s * rate))


def rms(data, axis=None):
    return np.sqrt(np.mean(np.square(data), axis=axis))


def band(data, low, high, rate=RATE):
    return signal.sosfiltfilt(signal.butter(4, (low, high), "bandpass", fs=rate, output="sos"), data)


def under(site, width=1.0):
    return np.array([[np.exp(-np.sum((POSITIONS[name] - POSITIONS[site]) ** 2) / width)] for name in NAMES])


def brain(seed=0):
    rng = np.random.default_rng(seed)
    sources = ["Fz", "F7", "F8", "C3", "C4", "P3", "P4", "Oz", "Cz", "T7", "T8"]
    hertz = np.fft.rfftfreq(len(TIME), 1 / RATE)
    shape = np.maximum(hertz, 1) ** -0.7 / np.hypot(1, hertz / 40) + 0.3 * np.exp(-((hertz - 10) ** 2))
    waves = np.fft.irfft(np.fft.rfft(rng.standard_normal((len(sources), len(TIME)))) * shape)
    mixed = np.hstack([under(site) for site in sources]) @ waves
    return 12 * mixed / mixed.std(axis=1, keepdims=True) + rng.standard_normal(mixed.shape)


def clench(start_s, end_s, seed=1):
    noise = band(np.random.default_rng(seed).standard_normal((3, len(TIME))), 15, 110)
    envelope = np.clip(np.minimum(TIME - start_s, end_s - TIME) / 0.1, 0, 1)
    return 120 * np.hstack([under("T7", 2), under("T8", 2), 0.5 * under("F7", 2)]) @ noise * envelope


def blinks(*peaks_s):
    return 200 * under("Fpz", 0.8) * sum(np.exp(-0.5 * ((TIME - peak_s) / 0.07) ** 2) for peak_s in peaks_s)


def run(data, method="sieve", rate=RATE, names=NAMES, **settings):
    return clean_array(data, rate, names, unit="uV", method=method, **settings)


def share_left(truth, artifact, span, rows=slice(None), **options):
    wanted = run(truth, "none", **options)
    errors = [(run(truth + artifact, method, **options) - wanted)[rows, span] for method in ("sieve", "none")]
    return rms(errors[0]) / rms(errors[1])


def test_the_weights_are_under_two_megabytes():
    assert SHIPPED.stat().st_size < 2_000_000


def test_clean_signal_changes_by_under_two_percent_and_keeps_its_beta_power():
    before, after = (run(brain(), method)[:, 5 * RATE :] for method in ("none", "sieve"))
    assert rms(after - before) < 0.02 * rms(before)
    assert abs(20 * np.log10(rms(band(after, 20, 40)) / rms(band(before, 20, 40)))) < 0.3


@pytest.mark.parametrize("highpass_hz", [0.01, 0.1])
def test_a_p300_comes_out_as_it_went_in_between_blinks(highpass_hz):
    """Against the input: a 1 Hz high-pass leaves a fifth of this wave, and adds a trough."""
    onsets = np.arange(6, SECONDS - 2, 3.0)
    response = 14 * under("Pz") * sum(np.exp(-0.5 * ((TIME - onset - 0.45) / 0.12) ** 2) for onset in onsets)
    background = brain() + blinks(*(onsets - 1.2))
    kept = run(background + response, highpass_hz=highpass_hz) - run(background, highpass_hz=highpass_hz)
    after, before = (
        np.mean([data[NAMES.index("Pz"), round(onset * RATE) :][:RATE] for onset in onsets], axis=0)
        for data in (kept, response)
    )
    after -= after[:10].mean()
    assert after.max() == pytest.approx(before.max(), rel=0.2)
    assert abs(after.argmax() - before.argmax()) <= 5
    assert after.min() > -0.3 * before.max()


@pytest.mark.parametrize("settings", [{"highpass_hz": hz} for hz in (0.01, 0.1, 0.5, 0.8, 2)] + [{"lowpass_hz": 30}])
def test_artifacts_are_removed_in_any_band(settings):
    assert share_left(brain(), blinks(8, 11) + clench(13, 15), during(7, 16), **settings) < 0.25


def test_without_a_notch_the_mains_stays_and_artifacts_go():
    truth = brain() + 300 * under("Cz") * np.sin(2 * np.pi * 50 * TIME)
    assert share_left(truth, blinks(8, 11), during(7, 16), mains_hz=0) < 0.25


def test_drift_is_left_to_the_users_high_pass():
    data = brain() + 200 * under("Fz") * np.sin(2 * np.pi * 0.06 * TIME) + 40 * TIME
    before, after = (run(data, method, highpass_hz=0.01)[:, 5 * RATE :] for method in ("none", "sieve"))
    assert rms(after - before) < 0.05 * rms(brain())


@pytest.mark.parametrize("start_s", [-1, 4])
def test_a_contraction_that_lasts_is_removed_to_the_end(start_s):
    assert share_left(brain(), clench(start_s, SECONDS + 1), during(SECONDS - 5, SECONDS)) < 0.15


def test_most_of_a_parietal_wave_survives_under_a_blink():
    peaks_s = np.arange(2, SECONDS - 1, 2.1)
    wave = (
        10
        * under("Pz")
        * sum((-1) ** k * np.exp(-0.5 * ((TIME - s) / 0.07) ** 2) for k, s in enumerate(peaks_s[3:], 0))
    )
    got, wanted = (
        run(brain() + blinks(*peaks_s) + wave, m) - run(brain() + blinks(*peaks_s), m) for m in ("sieve", "none")
    )
    assert np.sum(got * wanted) > 0.75 * np.sum(wanted**2)


def test_k_complexes_survive():
    lobes = [(s + delay_s, height) for s in (8, 13, 19) for delay_s, height in ((0, -150), (0.45, 90))]
    wave = under("Fz", 1.5) * sum(height * np.exp(-0.5 * ((TIME - s) / 0.15) ** 2) for s, height in lobes)
    after = run(brain() + wave, highpass_hz=0.1) - run(brain(), highpass_hz=0.1)
    assert np.sum(after * wave) > 0.8 * np.sum(wave**2)


@pytest.mark.parametrize("rate", [128, 137, 160, 200, 250, 256, 300, 500, 512, 600, 1200, 4800])
def test_no_sample_waits_over_an_eighth_of_a_second(rate):
    assert Pipeline(Montage.from_labels(["Cz"], rate), detect=False).delay_s < 0.128


@pytest.mark.parametrize(("hertz", "size_uv", "limit_db"), [(10, 35, 0.3), (15, 8, 0.2), (38, 4, 0.2)])
def test_a_rhythm_that_starts_suddenly_is_kept(hertz, size_uv, limit_db):
    data = brain() + size_uv * under("Oz") * np.sin(2 * np.pi * hertz * TIME) * (TIME > 15)
    before, after = (band(run(data, each), hertz - 1, hertz + 1)[-2:, during(15, 19)] for each in ("none", "sieve"))
    assert abs(20 * np.log10(rms(after) / rms(before))) < limit_db


@pytest.mark.parametrize("rate", [100, 128, 250, 256, 300, 512, 1000])
def test_blinks_and_a_clench_are_removed_at_any_rate(rate):
    truth, artifact = (signal.resample_poly(x, rate, RATE, axis=1) for x in (brain(), blinks(8, 11) + clench(13, 15)))
    end = 16 * rate
    assert share_left(truth[:, :end], artifact[:, :end], during(7, 16, rate), rate=rate) < 0.25


def test_muscle_above_the_networks_rate_is_removed_too():
    rate = 1000
    truth = signal.resample_poly(brain(), 4, 1, axis=1)[:, : 12 * rate]
    muscle = 100 * under("T7", 2) * band(np.random.default_rng(2).standard_normal(12 * rate), 20, 300, rate)
    muscle[:, : 9 * rate] = 0
    before, after = (band(run(truth + muscle, each, rate), 130, 200, rate) for each in ("none", "sieve"))
    assert rms(after[:, during(9.5, 11.5, rate)]) < 0.25 * rms(before[:, during(9.5, 11.5, rate)])


def test_one_channel_is_cleaned():
    assert share_left(brain()[:1], (blinks(8, 11) + clench(13, 15))[:1], during(7, 16), names=NAMES[:1]) < 0.25


def _flat(data):
    data[4] = 0


def _railed(data):
    data[4] = 187_500


def _bridged(data):
    data[4] = data[5]


def _average_referenced(data):
    data -= data.mean(axis=0)


@pytest.mark.parametrize("fault", [_flat, _railed, _bridged, _average_referenced])
def test_the_rest_are_cleaned_beside_a_faulty_electrode(fault):
    truth, mixed = brain(), brain() + blinks(4, 8, 11) + clench(13, 15)
    fault(truth), fault(mixed)
    assert share_left(truth, mixed - truth, during(7, 16)) < 0.25


@pytest.mark.parametrize("size_uv", [300, 50_000])
def test_a_bad_electrode_does_not_spread(size_uv):
    data = brain()
    data[3, during(10, 13)] += size_uv * np.random.default_rng(3).standard_normal(3 * RATE)
    data[3, 16 * RATE :] += size_uv
    before, after = (np.delete(run(data, method), 3, axis=0)[:, during(9, 20)] for method in ("none", "sieve"))
    assert rms(after - before, axis=1).max() < 0.1 * rms(before)


def test_it_recovers_when_a_recording_starts_inside_an_artifact():
    artifact = clench(-1, 4) + clench(12, 14, seed=2)
    assert share_left(brain(), artifact, during(12, 14)) < 0.25
    before, after = (run(brain() + artifact, method)[:, during(6, 11)] for method in ("none", "sieve"))
    assert rms(after - before) < 0.05 * rms(before)


def test_it_cleans_at_once_after_a_gap():
    def after_gap(data, method):
        pipeline = Pipeline(Montage.from_labels(NAMES, RATE), PipelineSettings(method=method), detect=False)
        pipeline.process(Chunk.from_array(data[:, : 10 * RATE]))
        blocks = pipeline.process(Chunk.from_array(data[:, 12 * RATE : 16 * RATE] + 500, 12 * RATE)).blocks
        return np.hstack([block.clean for block in blocks if block.index >= 12 * RATE])[:, : 3 * RATE]

    wanted = after_gap(brain(), "none")
    left, all_of_it = (after_gap(brain() + clench(12.5, 14), method) - wanted for method in ("sieve", "none"))
    assert rms(left) < 0.25 * rms(all_of_it)


@pytest.mark.parametrize(
    ("rate", "highpass_hz", "channels"), [(250, 1, 8), (500, 1, 8), (160, 0.1, 8), (512, 0.1, 3), (256, 1, 1)]
)
def test_a_file_in_steps_of_many_hops_gives_what_a_live_run_gives(rate, highpass_hz, channels):
    data = signal.resample_poly(brain() + blinks(2, 5) + clench(3, 4), rate, RATE, axis=1)[:channels, : 9 * rate]
    data[0, during(6, 6.1, rate)] += 20_000
    data[-1, during(7, 7.6, rate)] = 0
    data[-1, 8 * rate] = np.nan

    def cleaned(size):
        montage, settings = Montage.from_labels(NAMES[:channels], rate), PipelineSettings(highpass_hz=highpass_hz)
        pipeline, starts = Pipeline(montage, settings, detect=False), range(0, data.shape[1], size)
        outputs = [pipeline.process(Chunk.from_array(data[:, at : at + size], at)) for at in starts]
        return np.hstack([block.clean for output in outputs for block in output.blocks])

    # ONNX Runtime multiplies a single row in another order.
    np.testing.assert_allclose(cleaned(data.shape[1]), cleaned(5), rtol=0, atol=1e-3 if channels == 1 else 0)


def test_no_seam_shows_at_the_hop_rate():
    montage, data, _ = simulate(80)
    removed = run(data, names=montage.names) - run(data, "none", names=montage.names)
    # A seam would be a line in the mean of all hops, or steps that are larger at one place in the hop than elsewhere.
    cleaned = run(data + np.random.default_rng(4).normal(0, 1, data.shape), names=montage.names)
    hertz, power = signal.welch(cleaned, RATE, nperseg=1024)
    for line in (RATE / 16, RATE / 8):
        beside = (np.abs(hertz - line) > 0.5) & (np.abs(hertz - line) < 2)
        assert power[:, np.argmin(np.abs(hertz - line))].mean() < 1.3 * power[:, beside].mean()
    repaired = np.repeat(rms(removed.reshape(8, -1, 16), axis=(0, 2)) > 5, 16)
    steps = rms(np.diff(cleaned, prepend=0)[:, repaired].reshape(8, -1, 16), axis=(0, 1))
    assert steps.max() < 1.3 * np.median(steps)


def test_a_model_of_format_1_cleans_as_it_did(tmp_path):
    shown = subprocess.run(
        ["git", "show", "d63a557:models/weights/sieve.onnx"], cwd=Path(__file__).parent, capture_output=True
    )
    if shown.returncode:
        pytest.skip("needs the repository's history")
    (tmp_path / "old.onnx").write_bytes(shown.stdout)
    data = brain() + blinks(5, 8, 11) + clench(13, SECONDS)
    left = run(data, model=tmp_path / "old.onnx") - run(brain(), "none")
    by_that_commit = [0.006, 2.139, 1.834, 1.18, 3.1, 4.208, 3.854, 4.893]
    np.testing.assert_allclose(rms(left.reshape(len(NAMES), 8, -1), axis=(0, 2)), by_that_commit, atol=0.01)


def _not_onnx(path):
    path.write_text("weights")


def _another_kind(path):
    path.write_bytes((WEIGHTS / "reference.onnx").read_bytes())


def _somebody_elses(path):
    model = onnx.load(SHIPPED)
    del model.metadata_props[:]
    onnx.save(model, path)


def _newer(path):
    model = onnx.load(SHIPPED)
    onnx.helper.set_model_props(model, {"eegsieve.kind": "sieve", "eegsieve.version": "99"})
    onnx.save(model, path)


@pytest.mark.parametrize(
    ("write", "reason"),
    [
        (lambda path: None, "Cannot read"),
        (_not_onnx, "not an ONNX model"),
        (_another_kind, "is a reference model"),
        (_somebody_elses, "did not train"),
        (_newer, "Upgrade"),
    ],
)
def test_a_file_that_is_not_such_a_model_is_refused(tmp_path, write, reason):
    write(tmp_path / "model.onnx")
    with pytest.raises(EegsieveError, match=reason):
        SieveCleaner(Montage.from_labels(NAMES, RATE), tmp_path / "model.onnx")
