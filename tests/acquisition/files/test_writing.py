import csv
from dataclasses import replace
from datetime import datetime

import edfio
import mne
import numpy as np
import pytest

from eegsieve.acquisition.files import Annotation, Recording, open_recording, write_recording
from eegsieve.acquisition.files.contents import fetch_from, runs_between
from eegsieve.dsp.errors import EegsieveError
from eegsieve.dsp.montage import Channel, Montage, Role
from support.files import noise

SUFFIXES = [".edf", ".bdf", ".fif", ".csv"]
CHANNELS = (*map(Channel.from_label, ("Fp1", "Cz", "HEOG")), Channel("Dial", Role.OTHER))
ANNOTATIONS = (Annotation(0.4, 0.5, '=SUM(A1), "仰卧": <b>'), Annotation(0.4, 0.0, "7"), Annotation(1.2, 0.0, "end"))


def recording_of(data=None, rate_hz=250, breaks=()):
    data = np.vstack([noise(), np.arange(1000) % 7]) if data is None else data
    runs = tuple(runs_between(data.shape[1], breaks))
    return Recording(Montage(CHANNELS, rate_hz), ("uV", "uV", "uV", ""), runs, fetch_from(data), ANNOTATIONS)


def written(recording, path):
    notes = write_recording(recording, path)
    assert list(path.parent.iterdir()) == [path]
    return open_recording(path), notes


def marks(recording):
    return sorted(
        (round(onset_s, 5), round(duration_s, 5), text) for onset_s, duration_s, text in recording.annotations
    )


@pytest.mark.parametrize("breaks", [(), [(300, 1), (600, 250)]])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_samples_roles_annotations_and_gaps_come_back(tmp_path, suffix, breaks):
    original = recording_of(breaks=breaks)
    copy, notes = written(original, tmp_path / f"a{suffix}")
    assert (copy.montage, marks(copy), notes) == (original.montage, marks(original), [])
    np.testing.assert_allclose(copy.read(), original.read(), atol=0.02 if suffix == ".edf" else 1e-4)
    np.testing.assert_array_equal(copy.read()[3], original.read()[3])


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".fif"])
def test_mne_opens_it_in_volts(tmp_path, suffix):
    write_recording(replace(recording_of(), started=datetime(2024, 2, 1, 9, 30)), tmp_path / f"a{suffix}")
    raw = mne.io.read_raw(tmp_path / f"a{suffix}", verbose="error")
    np.testing.assert_allclose(raw.get_data(["Fp1", "Cz", "HEOG"]) * 1e6, noise(), atol=0.02)
    assert (raw.info["sfreq"], len(raw.annotations), f"{raw.info['meas_date']:%F %R}") == (250, 3, "2024-02-01 09:30")


@pytest.mark.parametrize(("rate_hz", "samples", "stored"), [(250, 1025, 1025), (256, 1009, 1024), (173.61, 700, None)])
def test_edf_keeps_the_rate_and_pads_only_where_it_must(tmp_path, rate_hz, samples, stored):
    copy, _ = written(recording_of(noise(samples, 4), rate_hz), tmp_path / "a.edf")
    theirs = edfio.read_edf(tmp_path / "a.edf")
    assert theirs.signals[0].sampling_frequency == pytest.approx(rate_hz, rel=1e-7)
    length = len(theirs.signals[0].data)
    assert length == (stored or length)
    padding = [round(mark.duration * rate_hz) for mark in theirs.annotations if mark.text == "BAD_ACQ_SKIP"]
    assert (sum(padding), copy.samples) == (length - samples, samples)


def test_one_spike_does_not_coarsen_an_edf_channel(tmp_path):
    data = noise(1000, 4)
    data[0, 0] = 4e5
    copy, notes = written(recording_of(data), tmp_path / "a.edf")
    np.testing.assert_allclose(copy.read()[0, 1:], data[0, 1:], atol=0.13)
    assert "Spikes in Fp1 were clipped" in notes[0]


@pytest.mark.parametrize("suffix", [".edf", ".fif"])
def test_names_that_a_format_cannot_hold_stay_unique_and_are_told(tmp_path, suffix):
    names = ["A very long label, é", "A very long label, è", "EDF Annotations", "额"]
    copy, notes = written(replace(recording_of(), montage=Montage.from_labels(names, 250)), tmp_path / f"a{suffix}")
    assert len(set(copy.montage.names)) == 4
    assert "some were changed" in notes[0]


def test_no_csv_cell_is_a_formula(tmp_path):
    names = ["=cmd|1", "@a,b", "+1", "-x"]
    copy, _ = written(replace(recording_of(), montage=Montage.from_labels(names, 250)), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header[1:5] == [f"'{name}" for name in names]
    assert rows[100][5].startswith("'=SUM")
    assert copy.montage.names == names


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_write_that_fails_leaves_the_folder_as_it_was(tmp_path, suffix):
    def fetch(start, stop):
        raise OSError(28, "No space left on device")

    path = tmp_path / f"a{suffix}"
    path.write_text("yesterday's result")
    with pytest.raises(EegsieveError, match="cannot be written: No space left"):
        write_recording(replace(recording_of(), fetch=fetch), path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "yesterday's result"
