from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from eegsieve.dsp.chunk import Chunk
from eegsieve.dsp.errors import EegsieveError
from eegsieve.dsp.montage import Montage
from eegsieve.models.motor.detector import MotorDetector
from support.motor import SITES, calibrated, cued_run, decoded_states


def detect(run, spoil=lambda hop: hop):
    detector, size = MotorDetector(run.montage, calibrated()[0]), run.montage.hop_samples
    hops = (Chunk.from_array(run.raw_data[:, at : at + size], at) for at in range(0, run.raw_data.shape[1], size))
    return [event for hop in hops for event in detector.process(spoil(hop))]


@pytest.mark.parametrize(("sites", "rate_hz"), [(SITES, 100), (("Oz", "F4", "F3", "C4", "C3"), 250)])
def test_each_cue_is_decoded_at_any_rate_and_in_any_order_of_channels(sites, rate_hz):
    run = cued_run(2, sites=sites, rate_hz=rate_hz)
    events = detect(run)
    assert decoded_states(events, run) == [cue.state for cue in run.cues]
    assert all(a != b for a, b in pairwise(["rest", *(event.fields["state"] for event in events)]))


def test_a_person_at_rest_gives_no_event():
    assert detect(cued_run(2, hands=False)) == []


@pytest.mark.parametrize("fault", [{"gap": 5}, {"good": np.array([False, True, True, True])}])
def test_a_gap_or_a_bad_electrode_ends_a_movement_at_once(fault):
    run = cued_run(2)
    at = run.montage.samples(next(cue for cue in run.cues if cue.state != "rest").onset_s + 2.5)
    events = detect(run, lambda hop: replace(hop, **fault) if hop.index <= at < hop.end else hop)
    first, second = [event for event in events if event.time > at / 100][:2]
    assert (first.fields, first.time) == ({"state": "rest"}, pytest.approx(at / 100, abs=0.07))
    assert second.time - first.time > 1.7


def test_a_profile_for_other_channels_is_refused_with_their_names():
    with pytest.raises(EegsieveError, match="made for C3, C4, F3, F4, and this signal lacks C4, F3, F4: it has C3, Oz"):
        MotorDetector(Montage.from_labels(["C3", "Oz"], 250), calibrated()[0])


def test_a_profile_for_another_reference_is_refused():
    profile = calibrated()[0].model_copy(update={"reference": "Cz"})
    with pytest.raises(EegsieveError, match=r"reference on Cz.*Fp1"):
        MotorDetector(Montage.from_labels(SITES, 250, reference="Fp1"), profile)
