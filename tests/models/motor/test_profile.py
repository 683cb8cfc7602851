import json
import pickle

import pytest

from eegsieve.dsp.errors import EegsieveError
from eegsieve.models.motor.profile import load_profile
from support.motor import calibrated


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "new folder" / "me.profile"
    calibrated()[0].save(path)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_a_profile_is_versioned_json_that_reads_back_whole_even_if_laid_out_again(path, encoding):
    document = json.loads(path.read_text())
    assert document["version"] == 1
    path.write_text(json.dumps(document, indent=2), encoding=encoding, newline="\r\n")
    assert load_profile(path).model_dump() == calibrated()[0].model_dump()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: b"", "not a motor profile"),
        (lambda content: pickle.dumps({"weights": [1.0]}), "not a motor profile"),
        (lambda content: content[:-40], "damaged"),
        (lambda content: content.replace(b'"C3", "C4"', b'"C4", "C3"'), "damaged"),
        (lambda content: content.replace(b'"version": 1', b'"version": 2'), "format 2.*Upgrade"),
    ],
)
def test_any_other_file_is_refused_with_the_reason(path, change, message):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(EegsieveError, match=message):
        load_profile(path)


def test_a_path_that_cannot_be_used_is_named(path):
    with pytest.raises(EegsieveError, match=r"Cannot read the profile .*absent"):
        load_profile(path.with_name("absent"))
    with pytest.raises(EegsieveError, match="inside cannot be written"):
        calibrated()[0].save(path / "inside")
