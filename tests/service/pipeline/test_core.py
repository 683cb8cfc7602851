import json

import numpy as np
import pytest

from eegsieve import Chunk, EegsieveError, Montage, Pipeline, PipelineSettings
from eegsieve.acquisition.sources.simulator import simulate

MONTAGE, DATA, _ = simulate(12)


def run(data, size, montage=MONTAGE, **settings):
    pipeline = Pipeline(montage, PipelineSettings(**settings))
    outputs = [pipeline.process(Chunk.from_array(data[:, at : at + size], at)) for at in range(0, data.shape[1], size)]
    return collected([*outputs, pipeline.finish()])


def collected(outputs):
    blocks = [block for output in outputs for block in output.blocks]
    indices = np.concatenate([block.index + np.arange(block.clean.shape[1]) for block in blocks])
    events = [event.to_dict() for output in outputs for event in output.events]
    return indices, np.hstack([block.clean for block in blocks]), events


@pytest.mark.parametrize("size", [1, 7, 250])
def test_chunk_size_changes_neither_samples_nor_events(size):
    _, whole, expected = run(DATA, DATA.shape[1])
    indices, cleaned, events = run(DATA, size)
    np.testing.assert_array_equal(indices, np.arange(DATA.shape[1]))
    np.testing.assert_array_equal(cleaned, whole)
    assert events == expected
    assert "blink" in {event["type"] for event in events}


@pytest.mark.parametrize("rate", [250, 256])
def test_no_sample_waits_more_than_130_ms(rate):
    montage = Montage.from_labels(MONTAGE.names, rate)
    cut, altered = 1807, DATA.copy()
    altered[:, cut:] *= -3
    differs = (run(DATA, 250, montage)[1] != run(altered, 250, montage)[1]).any(axis=0)
    assert 0 < (cut - differs.argmax()) / rate <= Pipeline(montage).delay_s <= 0.13


def test_a_gap_is_reported_and_no_sample_is_invented_or_lost():
    pipeline = Pipeline(MONTAGE)
    outputs = [pipeline.process(Chunk.from_array(DATA[:, a:b], a)) for a, b in ((0, 1003), (1013, 2000))]
    indices, _, events = collected([*outputs, pipeline.finish()])
    np.testing.assert_array_equal(indices, np.r_[0:1003, 1013:2000])
    assert [(event["time"], event["samples"]) for event in events if event["type"] == "gap"] == [(4.012, 10)]


def test_a_nan_and_an_inf_leave_the_output_finite_and_it_recovers():
    broken = DATA.copy()
    broken[0, 100], broken[3, 1100] = np.nan, np.inf
    _, cleaned, events = run(broken, 250)
    assert np.isfinite(cleaned).all()
    json.dumps(events, allow_nan=False)
    np.testing.assert_allclose(cleaned[:, 1500:1600], run(DATA, 250)[1][:, 1500:1600], atol=1)


def test_changing_the_method_loses_no_sample_and_a_refused_one_changes_nothing():
    pipeline = Pipeline(MONTAGE)
    outputs = [pipeline.process(Chunk.from_array(DATA[:, :500])), pipeline.set_method("none")]
    with pytest.raises(EegsieveError, match="EOG"):
        pipeline.set_method("rls")
    outputs += [pipeline.process(Chunk.from_array(DATA[:, 500:1000], 500)), pipeline.set_method("sieve")]
    outputs += [pipeline.process(Chunk.from_array(DATA[:, 1000:1500], 1000)), pipeline.finish()]
    np.testing.assert_array_equal(collected(outputs)[0], np.arange(1500))


def test_a_counter_never_enters_the_signal_path():
    montage = Montage.from_labels([*MONTAGE.names, "Counter"], 250)
    with_counter = np.vstack([DATA, np.arange(DATA.shape[1])])[:, :1000]
    np.testing.assert_array_equal(run(with_counter, 250, montage)[1], run(DATA[:, :1000], 250)[1])


@pytest.mark.parametrize(
    ("labels", "rate", "fix"),
    [(["Cz"], 99, "--rate"), (["Cz"], 5001, "--rate"), (["Counter"], 250, "--channels"), (["E"] * 257, 250, "256")],
)
def test_a_montage_out_of_range_is_refused(labels, rate, fix):
    with pytest.raises(EegsieveError, match=fix):
        Pipeline(Montage.from_labels(labels, rate))


def test_chunks_of_the_wrong_shape_or_order_are_refused():
    pipeline = Pipeline(MONTAGE)
    with pytest.raises(EegsieveError, match="channels, samples"):
        pipeline.process(Chunk.from_array(DATA[:, :20].T))
    pipeline.process(Chunk.from_array(DATA[:, :20]))
    with pytest.raises(EegsieveError, match="20 is next"):
        pipeline.process(Chunk.from_array(DATA[:, :20]))
