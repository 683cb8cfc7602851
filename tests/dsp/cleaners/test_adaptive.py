import warnings

import numpy as np
import pytest

from eegsieve.dsp.chunk import Chunk
from eegsieve.dsp.cleaners.lms import LmsCleaner
from eegsieve.dsp.cleaners.regression import RegressionCleaner
from eegsieve.dsp.cleaners.rls import RlsCleaner
from eegsieve.dsp.montage import Montage

with warnings.catch_warnings(action="ignore"):  # its docstrings hold invalid escapes
    import padasip

TAPS, LEADS = 8, 2


def coupled(rate_hz):
    """Two EEG channels that each hear two leads, one of them late, for a second."""
    montage = Montage.from_labels(["Cz", "Oz", "EOG", "EMG"], rate_hz)
    data = np.random.default_rng(0).normal(0, 4, (4, 16 * montage.hop_samples))
    data[:2] += np.array([[0.5, 0.2], [0.1, 0.8]]) @ [data[2], np.roll(data[3], 2)]
    return montage, data


def run(cleaner, montage, data):
    hop = montage.hop_samples
    hops = (Chunk.from_array(data[:, at : at + hop], at) for at in range(0, data.shape[1], hop))
    return np.hstack([cleaner.process(chunk).data for chunk in hops])


@pytest.mark.parametrize("rate_hz", [256, 1200])
@pytest.mark.parametrize(
    ("cleaner", "ours", "oracle", "theirs"),
    [
        (LmsCleaner, {"step": 0.5, "regulariser_uv2": 0.001}, padasip.filters.FilterNLMS, {"mu": 0.5, "eps": 0.001}),
        (RlsCleaner, {"forgetting": 0.99999, "delta": 1}, padasip.filters.FilterRLS, {"mu": 0.99999, "eps": 1}),
        (RlsCleaner, {"forgetting": 0.98, "delta": 500}, padasip.filters.FilterRLS, {"mu": 0.98, "eps": 500}),
    ],
)
def test_every_sample_equals_padasips(cleaner, ours, oracle, theirs, rate_hz):
    montage, data = coupled(rate_hz)
    cleaned = run(cleaner(montage, taps=TAPS, **ours), montage, data)
    inputs = np.hstack([padasip.input_from_history(np.pad(lead, (TAPS - 1, 0)), TAPS) for lead in data[2:]])
    for row in range(2):
        _, error, _ = oracle(TAPS * LEADS, w="zeros", **theirs).run(data[row], inputs)
        np.testing.assert_allclose(cleaned[row], error, atol=1e-3)


def test_regression_by_the_second_equals_least_squares():
    montage, data = coupled(256)
    cleaner = RegressionCleaner(montage, block_s=1, memory_s=0)
    cleaned = run(cleaner, montage, np.hstack([data, data]))[:2, cleaner.delay_samples :][:, :256]
    fitted = np.linalg.lstsq(data[2:].T, data[:2].T)[0].T @ data[2:]
    np.testing.assert_allclose(cleaned, data[:2] - fitted, atol=1e-4)
