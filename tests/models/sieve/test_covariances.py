import numpy as np
import pytest

from eegsieve.models.sieve.covariances import Covariances, covariance_of


def stack(channels):
    return covariance_of(np.random.default_rng(0).normal(size=(2, 3, channels, 64)).astype(np.float32)) / 64


@pytest.mark.parametrize("channels", [1, 8, 40])
def test_whitening_leaves_unit_covariance_and_can_be_undone(channels):
    covariance = stack(channels)
    whiten, unwhiten = Covariances(channels).whitening(covariance)
    assert np.abs(whiten @ covariance @ whiten.mT - np.eye(channels)).max() < 1e-9
    assert np.abs(unwhiten @ whiten - np.eye(channels)).max() < 1e-9


@pytest.mark.parametrize("channels", [1, 8, 40])
def test_wiener_gains_are_those_of_an_eigendecomposition(channels):
    ratio = stack(channels)
    gains = Covariances(channels).wiener_gains(ratio)
    values, vectors = np.linalg.eigh(ratio)
    np.testing.assert_allclose(gains, vectors * (values / (1 + values))[..., None, :] @ vectors.mT, atol=1e-6)


@pytest.mark.parametrize("channels", [8, 40])
def test_a_source_of_any_size_is_passed_and_nothing_else(channels):
    source = np.linspace(-1, 2, channels)
    direction = np.outer(source, source) / (source @ source)
    np.testing.assert_allclose(Covariances(channels).wiener_gains(1e25 * direction), direction, atol=0.01)
