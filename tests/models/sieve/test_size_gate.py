import numpy as np
import pytest

from eegsieve import Montage
from eegsieve.models.sieve.size_gate import SizeGate, is_far_from_eyes


@pytest.mark.parametrize(
    ("labels", "is_far"),
    [("Fz Cz Pz", True), ("Fp1 Cz Pz", False), ("F3 F4 Pz", False), ("Cz Pz HEOG", False), ("Cz Pz Ch3", False)],
)
def test_only_a_montage_that_is_known_to_lie_far_from_the_eyes_is_gated(labels, is_far):
    assert is_far_from_eyes(Montage.from_labels(labels.split(), 250)) == is_far


def test_a_small_slow_wave_is_spared_unless_it_is_the_tail_of_a_blink():
    spans = np.array([30.0, 150, -30])[:, None, None] * np.ones((3, 2, 24))
    np.testing.assert_allclose(SizeGate().apply(spans)[:, 0, 0], [0, 150, -30], atol=1e-9)


def test_mild_muscle_is_still_removed():
    muscle = 10 * np.sin(2 * np.pi * 60 * np.arange(24) / 250)[None, None]
    assert np.std(SizeGate().apply(muscle) - muscle) < 0.25 * muscle.std()
