from itertools import count, islice
from pathlib import Path

import numpy as np
import pytest

from eegsieve import Montage
from eegsieve.acquisition.sources.simulator import simulate
from eegsieve.dsp.sites import POSITIONS
from eegsieve.models.sieve.spatial_filters import FRAME, HOP
from eegsieve.models.training.sieve import brain
from eegsieve.models.training.sieve.contact import head_movement, loose_electrode, pops
from eegsieve.models.training.sieve.corpus import Corpus, person_of, split_people
from eegsieve.models.training.sieve.examples import Example, batches, join, numbered_example
from eegsieve.models.training.sieve.eyes import blinks, glances
from eegsieve.models.training.sieve.muscle import contractions, crosstalk, lasting_contraction
from eegsieve.models.training.sieve.scalp import Rig, Scalp, random_rig
from eegsieve.models.training.sieve.scene import compose, random_scene
from eegsieve.models.training.sieve.waveforms import band, rms
from support.corpus import simulated_corpus

LENGTH = 7680
SITES = ("Fp1", "Fp2", "F7", "F8", "Cz", "O1", "O2")


@pytest.fixture(scope="module")
def corpus():
    return simulated_corpus()


def on_the_scalp(make, *arguments, seeds=12):
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        yield make(rng, Scalp(rng, Rig(tuple(range(len(SITES)))), SITES), *arguments, LENGTH)


def probed_example(corpus):
    return next(each for each in (numbered_example(corpus, 0, number) for number in count()) if each.probe.any())


def test_quiet_stretches_leave_out_blinks_and_clenches(corpus):
    (quiet,) = corpus.quiet["person 0"]
    assert 20 < sum(stretch.shape[1] for stretch in quiet.stretches) / 250 < 80
    assert max(np.abs(band(stretch, 1, 5)).max() for stretch in quiet.stretches) < 70
    assert max(rms(band(stretch, 35, None)).max() for stretch in quiet.stretches) < 8


def test_blinks_and_bursts_are_found_on_the_forehead():
    _, data, _ = simulate()
    corpus = Corpus()
    corpus.add("someone", Montage.from_labels(["Fp1"], 250), data[-1:])
    assert corpus.blinks
    assert corpus.bursts
    assert all(blink.max() == pytest.approx(1, abs=0.2) for blink in corpus.blinks)


def test_people_are_held_out_whole():
    paths = [Path("set", f"S{person:03}R{run:02}.edf") for person in range(1, 13) for run in (1, 2)]
    training, held_out = ({person_of(path) for path in group} for group in split_people(paths))
    assert held_out == {"set/S003", "set/S009"}
    assert len(training) == 10
    assert not training & held_out


def test_blinks_are_largest_on_the_forehead(corpus):
    for scalp in on_the_scalp(blinks, corpus):
        assert rms(scalp[:2]).min() > 2 * rms(scalp[-2:]).max()


def test_glances_pull_the_temples_apart(corpus):
    assert np.median([np.corrcoef(scalp[2], scalp[3])[0, 1] for scalp in on_the_scalp(glances, corpus)]) < -0.5


def test_muscle_is_fast_and_of_low_rank_but_not_of_rank_one(corpus):
    scalps = [scalp for scalp in on_the_scalp(contractions, corpus) if scalp.any()]
    assert all(rms(band(scalp, 20, None)).sum() > 0.6 * rms(scalp).sum() for scalp in scalps)
    largest = [np.linalg.eigvalsh(np.cov(scalp))[-1] / np.trace(np.cov(scalp)) for scalp in scalps]
    assert 0.4 < np.median(largest) < 0.95


@pytest.mark.parametrize(("make", "most"), [(pops, 2), (loose_electrode, 1), (head_movement, len(SITES))])
def test_contact_artifacts_touch_only_their_electrodes(corpus, make, most):
    assert max(scalp.any(axis=1).sum() for scalp in on_the_scalp(make, corpus)) == most


@pytest.mark.parametrize("activity", [activity for activity, _ in brain.ACTIVITIES])
def test_generated_brain_activity_is_large_and_comes_and_goes(activity):
    loudest = [np.abs(scalp).max(axis=0).reshape(-1, 30).max(axis=1) for scalp in on_the_scalp(activity)]
    assert max(each.max() for each in loudest) > 15
    assert np.median([each.min() / each.max() for each in loudest]) < 0.05


def test_a_lasting_contraction_fills_much_of_a_scene_and_may_be_there_from_its_start(corpus):
    active = [scalp.any(axis=0) for scalp in on_the_scalp(lasting_contraction, corpus)]
    assert min(each.mean() for each in active) > 0.25
    assert 0 < sum(each[0] for each in active) < len(active)


def test_crosstalk_is_mostly_explained_by_the_leads(corpus):
    rig = Rig((0, 1), leads=("EOG horizontal", "EMG jaw"))
    scene = compose(np.random.default_rng(0), corpus, corpus.quiet["person 0"][0], rig, (crosstalk,), LENGTH)
    eeg, leads = np.split(band(scene.artifact, 10, None), 2)
    assert np.linalg.lstsq(leads.T, eeg[0])[1] < 0.01 * np.sum(eeg[0] ** 2)


def test_a_scene_without_artifacts_has_nothing_to_remove(corpus):
    scene = compose(np.random.default_rng(0), corpus, corpus.quiet["person 0"][0], Rig((0, 1, 2)), (), LENGTH)
    assert scene.clean.shape == (3, LENGTH)
    assert not scene.artifact.any()


def test_an_average_reference_sums_to_zero(corpus):
    rig = Rig(tuple(range(8)), average=True)
    scene = compose(np.random.default_rng(0), corpus, corpus.quiet["person 0"][0], rig, (blinks,), LENGTH)
    np.testing.assert_allclose((scene.clean + scene.artifact).sum(axis=0), 0, atol=1e-2)


def test_rigs_cover_channel_counts_references_and_leads():
    sites = (*SITES, *[site for site in POSITIONS if site not in SITES])[:64]
    rng = np.random.default_rng(0)
    rigs = [random_rig(rng, sites) for _ in range(400)]
    assert {1, 8, 19, 64} <= {len(rig.rows) for rig in rigs}
    assert {None, "Fp1", "Cz"} <= {None if rig.reference is None else sites[rig.reference] for rig in rigs}
    assert {rig.average for rig in rigs} == {bool(rig.leads) for rig in rigs} == {True, False}


def test_scenes_are_finite_and_some_are_clean(corpus):
    scenes = [random_scene(np.random.default_rng(seed), corpus, LENGTH) for seed in range(40)]
    assert all(np.isfinite(scene.clean + scene.artifact).all() for scene in scenes)
    assert 0 < sum(not scene.artifact.any() for scene in scenes) < 15


def test_the_same_seed_gives_the_same_example(corpus):
    first, again, other = (numbered_example(corpus, seed, 5) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.views, again.views)
    assert not np.array_equal(first.views, other.views)


def test_targets_line_up_with_what_the_network_sees(corpus):
    example = numbered_example(corpus, 0, 3)
    seen = example.views[:, :, 0, FRAME - 2 * HOP : FRAME - HOP] * example.level[..., None]
    np.testing.assert_allclose(seen[:, 4:], (example.clean + example.artifact)[:, 4:], rtol=0.01, atol=0.01)


def test_each_row_carries_on_from_its_own_past(corpus):
    first, second = islice(batches(corpus, 0, rows=16), 2)
    rows, earlier = np.nonzero(second.carried)
    assert len(rows) >= 8
    before = first.example.views[earlier, -1, 0, HOP:] * first.example.level[earlier, -1:]
    after = second.example.views[rows, 0, 0, :-HOP] * second.example.level[rows, :1]
    np.testing.assert_allclose(after, before, rtol=0.01, atol=0.01)


def test_twins_differ_by_their_probe_alone(corpus):
    example = probed_example(corpus)
    first, twin = (Example(*(field[start::2] for field in example)) for start in (0, 1))
    np.testing.assert_allclose(twin.probe, -first.probe)
    np.testing.assert_allclose(twin.artifact, first.artifact, atol=1e-4)
    np.testing.assert_allclose(twin.clean - twin.probe, first.clean - first.probe, atol=1e-4)


def test_a_row_shares_nothing_with_its_twin_but_the_score_of_their_probe(corpus):
    _, neighbours, twins = join([probed_example(corpus).first(4), probed_example(corpus).first(2)])
    assert np.flatnonzero(neighbours[0]).tolist() == [0, 2]
    assert np.flatnonzero(twins[0]).tolist() == [0, 1, 2, 3]


def test_a_row_without_its_twin_has_no_probe_to_score(corpus):
    assert probed_example(corpus).first(3).probe.any(axis=(1, 2)).tolist() == [True, True, False]
