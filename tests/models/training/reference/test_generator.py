import numpy as np
import pytest

from eegsieve.dsp.errors import EegsieveError
from eegsieve.models.training.reference.generator import Generator
from eegsieve.models.training.reference.material import load_material
from support.reference_data import PEOPLE_HZ, write_recordings


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write_recordings(tmp_path_factory.mktemp("recordings"))


def generator(data, seed=0):
    return Generator(load_material(data, "training"), np.random.default_rng(seed))


@pytest.mark.parametrize(("split", "rhythm_hz"), list(zip(["training", "validation", "test"], PEOPLE_HZ, strict=True)))
def test_each_split_holds_only_its_own_people(data, split, rhythm_hz):
    for windows in vars(load_material(data, split)).values():
        assert set(np.abs(np.fft.rfft(windows)).argmax(axis=1)) == {rhythm_hz}


def test_levels_are_those_of_the_thesis(data):
    inputs, clean = generator(data).examples(2000)
    contaminated_uv, *leads_uv = inputs.std(axis=(0, 1))
    assert clean.std() == pytest.approx(9.5, abs=0.3)
    assert 24 < contaminated_uv < 35
    assert min(leads_uv) == pytest.approx(30, rel=0.1)
    assert max(leads_uv) == pytest.approx(98, rel=0.1)


def test_the_artifact_is_a_sum_of_the_leads_but_for_drift_in_one_example_of_five(data):
    inputs, clean = generator(data).examples(1000)
    artifact, leads = (inputs[:, :, 0] - clean)[..., None], inputs[:, :, 1:]
    weights = np.linalg.pinv(leads) @ artifact
    exact = np.abs(artifact - leads @ weights).max(axis=(1, 2)) < 0.01
    assert exact.mean() == pytest.approx(0.8, abs=0.04)
    assert weights[exact].sum(axis=1) == pytest.approx(0.75, abs=0.251)


def test_the_seed_decides_the_examples(data):
    first, again, other = (generator(data, seed).examples(4)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_continuous_signal_has_the_levels_of_the_windows(data):
    source = generator(data)
    clean = source.continuous_eeg(300)[None, :-7]
    stream = source.contaminate(clean)
    assert stream.shape == (6, 300 * 256 - 7)
    assert clean.std() == pytest.approx(9.5, rel=0.05)
    assert stream[1:].std(axis=1) == pytest.approx(source.examples(1000)[0].std(axis=(0, 1))[1:], rel=0.15)


def test_a_folder_without_the_recordings_is_refused(tmp_path):
    with pytest.raises(EegsieveError, match="eegmat holds 0 recordings"):
        load_material(tmp_path, "training")


def test_a_damaged_recording_is_named(tmp_path):
    (write_recordings(tmp_path) / "eegmat" / "person0_jaw.edf").write_text("not a recording")
    with pytest.raises(EegsieveError, match=r"Cannot read .*person0_jaw\.edf"):
        load_material(tmp_path, "training")
