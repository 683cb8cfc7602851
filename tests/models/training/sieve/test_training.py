import lzma
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from eegsieve import EegsieveError, clean_array
from eegsieve.acquisition.sources.simulator import simulate
from eegsieve.models.network import Network
from eegsieve.models.sieve.cleaner import KIND, SHIPPED
from eegsieve.models.training.sieve.corpus import Corpus
from eegsieve.models.training.sieve.examples import numbered_example
from eegsieve.service.cli import build_app
from support.corpus import simulated_corpus, write_people

pytestmark = pytest.mark.training


def train(*arguments):
    return CliRunner().invoke(build_app(), ["train", *map(str, arguments)], catch_exceptions=False).output


def test_keras_over_a_sequence_equals_the_shipped_onnx_in_steps_of_any_length():
    from eegsieve.models.training.sieve.network import STATE, Sieve

    example = numbered_example(simulated_corpus(1), 0, 1)
    start = max(0, np.abs(example.artifact).sum(axis=(0, 2)).argmax() - 20)
    views, context = (field[:, start : start + 30].astype(np.float32) for field in (example.views, example.context))
    rows = len(views)
    model = Sieve()
    model.load_graph(SHIPPED)
    state = np.zeros((rows, STATE), np.float32)
    expected, _ = model(views, context, np.full((rows, rows), 1 / rows, np.float32), state)
    assert np.abs(expected).max() > 1

    network = Network.from_file(SHIPPED, kind=KIND)
    for step in (slice(0, 1), slice(1, 9), slice(9, 30)):
        inputs = [field[:, step].swapaxes(0, 1) for field in (views, context)]
        spans, state = network.run(*inputs, np.full((len(inputs[0]), 1, rows), 1 / rows), state)
        np.testing.assert_allclose(spans.swapaxes(0, 1), expected[:, step], rtol=1e-3, atol=2e-3)


def test_a_users_folder_tunes_the_shipped_model_and_training_resumes(tmp_path):
    from eegsieve.models.training.export import stored_weights

    folder, out = write_people(tmp_path / "mine"), tmp_path / "mine.onnx"
    (folder / "notes.txt").write_text("Recorded on Monday.")
    output = train(folder, "--out", out, "--from", "shipped", "--steps", 2)
    assert "Left out" in output
    assert "step 2 of 2" in output
    assert "held-out people" in output
    changes = [np.abs(value - stored_weights(SHIPPED)[name]).max() for name, value in _weights(out).items()]
    assert 0 < max(changes) < 0.01

    montage, data, _ = simulate(9)
    before, after = (clean_array(data, 250, montage.names, **how) for how in ({"method": "none"}, {"model": out}))
    assert after[:, 1700:2000].std() < 0.5 * before[:, 1700:2000].std()

    assert "step 3 of 3" in train(folder, "--out", out, "--steps", 3)
    assert max(np.abs(value - stored_weights(SHIPPED)[name]).max() for name, value in _weights(out).items()) < 0.01
    with pytest.raises(EegsieveError, match="--seed 0"):
        train(folder, "--out", out, "--seed", 1)


def test_training_from_scratch_lowers_the_loss(tmp_path):
    from eegsieve.models.training.sieve.fit import Training

    corpus, reports = simulated_corpus(1), []
    training = Training(corpus, corpus, tmp_path / "checkpoint", seed=0, start=None)
    for steps in (1, 25):
        training.run(tmp_path / "new.onnx", steps=steps, learning_rate=0.02, report=reports.append)
    first, last = (float(report.split()[-1]) for report in reports if "held-out" in report)
    assert last < 0.8 * first


def test_the_share_lost_of_a_probe_is_not_swayed_by_other_error():
    from eegsieve.models.training.sieve.loss import _probe_lost

    wave = 5 * np.hanning(100).astype(np.float32)
    probe, twins = np.stack([wave, -wave]), np.full((2, 2), 0.5, np.float32)
    blink_left = 10 * wave
    np.testing.assert_allclose(_probe_lost(0.3 * -probe + blink_left, probe, twins), 0.3, atol=0.01)


def test_a_checkpoint_of_format_1_resumes_with_room_for_the_new_views(tmp_path):
    from eegsieve.models.training.sieve.fit import Training

    packed = (Path(__file__).parents[3] / "released" / "d63a557" / "sieve.checkpoint.xz").read_bytes()
    for name in ("stored", "resumed"):
        (tmp_path / name).write_bytes(lzma.decompress(packed))
    training = Training(Corpus(), Corpus(), tmp_path / "resumed", seed=3, start=None)
    assert training.progress.step == 7
    with np.load(tmp_path / "stored") as stored, np.load(tmp_path / "resumed") as resumed:
        for name in set(stored) - {"header"}:
            before, after = (each[name].ravel() for each in (stored, resumed))
            np.testing.assert_array_equal(after[(after != 0) & (after != -4)], before[before != 0])


def test_each_weight_of_format_1_stays_with_its_feature():
    from eegsieve.models.training.sieve.network import Sieve

    model = Sieve()
    rows = np.arange(1, 469, dtype=np.float32)[:, None] * np.ones(model.own.units)
    widened = model.migrated(rows, model.own.kernel)[:, 0]
    # Loudness of 9 remainders, power of 8 proposals, the signal, 8 proposals' shapes, and the context.
    blocks = np.split(widened, np.cumsum([9 * 32, 8 * 32, 64, 8 * 8]))
    assert [(block[0], np.count_nonzero(block), len(np.trim_zeros(block))) for block in blocks] == [
        (1, 192, 192),
        (193, 160, 160),
        (353, 64, 64),
        (417, 40, 40),
        (457, 12, 12),
    ]


def test_a_folder_without_eeg_is_refused(tmp_path):
    with pytest.raises(EegsieveError, match="8 s of EEG"):
        train(tmp_path, "--out", tmp_path / "model.onnx")


def test_a_file_that_training_did_not_write_is_never_overwritten(tmp_path):
    (tmp_path / "model.onnx").write_text("precious")
    with pytest.raises(EegsieveError, match="exists"):
        train(tmp_path, "--out", tmp_path / "model.onnx")


def _weights(path):
    from eegsieve.models.training.export import stored_weights

    return {
        name: value for name, value in stored_weights(path).items() if name.endswith(("_kernel", "_bias", "_change"))
    }
