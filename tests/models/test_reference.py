import numpy as np
import pytest
from onnx import TensorProto, helper, numpy_helper

from eegsieve.dsp.chunk import Chunk
from eegsieve.dsp.errors import UnsupportedMontageError
from eegsieve.dsp.montage import Montage
from eegsieve.models.reference import ReferenceCleaner, load_network
from eegsieve.models.training.reference.generator import Generator
from eegsieve.models.training.reference.material import load_material

LABELS = ["O1", "VEOG", "EMG neck", "Fp1", "HEOG", "EMG cheek", "O2", "EMG jaw"]
EEG, LEADS = [0, 6], [3, 4, 2, 5, 7]
WEIGHTS = np.array([0.1, 0.2, 0.3, 0.4, 0.5])


@pytest.fixture(scope="module")
def subtracting_model(tmp_path_factory):
    """Subtracts known shares of the leads, so that the stage's own work can be checked exactly."""
    graph = helper.make_graph(
        [helper.make_node("MatMul", ["windows", "weights"], ["clean"])],
        "subtract",
        [helper.make_tensor_value_info("windows", TensorProto.FLOAT, ["count", 256, 6])],
        [helper.make_tensor_value_info("clean", TensorProto.FLOAT, ["count", 256])],
        [numpy_helper.from_array(np.array([1, *-WEIGHTS], dtype=np.float32), "weights")],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    helper.set_model_props(model, {"eegsieve.kind": "reference", "eegsieve.version": "1"})
    path = tmp_path_factory.mktemp("models") / "subtract.onnx"
    path.write_bytes(model.SerializeToString())
    return path


def clean_and_contaminated(montage):
    time_s = np.arange(32 * montage.hop_samples) / montage.rate_hz
    clean = 50 * np.sin(2 * np.pi * np.linspace(7, 41, len(LABELS))[:, None] * time_s)
    contaminated = clean.copy()
    contaminated[EEG] += WEIGHTS @ clean[LEADS]
    return clean, contaminated


def run(montage, data, model, bad=()):
    cleaner, hop = ReferenceCleaner(montage, model), montage.hop_samples
    good = ~np.isin(np.arange(len(data)), bad)
    hops = [cleaner.process(Chunk(data[:, at : at + hop], at, good)).data for at in range(0, data.shape[1], hop)]
    return np.hstack(hops)[:, cleaner.delay_samples :]


@pytest.mark.parametrize("rate_hz", [128, 250, 256, 512.5, 1200])
def test_the_estimate_is_subtracted_in_step_at_any_rate(subtracting_model, rate_hz):
    montage = Montage.from_labels(LABELS, rate_hz)
    clean, contaminated = clean_and_contaminated(montage)
    output = run(montage, contaminated, subtracting_model)
    difference = output - clean[:, : output.shape[1]]
    assert np.abs(difference[EEG, montage.samples(0.1) :]).max() < 0.3
    assert not np.delete(difference, EEG, axis=0).any()


def test_a_bad_lead_is_ignored_and_a_bad_channel_passes_unchanged(subtracting_model):
    montage = Montage.from_labels(LABELS, 256)
    clean, data = clean_and_contaminated(montage)
    data[7] = 1e6
    output = run(montage, data, subtracting_model, bad=[6, 7])
    samples = output.shape[1]
    assert output[0] == pytest.approx((clean[0] + WEIGHTS[-1] * clean[7])[:samples], abs=1e-3)
    assert np.array_equal(output[6], data[6, :samples])


def test_nothing_from_before_a_gap_is_used_after_it():
    montage = Montage.from_labels(LABELS, 256)
    _, data = clean_and_contaminated(montage)
    used, fresh = ReferenceCleaner(montage), ReferenceCleaner(montage)
    used.process(Chunk.from_array(data[:, :16]))
    after = Chunk.from_array(data[:, 100:116], 100, gap=84)
    assert np.array_equal(used.process(after).data, fresh.process(after).data)


@pytest.mark.parametrize(
    ("without", "rate_hz", "reason"),
    [
        (["Fp1"], 256, "lacks Fp1"),
        (["HEOG"], 256, "lacks a horizontal EOG lead"),
        (["EMG jaw"], 256, r"lacks three EMG leads \(it has 2\)"),
        (["O1", "O2"], 256, "besides Fp1"),
        ([], 64, "runs at 64 Hz"),
    ],
)
def test_a_montage_that_does_not_fit_is_refused_with_the_reason(without, rate_hz, reason):
    with pytest.raises(UnsupportedMontageError, match=reason):
        ReferenceCleaner(Montage.from_labels([label for label in LABELS if label not in without], rate_hz))


def test_the_shipped_weights_remove_the_generators_artifact_and_spare_clean_eeg(recordings):
    generator = Generator(load_material(recordings / "train", "test"), np.random.default_rng(1))
    (inputs, clean), resting, network = generator.examples(200), generator.resting_examples(100), load_network()
    assert np.sqrt(np.mean((network.run(inputs)[0] - clean) ** 2, axis=1)).mean() < 4.3
    assert np.std(network.run(resting)[0] - resting[..., 0]) < 0.18 * resting[..., 0].std()
