import pytest
from pytest import approx

from eegsieve.dsp.detectors.blink import BlinkDetector
from eegsieve.dsp.detectors.gaze import SidewaysLookDetector, UpDownLookDetector
from eegsieve.dsp.detectors.gaze.saccades import Gaze
from eegsieve.dsp.errors import UnsupportedMontageError
from eegsieve.dsp.montage import Montage
from support.eyes import CAP, MINI, detect, record, times

LOOKS = [(4, 0.8, "left"), (6, 0.8, "up"), (8, 0.8, "right"), (10, 0.8, "down")]
SCENE = {"seconds": 13.5, "blinks": [2, 12], "looks": LOOKS}


def sideways(montage, data, bad=(), **options):
    blinks = BlinkDetector(montage)
    return detect(montage, data, blinks, SidewaysLookDetector(montage, blinks, **options), bad=bad)


def up_down(montage, data):
    blinks = BlinkDetector(montage)
    return detect(montage, data, blinks, UpDownLookDetector(blinks))


def directions(events):
    return [event.fields["direction"] for event in events]


@pytest.mark.parametrize(
    ("labels", "reference"),
    [(CAP, None), (MINI, "Fp1"), (("Fp1", "HEOG"), None), (("Fp1", "EOG right", "EOG left"), None)],
)
def test_each_axis_reports_its_own_looks_and_neither_returns_nor_blinks(labels, reference):
    scene = record(labels, reference=reference, **SCENE)
    looks = sideways(*scene) + up_down(*scene)
    assert directions(looks) == ["left", "right", "up", "down"]
    assert times(looks) == approx([4, 8, 6, 10], abs=0.08)
    assert all(look.fields["wide"] for look in looks)


def test_an_inverting_amplifier_is_known_by_its_blinks():
    montage, data = record(CAP, **SCENE)
    assert directions(sideways(montage, -data) + up_down(montage, -data)) == ["left", "right", "up", "down"]


def test_a_setting_flips_an_eog_lead_that_is_wired_right_minus_left():
    montage, data = record(("Fp1", "HEOG"), **SCENE)
    data[1] *= -1
    assert directions(sideways(montage, data)) == ["right", "left"]
    assert directions(sideways(montage, data, flip=True)) == ["left", "right"]


def test_a_step_on_a_bad_electrode_is_no_look_and_the_other_pairs_go_on():
    montage, data = record(CAP, **SCENE)
    data[montage.rows_at("F7"), 380:] += 300
    assert times(sideways(montage, data, bad=["F7"])) == approx([4, 8], abs=0.08)


def test_a_flick_just_before_a_look_does_not_turn_it_round():
    montage, data = record(CAP, 8, looks=[(5, 1.2, "left")])
    data[montage.rows_at("F8"), round(4.84 * 125) : 5 * 125] += 70
    assert directions(sideways(montage, data)) == ["left"]


def test_a_montage_with_no_pair_near_the_eyes_is_refused_with_the_fix():
    with pytest.raises(UnsupportedMontageError, match="F7 and F8"):
        SidewaysLookDetector(Montage.from_labels(["Fp1", "O1", "O2"], 250), None)


@pytest.mark.parametrize(
    ("jumps", "expected"),
    [
        ([(0, 100), (1, -100)], ["left"]),
        ([(0, 100), (1, -200), (2, 200), (3, -100)], ["left", "right", "left"]),
        ([(0, 45), (1, -32), (2.5, -50)], ["left", "right"]),
        ([(0, 45), (0.5, -32), (1, -45)], ["left"]),
        ([(0, 100), (9, -100)], ["left", "right"]),
        ([(0, 39)], []),
        ([(0, 35), (1, -45)], ["left"]),
        ([(0, 150), (1, -150), (1.3, 45)], ["left"]),
    ],
    ids=[
        "return",
        "crossings",
        "faint return",
        "noise before the return",
        "new centre",
        "too small",
        "confirmed",
        "rebound",
    ],
)
def test_the_gaze_is_followed_from_its_jumps(jumps, expected):
    gaze = Gaze("left", "right", wide_uv=70)
    assert directions([look for time_s, step_uv in jumps for look in gaze.jump(time_s, step_uv, 40)]) == expected
