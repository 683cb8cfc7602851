import numpy as np
import pytest

from eegsieve.dsp.detectors.ssvep import SsvepDetector
from eegsieve.dsp.errors import EegsieveError, UnsupportedMontageError
from eegsieve.dsp.montage import Montage
from support.scalp import Scalp, simulated, watch

TARGETS_HZ = (13, 17, 21)


def events_in(scalp, targets_hz=TARGETS_HZ, sensitivity=1.0, **faults):
    return watch(SsvepDetector(scalp.montage, targets_hz, sensitivity=sensitivity), scalp, **faults).events


def chosen(events):
    return {event.fields["frequency_hz"] for event in events}


def test_it_follows_the_gaze_about_once_a_second_and_falls_silent_when_it_leaves():
    events = events_in(Scalp(26).add_sine(17, 4, 4, 11).add_sine(13, 4, 11, 18))
    first = [event.time for event in events if event.fields["frequency_hz"] == 17]
    second = [event.time for event in events if event.fields["frequency_hz"] == 13]
    assert len(first) + len(second) == len(events)
    assert 4 < first[0] < 7 and first[-1] < 13
    assert 11 < second[0] < 14.5 and second[-1] < 20.5
    assert np.diff(first) == pytest.approx(1, abs=0.3)
    assert all(0.5 <= event.fields["confidence"] <= 1 for event in events)


def test_it_is_silent_through_the_blinks_clenches_and_alpha_of_the_simulated_wearer():
    assert events_in(simulated(0)[0], (8, 12, 15, 17)) == []


def test_a_flicker_that_is_not_listed_selects_nothing():
    assert events_in(Scalp(12).add_sine(15, 8)) == []


@pytest.mark.parametrize(("labels", "rate_hz"), [(["Oz"], 100), (["O1", "O2", "Cz"], 4800), (["Pz", "O2"], 333.3)])
def test_it_works_on_few_electrodes_at_any_rate(labels, rate_hz):
    assert chosen(events_in(Scalp(7, labels, rate_hz).add_sine(21, 5, at=labels[:1]))) == {21}


@pytest.mark.parametrize(
    ("targets_hz", "response_hz", "expected_hz"),
    [
        ((10, 20), (10, 20), 10),
        ((10, 20), (20,), 20),
        ((8, 10, 12), (12.2, 24.4), 12),
        ((25, 30), (30,), 30),
        ((6, 70), (70,), 70),
        (tuple(np.arange(80, 160, 2) / 10), (14.2, 28.4), 14.2),
    ],
    ids=["lower of an octave", "upper of an octave", "timer off", "harmonic in the notch", "fast", "forty targets"],
)
def test_awkward_targets_are_told_apart(targets_hz, response_hz, expected_hz):
    scalp = Scalp(7)
    for hz in response_hz:
        scalp.add_sine(hz, 5)
    assert chosen(events_in(scalp, targets_hz)) == {expected_hz}


def test_a_response_is_found_between_bursts_of_muscle():
    scalp = Scalp(14).add_sine(17, 6)
    for start_s in range(0, 14, 2):
        scalp.add_muscle(60, start_s, start_s + 1)
    events = events_in(scalp)
    assert chosen(events) == {17} and len(events) >= 5


def test_a_faint_response_needs_more_sensitivity():
    scalp = Scalp(12).add_sine(17, 0.8)
    assert events_in(scalp) == []
    assert chosen(events_in(scalp, sensitivity=4)) == {17}


def test_a_response_far_under_the_usual_is_taken_for_the_edge_of_sight_but_not_for_ever():
    events = events_in(Scalp(80, ["Oz"], 100).add_sine(17, 25, 0, 10, at=["Oz"]).add_sine(17, 5, 10, at=["Oz"]))
    assert not [event for event in events if 15 < event.time < 65]
    assert events[-1].time > 75


def test_flat_bridged_and_bad_electrodes_do_no_harm():
    scalp = Scalp(7).add_sine(17, 5).add_sine(21, 50, at=["P3"])
    scalp.data[0], scalp.data[2] = 0, scalp.data[3]
    assert chosen(events_in(scalp, bad=["P3"])) == {17}


def test_no_window_spans_a_gap():
    times_s = [event.time for event in events_in(Scalp(11).add_sine(17, 5), lost_s=(5, 6))]
    assert min(times_s) < 5 < 9 < max(times_s)
    assert not [time_s for time_s in times_s if 5.1 < time_s < 9]


@pytest.mark.parametrize(
    ("targets_hz", "message"),
    [((2,), "4 to 90 Hz"), ((50,), "mains"), ((float("nan"),), "4 to 90"), ((12, 12.1), "told apart"), ((), "from 1")],
)
def test_impossible_targets_are_refused(targets_hz, message):
    with pytest.raises(EegsieveError, match=message):
        SsvepDetector(Montage.from_labels(["Oz"], 250), targets_hz)


@pytest.mark.parametrize(("label", "rate_hz", "message"), [("Fp1", 250, "back of the head"), ("Oz", 128, "too fast")])
def test_a_headset_that_cannot_show_the_targets_is_refused(label, rate_hz, message):
    with pytest.raises(UnsupportedMontageError, match=message):
        SsvepDetector(Montage.from_labels([label], rate_hz), (70,))
