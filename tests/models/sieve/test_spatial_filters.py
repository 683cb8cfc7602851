import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from eegsieve import Montage
from eegsieve.models.sieve.spatial_filters import FRAME, HOP, WINDOW, SpatialFilters

GOOD = np.ones((1, 6), dtype=bool)


def filters_for(channels, *more, **options):
    return SpatialFilters(Montage.from_labels([*(f"Ch{n}" for n in range(channels)), *more], 250), **options)


def last_proposals(filters, data):
    windows = windows_of(data)
    views, _, level_uv = filters.propose(windows, np.ones(windows.shape[:2], dtype=bool))
    return views[-1] * level_uv[-1, :, None, None], level_uv[-1]


def brain(seconds, channels=6):
    return 5 * signal.lfilter([1, 1], [1, -0.9], np.random.default_rng(0).normal(size=(channels, seconds * 16 * HOP)))


def muscle(like):
    return np.outer(np.linspace(5, -2, len(like)), np.random.default_rng(1).normal(0, 30, like.shape[1]))


def windows_of(data):
    padded = np.pad(data, ((0, 0), (WINDOW - HOP, 0)))
    return sliding_window_view(padded, WINDOW, axis=1)[:, ::HOP].transpose(1, 0, 2)


def noise(channels=6):
    return np.random.default_rng(0).normal(0, 10, (channels, 200 * HOP))


def test_training_in_steps_sees_what_the_live_cleaner_sees_hop_by_hop():
    windows, live, stepped = windows_of(noise()), filters_for(6), filters_for(6)
    expected = np.concatenate([live.propose(window[None], GOOD).views for window in windows])
    np.testing.assert_allclose(stepped.propose(windows, GOOD.repeat(len(windows), axis=0)).views, expected, atol=1e-3)


@pytest.mark.parametrize("channels", [6, 32])
def test_a_loud_source_is_proposed_and_the_background_is_not(channels):
    burst = np.outer(np.linspace(5, -2, channels), np.random.default_rng(1).normal(0, 40, 200 * HOP))
    burst[:, : 190 * HOP] = 0
    filters, good = filters_for(channels), np.ones((1, channels), dtype=bool)
    proposals = [filters.propose(window[None], good) for window in windows_of(noise(channels) + burst)]
    before, during = (each.views[0, :, 3] * each.level_uv.T for each in (proposals[185], proposals[-1]))
    assert before.std() < 4
    assert (during - burst[:, -FRAME:]).std() < 0.1 * burst[:, -FRAME:].std()


def test_muscle_that_is_there_from_the_first_sample_is_proposed_by_its_spectrum():
    artifact = muscle(brain(10))
    views, _ = last_proposals(filters_for(6), brain(10) + artifact)
    assert (views[:, 7] - artifact[:, -FRAME:]).std() < 0.25 * artifact.std()


def test_what_an_emg_channel_records_is_proposed_by_regression():
    artifact = muscle(brain(10))
    views, _ = last_proposals(filters_for(5, "EMG jaw"), np.vstack([brain(10)[:5] + artifact[:5], artifact[5]]))
    assert (views[:5, 8] - artifact[:5, -FRAME:]).std() < 0.05 * artifact.std()


def test_the_background_shuts_out_a_contraction_but_follows_what_lasts_for_minutes():
    data = brain(140) + muscle(brain(140)) * (np.arange(140 * 16 * HOP) > 2500)
    at_rest, during, at_last = (last_proposals(filters_for(6), data[:, : s * 16 * HOP])[1][0] for s in (9, 60, 140))
    assert during < 2.5 * at_rest
    assert at_last > 5 * at_rest


def test_the_background_follows_closed_eyes():
    time = np.arange(50 * 16 * HOP) / 250
    _, level_uv = last_proposals(filters_for(6), brain(50) + 100 * np.sin(2 * np.pi * 10 * time) * (time > 10))
    assert level_uv.min() > 60


MINI = Montage.from_labels(["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"], 250)


def glances_against_fp1(like):
    """Every three seconds, and last in the final frame. Fp1 has 0.15 of each, which so reaches every channel."""
    gaze = np.resize(np.pad(150 * np.hanning(FRAME), (11 * FRAME, 0)), like.shape[1])
    return np.outer(np.array([0.18, -0.18, 0.09, -0.09, 0.03, -0.03, 0, 0]) - 0.15, gaze)


def test_a_glance_is_proposed_with_the_share_that_the_reference_adds():
    scalp = 0.15 * brain(30, 9)
    background = scalp[:8] - scalp[8]
    artifact = glances_against_fp1(background)
    views, _ = last_proposals(SpatialFilters(MINI), background + artifact)
    assert np.linalg.norm(views[:, 8] - artifact[:, -FRAME:]) < 0.35 * np.linalg.norm(artifact[:, -FRAME:])


@pytest.mark.parametrize("labels", [["Fz", "Cz", "Pz"], ["C3", "C4", "O1"], ["Ch1", "Ch2", "Ch3"]])
def test_no_glance_is_proposed_without_two_sides_near_the_eyes(labels):
    views, _ = last_proposals(SpatialFilters(Montage.from_labels(labels, 250)), brain(5, 3))
    assert not views[:, 8].any()
