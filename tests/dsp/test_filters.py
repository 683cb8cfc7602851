import numpy as np
import pytest

from eegsieve import Chunk
from eegsieve.dsp.filters import StreamFilter, butterworth, front_end, high_pass, moved_edge


def gain_db(hertz, rate, mains_hz=None):
    tone = np.sin(2 * np.pi * hertz * np.arange(8 * rate) / rate)[None]
    filtered = StreamFilter(front_end(rate, mains_hz)).apply(tone)
    return 20 * np.log10(filtered[:, 4 * rate :].std() / tone.std() + 1e-12)


@pytest.mark.parametrize("rate", [128, 250, 1000, 4800])
@pytest.mark.parametrize("hertz", [3, 10, 30, 45])
def test_the_eeg_band_passes(rate, hertz):
    assert abs(gain_db(hertz, rate)) < 1


@pytest.mark.parametrize("rate", [128, 250, 4800])
@pytest.mark.parametrize("hertz", [50, 50.2, 59.8, 60])
def test_either_mains_is_removed_when_nobody_said_which(rate, hertz):
    assert gain_db(hertz, rate) < -30


def test_naming_the_mains_spares_the_other_frequency():
    assert gain_db(50, 500, mains_hz=50) < -30
    assert abs(gain_db(60, 500, mains_hz=50)) < 1


def test_a_large_offset_does_not_ring_at_the_start_or_after_a_gap():
    stream = StreamFilter(front_end(250))
    first = stream.process(Chunk.from_array(np.full((1, 250), 100_000.0)))
    second = stream.process(Chunk.from_array(np.full((1, 250), -40_000.0), 300, gap=50))
    assert max(np.abs(first.data).max(), np.abs(second.data).max()) < 1e-3


@pytest.mark.parametrize("rate", [128, 1000])
def test_short_and_long_chunks_are_filtered_alike(rate):
    data = 100_000 + np.random.default_rng(0).normal(0, 20, (3, 1000))
    stream = StreamFilter(front_end(rate))
    pieces = [stream.apply(piece) for piece in np.split(data, [1, 17, 33, 97, 400, 416], axis=1)]
    np.testing.assert_allclose(np.hstack(pieces), StreamFilter(front_end(rate)).apply(data), atol=1e-6)


def test_an_edge_for_erps_keeps_a_p300_and_leaves_a_small_trough():
    time_s = np.arange(1000) / 250
    wave = np.exp(-0.5 * ((time_s - 0.45) / 0.11) ** 2)
    (filtered,), window = StreamFilter(high_pass(250, 0.1)).apply(wave[None]), (time_s > 0.35) & (time_s < 0.6)
    assert filtered[window].mean() > 0.88 * wave[window].mean()
    assert filtered.min() > -0.15


@pytest.mark.parametrize("rate", [128, 4800])
@pytest.mark.parametrize(("from_hz", "to_hz", "order"), [(0.01, 0.1, 1), (0.01, 1, 2), (0.3, 0.1, 2), (2, 1, 2)])
def test_a_moved_edge_gives_what_the_other_high_pass_would(rate, from_hz, to_hz, order):
    drifting = 100_000 + np.random.default_rng(0).normal(1, 20, (2, 5 * rate)).cumsum(axis=1)
    applied, wanted = high_pass(rate, from_hz), butterworth(rate, low_hz=to_hz, order=order)
    moved = StreamFilter(moved_edge(applied, wanted)).apply(StreamFilter(applied).apply(drifting))
    np.testing.assert_allclose(moved, StreamFilter(wanted).apply(drifting), atol=0.01)
