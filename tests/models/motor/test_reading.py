import pytest

from eegsieve.dsp.errors import EegsieveError
from eegsieve.models.motor.reading import cues_from, parse_labels
from eegsieve.models.motor.runs import Cue

LABELS = {"T0": "rest", "T1": "left", "T2": "right"}


def test_labels_may_have_spaces_capitals_and_several_annotations_for_a_state():
    assert parse_labels("T0 = Rest, T1=left,T2=RIGHT,a=b=rest") == LABELS | {"a=b": "rest"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ANNOTATION=STATE"),
        ("rest=T0", "has 'rest=T0'"),
        ("T1=left,T2=right", "no annotation for rest"),
        ("T0=rest,T1=left,T1=right", "both left and right"),
    ],
)
def test_bad_labels_are_refused(text, message):
    with pytest.raises(EegsieveError, match=message):
        parse_labels(text)


def test_a_marker_lasts_four_seconds_or_until_the_next_cue():
    annotations = [(3.0, 0.0, "T1"), (0.0, 0.0, "T0 "), (4.0, 0.0, "cough"), (10.0, 6.0, "T2")]
    assert cues_from(annotations, LABELS, "a.edf") == [Cue(0, 3, "rest"), Cue(3, 4, "left"), Cue(10, 6, "right")]


def test_a_file_without_cues_is_refused_with_the_annotations_that_it_has():
    with pytest.raises(EegsieveError, match=r"a\.edf has no annotation.*'769'"):
        cues_from([(0.0, 0.0, "769")], LABELS, "a.edf")
