import time

import numpy as np
import pylsl
import pytest

from eegsieve.acquisition.sources.simulator import simulate
from eegsieve.dsp.montage import Montage
from support.lsl import Player, unique_name
from support.lsl_reader import LslReader
from support.manual_source import serve_manually
from support.service import serve_in_thread

MONTAGE, SIGNAL, _ = simulate(60)


def test_it_is_off_unless_asked_for_and_then_warns(caplog):
    for asked in (False, True):
        with serve_manually(lsl_out=asked) as service:
            assert service.status()["lsl_out"] == ("no authentication" in caplog.text) == asked


def test_the_streams_are_fully_described():
    montage = Montage.from_labels(["C3", "<b>&é", "EOG left", "EMG chin"], 256, reference="Fp1")
    with (
        serve_manually(montage, lsl_out=True, method="rls") as service,
        LslReader(service, "EEG") as eeg,
        LslReader(service, "Markers") as markers,
    ):
        info, description = eeg.info, eeg.info.desc()
        assert (info.name(), info.nominal_srate(), markers.info.name()) == ("eegsieve", 256, "eegsieve-markers")
        assert info.get_channel_labels() == montage.names
        assert info.get_channel_types() == ["EEG", "EEG", "EOG", "EMG"]
        assert info.get_channel_units() == ["microvolts"] * 4
        assert description.child("reference").child_value("label") == "Fp1"
        assert description.child("acquisition").child_value("method") == "rls"
        assert description.child("filtering").child("highpass").child_value("lower") == "1"


def test_the_header_states_the_filters_that_are_set_and_a_marker_tells_of_a_new_method():
    with (
        serve_manually(lsl_out=True, highpass_hz=0.1, lowpass_hz=40, mains_hz=60) as service,
        LslReader(service, "EEG") as eeg,
        LslReader(service, "Markers") as markers,
    ):
        filtering = eeg.info.desc().child("filtering")
        edges = (("highpass", "lower"), ("lowpass", "upper"), ("notch", "center"))
        assert [filtering.child(kind).child_value(edge) for kind, edge in edges] == ["0.1", "40", "60"]
        assert filtering.child("highpass").child_value("order") == "1"
        service.source.send(SIGNAL[:, :160])
        service.wait_for(samples=160)
        service.http.patch("/v1/settings", json={"method": "wavelet"}).raise_for_status()
        service.source.send(SIGNAL[:, 160:500])
        (texts, stamps), sample_stamps = markers.take(2), eeg.take(161)[1]
    assert (texts[1], stamps[1]) == (["method/wavelet"], sample_stamps[160])


def test_stamps_say_when_a_sample_was_taken_and_a_marker_shares_its_samples():
    with serve_manually(lsl_out=True, method="wavelet") as service:
        blocks = service.socket("/v1/eeg")
        with LslReader(service, "EEG") as eeg, LslReader(service, "Markers") as markers:
            before = pylsl.local_clock()
            service.source.send(SIGNAL[:, :500], size=500, age_s=1)
            _, stamps = eeg.take(200)
            after = pylsl.local_clock()
            timestamp = blocks.until(type="eeg")[-1]["timestamp"] + 100 / 250
            service.http.post("/v1/markers", json={"text": "go", "timestamp": timestamp}).raise_for_status()
            texts, marker_stamps = markers.take(2)
    assert before - 3.001 < stamps[0] < after - 3
    np.testing.assert_allclose(np.diff(stamps), 1 / 250, atol=1e-6)
    assert (texts[1], marker_stamps[1]) == (["marker/go"], pytest.approx(stamps[100], abs=1e-4))


def test_a_gap_shows_in_the_stamps_which_never_run_backwards():
    with serve_manually(lsl_out=True) as service, LslReader(service, "EEG") as eeg:
        service.source.send(SIGNAL[:, :32], age_s=2)
        service.source.send(SIGNAL[:, :32], gap=468)
        service.source.send(SIGNAL[:, :32], age_s=5)
        steps = np.diff(eeg.take(96)[1])
    assert steps[31] > 1.8 and steps.min() > 0


@pytest.mark.parametrize("first_stamp", [1e-3, time.time()], ids=["zero", "unix"])
def test_the_output_is_on_the_lsl_clock_whatever_the_inputs(first_stamp):
    name, before = unique_name(), pylsl.local_clock()
    with (
        Player(name, MONTAGE.names, SIGNAL, first_stamp=first_stamp),
        serve_in_thread(source=f"lsl:{name}", lsl_out=True) as service,
        LslReader(service, "EEG") as eeg,
    ):
        _, stamps = eeg.take(16)
        assert before < stamps[0] < pylsl.local_clock()
        assert 0 <= service.status()["lag_s"] < pylsl.local_clock() - before
