from eegsieve.models.training.sieve.reading import read_corpora
from support.corpus import write_people


def test_every_readable_kind_of_file_is_tried_and_no_other(tmp_path):
    folder, reports = write_people(tmp_path / "mine", people=1), []
    (folder / "cut_short.fif.gz").write_bytes(b"")
    (folder / "photo.png").write_bytes(b"")
    training, _ = read_corpora([folder], reports.append)
    assert len(training.quiet) == 1
    (left_out,) = (report for report in reports if report.startswith("Left out"))
    assert "cut_short.fif.gz" in left_out
