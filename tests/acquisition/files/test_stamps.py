import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegsieve.acquisition.files.stamps import count_samples, time_samples


def indices_with(losses, samples):
    lost = np.zeros(samples, dtype=int)
    lost[list(losses)] = list(losses.values())
    return np.arange(samples) + np.cumsum(lost)


@given(st.sampled_from([128, 250, 256, 1000]), st.dictionaries(st.integers(1, 1999), st.integers(1, 9000), max_size=20))
def test_exact_stamps_give_every_loss_to_the_sample(rate_hz, losses):
    indices = indices_with(losses, 2000)
    timing = time_samples(np.round(77 + indices / rate_hz, 6), np.arange(2000))
    assert timing.exact
    assert timing.rate_hz == pytest.approx(rate_hz, rel=1e-5)
    np.testing.assert_array_equal(timing.indices, indices)


def arrivals_s(indices, burst, seed):
    delays_s = np.random.default_rng(seed).exponential(0.005, indices[-1] // burst + 1)
    return np.maximum.accumulate((indices // burst + 1) * burst / 250 + delays_s[indices // burst])


@given(st.integers(1, 125), st.integers(0, 1000))
def test_bursts_and_jitter_are_no_loss(burst, seed):
    stored = np.arange(7500)
    timing = time_samples(arrivals_s(stored, burst, seed), stored)
    assert timing.rate_hz == pytest.approx(250, rel=0.003)
    np.testing.assert_array_equal(timing.indices, stored)


@pytest.mark.parametrize("burst", [1, 10, 125])
def test_a_dropout_is_found_among_bursts(burst):
    timing = time_samples(arrivals_s(indices_with({3000: 750}, 7500), burst, 0), np.arange(7500))
    assert np.flatnonzero(np.diff(timing.indices) > 1).tolist() == [2999]
    assert timing.indices[-1] - 7499 == pytest.approx(750, abs=10)


def test_a_clock_that_is_set_back_is_no_loss():
    stored = np.arange(2000)
    timing = time_samples(stored / 250 - 3600 * (stored >= 700), stored)
    assert timing.rate_hz == pytest.approx(250)
    np.testing.assert_array_equal(timing.indices, stored)


@given(
    st.sampled_from([(1, 256), (2, 256), (1, 201), (1, 1 << 40)]),
    st.dictionaries(st.integers(1, 1999), st.integers(1, 50), max_size=4),
)
def test_a_counter_gives_every_loss_across_its_wraps(counter, losses):
    (step, wrap), indices = counter, indices_with(losses, 2000)
    np.testing.assert_array_equal(count_samples((indices * step % wrap).astype(float)), indices)


@pytest.mark.parametrize("counter", [np.r_[0:700, 0:300], np.repeat(np.arange(500), 2), np.r_[0:256, 0:9, 8:256]])
def test_a_counter_that_restarts_or_repeats_is_no_loss(counter):
    np.testing.assert_array_equal(count_samples(counter.astype(float)), np.arange(len(counter)))
