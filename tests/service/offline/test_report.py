import hashlib
import json

import edfio
import numpy as np
import pytest

from eegsieve import __version__
from eegsieve.acquisition.sources.simulator import simulate
from eegsieve.models.network import WEIGHTS
from support.files import eegsieve, noise, write_edf

MONTAGE, DATA, SCRIPT = simulate(13)
BLINKS_S = [gesture.start_s for gesture in SCRIPT if gesture.name == "blink"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("report"), DATA.copy()
    data[-1] = 0
    source = write_edf(folder / "a&b.bdf", data, [*MONTAGE.names[:-1], "<script>"])
    outcome = eegsieve("clean", source, "--out", folder / "out.edf", "--annotate", "--report")
    assert (outcome.code, outcome.err.count("\n")) == (0, 1)
    (folder / "summary").write_text(outcome.err)
    return folder


def test_blinks_and_their_repairs_are_annotated(folder):
    annotations = edfio.read_edf(folder / "out.edf").annotations
    assert [each.onset for each in annotations if each.text == "eegsieve/blink"] == pytest.approx(BLINKS_S, abs=0.15)
    repairs = [(each.onset, each.onset + each.duration) for each in annotations if each.text == "eegsieve/repaired"]
    assert all(any(start <= at_s + 0.1 <= end for start, end in repairs) for at_s in BLINKS_S)
    assert sum(end - start for start, end in repairs) < 0.6 * 13


def test_the_json_gives_what_the_file_holds(folder):
    report = json.loads((folder / "out-report.json").read_text())
    first, *_, last = report["channels"]
    assert first["clean_uv"] == pytest.approx(edfio.read_edf(folder / "out.edf").signals[0].data.std(), rel=0.02)
    assert (first["bad"], last["bad"], last["clean_uv"]) == (None, "flat", None)
    removed_uv = np.array(first["removed_uv_over_time"])
    assert removed_uv[int((BLINKS_S[0] + 0.1) / report["column_s"])] > 30 > 5 > np.quantile(removed_uv, 0.25)
    spectra = report["spectra"]
    assert spectra["clean"][2] < spectra["filtered"][2] / 2
    assert spectra["filtered"][50] < spectra["raw"][50] / 10
    digest = hashlib.sha256((WEIGHTS / "sieve.onnx").read_bytes()).hexdigest()
    assert report["provenance"]["steps"][0]["model_sha256"] == digest
    stated = (__version__, digest, "high-pass at 1 Hz (order 2)", "1 of the 8 channels")
    assert all(part in report["methods"] for part in stated)
    assert report["summary"] in (folder / "summary").read_text()


def test_the_page_loads_nothing_and_names_stay_text(folder):
    page = (folder / "out-report.html").read_text(encoding="utf-8")
    assert not any(part in page for part in ("<script", "src=", "href=", "nan"))
    assert all(part in page for part in ("a&amp;b.bdf", "&lt;script&gt;", "Bad: flat", "The largest repair"))


@pytest.mark.parametrize("data", [noise(1) + 1, 0 * noise(750)], ids=["one sample", "flat"])
def test_a_file_with_nothing_to_measure_still_gets_its_report(tmp_path, data):
    source = tmp_path / "a.csv"
    np.savetxt(source, data.T, delimiter=",", header="Fp1,Cz,O1", comments="")
    flags = ["--rate", 250, "--unit", "uV", "--method", "wiener,cca:muscle_hz=30", "--report"]
    assert eegsieve("clean", source, "--out", tmp_path, *flags).code == 0
    assert "too little usable EEG" in (tmp_path / "a-report.html").read_text(encoding="utf-8")
    assert "muscle_hz=30" in json.loads((tmp_path / "a-report.json").read_text())["methods"]


def test_the_methods_do_not_claim_to_have_found_a_channel_that_was_marked_by_hand(tmp_path):
    source = write_edf(tmp_path / "a.edf", noise(), annotations=[(0, None, "BAD_channel@@Cz")])
    eegsieve("clean", source, "--out", tmp_path / "b.edf", "--method", "none", "--report")
    methods = json.loads((tmp_path / "b-report.json").read_text())["methods"]
    assert "Cz had been marked as bad beforehand" in methods
    assert methods.endswith("none of the 3 channels was found to be bad.")
