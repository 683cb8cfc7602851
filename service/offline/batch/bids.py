"""A BIDS dataset in, a BIDS derivative out (Gorgolewski et al. 2016; Pernet et al. 2019).

A recording's `_eeg.json` is written last, and holds a digest of its inputs and settings. So a run that finds it, with
the same digest, knows that the recording is done.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from .... import __version__
from ....acquisition.files import Annotation, Recording, open_recording
from ....acquisition.files.edf.header import Header
from ....acquisition.files.recording import JOIN, narrowest_band
from ....acquisition.files.table.cells import number
from ....acquisition.files.writing import drafting, remove_scratch, write_text
from ....dsp.errors import EegsieveError
from ....dsp.filters import LOW_PASS_ORDER, high_pass_order
from ....dsp.montage import Role
from ....dsp.usability import FAULTS
from ...pipeline.provenance import models_of
from ...pipeline.settings import PipelineSettings
from ...settings.loading import Settings
from ..cleaning import CleaningPass, Quality, count_stimuli
from ..tsv import MISSING, Row, read_tsv, tsv_text
from .jobs import Done, Progress, Written, write_cleaned

SUFFIXES = (".edf", ".bdf")
_DESCRIPTION = "dataset_description.json"
_BIDS_VERSION = "1.9.0"
_RECORDING_SUFFIXES = (*SUFFIXES, ".vhdr", ".set", ".fif", ".gdf", ".xdf")  # the last three are no BIDS, but are met
_SHARED = ("participants.*", "*electrodes.*", "*coordsystem.json", "*sessions.*", "*scans.json")
_ROLES = {"EOG": Role.EOG, "HEOG": Role.EOG, "VEOG": Role.EOG, "EMG": Role.EMG}
_QUALITY_COLUMNS = {
    "participant_id": "The participant",
    "filename": "The cleaned recording",
    "status": "cleaned, or failed",
    "duration_s": "The recording's length, in seconds",
    "lost_s": "Seconds of samples that were lost before it was stored",
    "bad_s": "Seconds that are annotated as holding no usable signal",
    "repaired_s": "Seconds, beyond those, in which the cleaner removed much of some channel",
    "removed_uv": "The RMS of what the cleaner removed from the usable EEG, in microvolts",
    "channels": "The number of electrodes",
    "bad_channel_count": "How many of them are bad throughout",
    "bad_channels": "Their names",
}
_README = """This dataset was made by `eegsieve clean`, which filtered the EEG of its source and removed artifacts.

Each recording's _eeg.json states the filters, method, parameters, model and version. Its _channels.tsv gives the
channels that are bad throughout, and its _events.tsv has a BAD_ row for each stretch with no usable signal.
quality.tsv has a row for every recording, and quality.json explains its columns.
"""


def is_dataset(path: Path) -> bool:
    return (path / _DESCRIPTION).is_file() or (path.is_dir() and bool(_recordings(path)))


@dataclass(frozen=True)
class Study:
    """The dataset at `root`, and its derivative at `out`."""

    root: Path
    out: Path
    suffix: str
    annotate: bool
    report: bool

    def begin(self) -> dict[Path, Path]:
        """Start the derivative, unless that would overwrite something else. Gives each recording's target."""
        if self.suffix not in SUFFIXES:
            raise EegsieveError(f"BIDS does not allow {self.suffix} files for EEG. Give --format edf or bdf.")
        if not (sources := _recordings(self.root)):
            raise EegsieveError(
                f"{self.root} has no recording named sub-*/[ses-*/]eeg/*_eeg.*. Name the files instead."
            )
        if self.out.resolve() == self.root.resolve() or self._is_taken():
            raise EegsieveError(
                f"{self.out} is not a derivative of eegsieve's, and would be overwritten. Give --out a new folder, "
                f"such as {self.root / 'derivatives' / 'eegsieve'}."
            )
        targets = {source: self.out / source.parent.relative_to(self.root) / self._name(source) for source in sources}
        firsts: dict[Path, Path] = {}
        for source, target in targets.items():
            if (first := firsts.setdefault(target, source)) != source:
                raise EegsieveError(f"{first} and {source.name} are one recording to BIDS. Remove one of them.")
        self._describe()
        return targets

    def quality_if_done(self, source: Path, target: Path, settings: Settings) -> Quality | None:
        with suppress(EegsieveError, OSError, KeyError, TypeError):
            record = _read_json(target.with_suffix(".json"))["eegsieve"]
            is_whole = target.stat().st_size == record["bytes"] and (not self.report or _page(target).is_file())
            if is_whole and record["digest"] == self._digest(source, settings):
                return Quality(**record["quality"])
        return None

    def clean(self, source: Path, target: Path | None, settings: Settings, progress: Progress) -> Done:
        assert target is not None
        channels, events = (self._inherited_table(source, kind) for kind in ("channels", "events"))
        sidecar, event_columns = (self._inherited_json(source, kind) for kind in ("eeg", "events"))
        recording, channels = _open(source, settings, channels)
        digest, cleaning = self._digest(source, settings), CleaningPass(recording, settings, annotate=self.annotate)
        _remove_results(target)
        written = write_cleaned(cleaning, source.name, target, _page(target) if self.report else None, progress)
        quality = written.findings.quality
        markers = count_stimuli(row.get("trial_type", "") for row in events)
        quality = replace(quality, stimulus_markers=max(markers, quality.stimulus_markers))
        channel_rows = _channel_rows(written, target, channels)
        write_text(_beside(target, "channels.tsv"), tsv_text(channel_rows, ("name", "type", "units")))
        if event_rows := _event_rows(written, events):
            write_text(_beside(target, "events.tsv"), tsv_text(event_rows, ("onset", "duration")))
            _write_json(_beside(target, "events.json"), _event_columns(event_columns, event_rows))
        record = {"digest": digest, "bytes": target.stat().st_size, "quality": asdict(quality)}
        sidecar |= _sidecar(written, sidecar, channel_rows)
        sidecar["Sources"] = [f"bids:source:{source.relative_to(self.root).as_posix()}"]
        _write_json(target.with_suffix(".json"), sidecar | {"eegsieve": record | cleaning.provenance.to_dict()})
        return Done(written.notes, quality)

    def finish(self, targets: Mapping[Path, Path], qualities: Mapping[Path, Quality]) -> None:
        """Write what the recordings share. One that has no quality has failed."""
        rows = [self._quality_row(target, qualities.get(source)) for source, target in targets.items()]
        write_text(self.out / "quality.tsv", tsv_text(rows, list(_QUALITY_COLUMNS)))
        _write_json(self.out / "quality.json", {name: {"Description": text} for name, text in _QUALITY_COLUMNS.items()})
        folders = {folder for source in qualities for folder in self._folders_above(source)}
        for path in filter(
            Path.is_file, (path for folder in folders for name in _SHARED for path in folder.glob(name))
        ):
            with drafting(self.out / path.relative_to(self.root)) as draft:
                draft.write_bytes(path.read_bytes())
        for folder in dict.fromkeys(source.parent.parent for source in qualities):
            for path in folder.glob("*_scans.tsv"):
                self._copy_scans(path, {source: targets[source] for source in qualities if source.parents[1] == folder})

    def _is_taken(self) -> bool:
        if not (self.out / _DESCRIPTION).exists():
            return self.out.is_file() or any(any(self.out.glob(name)) for name in ("sub-*", "README", "participants.*"))
        with suppress(EegsieveError, LookupError, TypeError):
            return _read_json(self.out / _DESCRIPTION)["GeneratedBy"][0]["Name"] != "eegsieve"
        return True

    def _name(self, source: Path) -> str:
        parts = [part for part in source.name.split("_")[:-1] if not part.startswith("desc-")]
        earlier = _entities(source).get("desc")
        return "_".join([*parts, f"desc-{earlier}Clean" if earlier else "desc-clean", "eeg"]) + self.suffix

    def _describe(self) -> None:
        source = _read_json(self.root / _DESCRIPTION) if (self.root / _DESCRIPTION).is_file() else {}
        description = {
            "Name": f"{source.get('Name', self.root.resolve().name)}, cleaned by eegsieve",
            "BIDSVersion": _BIDS_VERSION,
            "DatasetType": "derivative",
            **{key: source[key] for key in ("License", "HEDVersion") if key in source},
            "GeneratedBy": [{"Name": "eegsieve", "Version": __version__}],
            "DatasetLinks": {"source": self.root.resolve().as_uri()},
        }
        _write_json(self.out / _DESCRIPTION, description)
        if not (self.out / "README").exists():
            write_text(self.out / "README", _README)
            write_text(self.out / ".bidsignore", "quality.*\n*_report.*\n")

    def _digest(self, source: Path, settings: Settings) -> str:
        """Of all that decides a result. Recordings are large, so they are known by their size and time of change."""
        parts = [part for part in sorted(source.parent.iterdir()) if part.stem == source.stem and part.is_file()]
        kinds = ("eeg.json", "channels.tsv", "events.tsv", "events.json")
        inputs = [*parts, *(path for kind in kinds for path in self._inherited(source, kind))]
        request = [
            [__version__, self.suffix, self.annotate, models_of(settings)],
            asdict(settings.overrides),
            settings.model_dump(mode="json", include=set(PipelineSettings.model_fields)),
            [(path.name, path.stat().st_size, path.stat().st_mtime_ns) for path in inputs],
        ]
        return hashlib.sha256(json.dumps(request, default=sorted).encode()).hexdigest()

    def _folders_above(self, source: Path) -> list[Path]:
        return [self.root / parent for parent in reversed(source.relative_to(self.root).parents)]

    def _inherited(self, source: Path, ending: str) -> list[Path]:
        """The sidecars that apply by the inheritance principle, from the most general to the most particular."""
        folders = self._folders_above(source)
        found = (path for folder in folders for path in sorted(folder.glob(f"*{ending}"), key=lambda p: len(p.name)))
        own = _entities(source).items()
        return [path for path in found if path.name.rpartition("_")[2] == ending and _entities(path).items() <= own]

    def _inherited_json(self, source: Path, kind: str) -> dict[str, Any]:
        return {
            key: value for path in self._inherited(source, f"{kind}.json") for key, value in _read_json(path).items()
        }

    def _inherited_table(self, source: Path, kind: str) -> list[dict[str, str]]:
        return next(map(read_tsv, reversed(self._inherited(source, f"{kind}.tsv"))), [])

    def _quality_row(self, target: Path, quality: Quality | None) -> Row:
        path = target.relative_to(self.out)
        row = {
            "participant_id": path.parts[0],
            "filename": path.as_posix(),
            "status": "cleaned" if quality else "failed",
        }
        if quality is None:
            return row
        figures = {name: value for name, value in asdict(quality).items() if name in _QUALITY_COLUMNS}
        names = list(quality.bad_channels)
        return row | figures | {"bad_channel_count": len(names), "bad_channels": ",".join(names)}

    def _copy_scans(self, path: Path, targets: Mapping[Path, Path]) -> None:
        """It holds the times of recording. Readers want a row for each file."""
        known = {row.get("filename"): row for row in read_tsv(path)}
        rows = [known.get(f"eeg/{source.name}", {}) | {"filename": f"eeg/{to.name}"} for source, to in targets.items()]
        write_text(self.out / path.relative_to(self.root), tsv_text(rows, ["filename"]))


def _recordings(root: Path) -> list[Path]:
    found = (
        path for pattern in ("sub-*/eeg/sub-*_eeg.*", "sub-*/ses-*/eeg/sub-*_eeg.*") for path in root.glob(pattern)
    )
    return sorted(path for path in found if path.stem.endswith("_eeg") and path.suffix.lower() in _RECORDING_SUFFIXES)


def _entities(path: Path) -> dict[str, str]:
    return {key: value for key, _, value in (pair.partition("-") for pair in path.name.split("_")[:-1])}


def _beside(target: Path, ending: str) -> Path:
    return target.with_name(f"{target.name.rpartition('_')[0]}_{ending}")


def _page(target: Path) -> Path:
    return _beside(target, "report.html")


def _remove_results(target: Path) -> None:
    """Those of an earlier run, which would no longer be true. The mark that it was done goes first."""
    endings = (
        "eeg.json",
        *(f"eeg{suffix}" for suffix in SUFFIXES),
        "events.tsv",
        "events.json",
        "report.html",
        "report.json",
    )
    for path in (_beside(target, ending) for ending in endings):
        path.unlink(missing_ok=True)
        remove_scratch(path)


def _open(source: Path, settings: Settings, rows: list[dict[str, str]]) -> tuple[Recording, dict[str, dict[str, str]]]:
    """With the types, bad channels and filters of its table; and that table's row for each of its channels."""
    overrides = settings.overrides
    recording = open_recording(source, overrides)
    order, by_label = recording.file_order, {row.get("name"): row for row in rows}
    in_order = dict(zip(order, rows, strict=True)) if len(rows) == len(order) else {}
    channels = {name: row for name in order if (row := by_label.get(name) or in_order.get(name))}
    # `EEG` is what converters write when they do not know, so it does not outweigh a label such as `HEOG`.
    types = {name: channels.get(name, {}).get("type", MISSING).upper() for name in recording.montage.names}
    roles = {name: _ROLES.get(kind, Role.OTHER) for name, kind in types.items() if kind not in ("EEG", "N/A")}
    if roles and not overrides.channels:
        recording = open_recording(source, replace(overrides, roles=roles | dict(overrides.roles)))
    bads = (name for name, row in channels.items() if row.get("status", "").lower() == "bad")
    eeg = [channels.get(name, {}) for name in recording.montage.pick(recording.montage.rows(Role.EEG)).names]
    stated_hz = [(number(row.get("low_cutoff", ""), "."), number(row.get("high_cutoff", ""), ".")) for row in eeg]
    band_hz = narrowest_band([recording.band_hz, *stated_hz], recording.montage.rate_hz)
    bads = tuple(dict.fromkeys([*recording.bads, *bads]))
    return replace(recording, bads=bads, band_hz=band_hz if any(band_hz) else recording.band_hz), channels


def _channel_rows(written: Written, target: Path, known: Mapping[str, Row]) -> list[Row]:
    result, provenance, faults = written.result, written.cleaning.provenance, written.findings.quality.bad_channels
    with target.open("rb") as file:
        signals = Header.from_file(file).signals
    roles = {channel.name: channel.role for channel in result.montage.channels}
    low_hz, high_hz = provenance.band_after(result.band_hz)
    rows = []
    for name, signal in zip(result.file_order, signals, strict=False):
        row, role = {**known.get(name, {}), "name": signal.label}, roles.get(name, Role.OTHER)
        if role is Role.OTHER:
            row = {"type": "TRIG" if name in result.triggers else "MISC", "units": signal.unit} | row
        else:
            kind = row["type"] if _ROLES.get(str(row.get("type"))) is role else role.upper()
            row |= {"type": kind, "units": "uV", "low_cutoff": low_hz, "high_cutoff": high_hz}
            row["notch"] = json.dumps(provenance.notch_hz) if provenance.notch_hz else row.get("notch")
            if provenance.rereference and "reference" in row:
                row["reference"] = None
        if faults.get(name, "marked") != "marked":
            row["status_description"] = FAULTS[faults[name]]
        rows.append(row | {"status": "bad" if name in result.bads else "good"})
    return rows


def _event_rows(written: Written, known: list[dict[str, str]]) -> list[Row]:
    """Readers take their annotations from this table alone, so it must hold the bad stretches too."""
    own = written.cleaning.stored.annotations
    added = [*(each for each in own if not known or each.text.startswith(JOIN)), *written.findings.annotations]
    if known and all(row.get("trial_type", MISSING) == MISSING for row in known):  # readers drop a row that has none
        known = [row | {"trial_type": row.get("stim_type") or row.get("value") or "event"} for row in known]
    has_samples = bool(known) and "sample" in known[0]
    rows = [*known, *(_event_row(each, written.result, has_samples) for each in added)]
    return sorted(rows, key=_onset)


def _event_row(annotation: Annotation, result: Recording, with_sample: bool) -> Row:
    text, separator, name = annotation.text.partition("@@")
    row: dict[str, Any] = {
        "onset": annotation.onset_s,
        "duration": annotation.duration_s,
        "trial_type": annotation.text,
    }
    if separator and name in result.file_order:
        row |= {"trial_type": text, "channel": name}
    return row | ({"sample": result.montage.samples(annotation.onset_s)} if with_sample else {})


def _onset(row: Row) -> float:
    try:
        return float(row.get("onset") or 0)
    except ValueError:
        return float("inf")


def _event_columns(known: dict[str, Any], rows: list[Row]) -> dict[str, Any]:
    kinds: dict[str, Any] = {"Description": "The kind of event. BAD_ marks a stretch with no usable signal."}
    if isinstance(known.get("trial_type"), dict):
        kinds = known["trial_type"]
    if isinstance(kinds.get("Levels"), dict):
        ours = (name for row in rows if (name := str(row.get("trial_type"))).startswith(("BAD_", "eegsieve/")))
        kinds = kinds | {"Levels": dict.fromkeys(ours, "Found by eegsieve") | kinds["Levels"]}
    return known | {"trial_type": kinds}


def _sidecar(written: Written, known: Mapping[str, Any], channels: list[Row]) -> dict[str, Any]:
    provenance, types = written.cleaning.provenance, [str(row["type"]) for row in channels]
    filters = known["SoftwareFilters"] if isinstance(known.get("SoftwareFilters"), dict) else {}
    ours: dict[str, Any] = {
        f"eegsieve {name}": {"type": "causal Butterworth", "order": order, "cutoff (Hz)": hz}
        for name, order, hz in (
            ("high-pass", high_pass_order(provenance.highpass_hz), provenance.highpass_hz),
            ("low-pass", LOW_PASS_ORDER, provenance.lowpass_hz),
        )
    }
    if provenance.notch_hz:
        ours["eegsieve notch"] = {"type": "causal Butterworth", "centres (Hz)": provenance.notch_hz}
    return {
        "Description": str(provenance),
        "SamplingFrequency": written.result.montage.rate_hz,
        "SoftwareFilters": filters | ours,
        "EEGReference": provenance.rereference or known.get("EEGReference", MISSING),
        "PowerLineFrequency": known.get("PowerLineFrequency", MISSING),
        **{f"{kind}ChannelCount": sum(each.endswith(kind) for each in types) for kind in ("EEG", "EOG", "EMG")},
    }


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise EegsieveError(f"{path} cannot be read as JSON: {error}. Mend or remove it.") from error
    if not isinstance(content, dict):
        raise EegsieveError(f"{path} holds no JSON object. Mend or remove it.")
    return content


def _write_json(path: Path, content: Mapping[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")
