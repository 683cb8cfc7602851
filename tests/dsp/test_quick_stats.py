import numpy as np
import pytest
from scipy import signal

from eegsieve.dsp.quick_stats import median, power_taper, range_of, standard_deviation


@pytest.mark.parametrize("rows", [1, 2, 5, 8])
def test_each_agrees_with_numpy_whatever_the_offset(rows):
    data = 2e5 + np.random.default_rng(rows).normal(0, 20, (rows, 250))
    np.testing.assert_allclose(median(data), np.median(data, axis=0))
    np.testing.assert_allclose(standard_deviation(data), data.std(axis=1))
    assert range_of(data[0]) == np.ptp(data[0])


def test_the_taper_scales_a_spectrum_as_scipys_periodogram_does():
    data = np.random.default_rng(0).normal(0, 20, 250)
    _, density = signal.periodogram(data, 250, np.hanning(250), detrend=False)
    np.testing.assert_allclose(np.abs(np.fft.rfft(data * power_taper(250)))[1:-1] ** 2, density[1:-1])
