"""One person's decoder, and its file: versioned JSON with a checksum. Loading one runs no code from it."""

import hashlib
import json
from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from ...acquisition.files.writing import drafting
from ...dsp.errors import EegsieveError
from ...dsp.montage import Montage
from .decoders import Decoder, Stored
from .electrodes import eeg_rows

FORMAT = "eegsieve motor profile"
VERSION = 1  # the features are part of the format: a change to their bands or windows needs a new version
_LARGEST_BYTES = 64_000_000  # the thesis's full-size network takes 8 MB
_FIX = "Make one with `eegsieve calibrate motor`."


class Profile(Stored):
    """`reference` is the site of the amplifier's reference during calibration, where that was known."""

    electrodes: tuple[str, ...] = Field(min_length=1)
    reference: str | None
    decoder: Decoder = Field(discriminator="kind")

    @model_validator(mode="after")
    def _check_electrodes(self) -> Self:
        if len(self.electrodes) != self.decoder.channels:
            raise ValueError("the decoder is for another number of electrodes")
        return self

    def rows_in(self, montage: Montage) -> list[int]:
        """Where the profile's electrodes are in a stream, which may have more, in any order, at any rate."""
        rows = eeg_rows(montage)
        if missing := [name for name in self.electrodes if name not in rows]:
            raise EegsieveError(
                f"The profile was made for {', '.join(self.electrodes)}, and this signal lacks {', '.join(missing)}: "
                f"it has {', '.join(montage.names)}. Calibrate with this headset, or name its sites with --channels."
            )
        if self.reference and montage.reference and self.reference != montage.reference:
            raise EegsieveError(
                f"The profile was made with the reference on {self.reference}, and this signal has it on "
                f"{montage.reference}. Calibrate with this headset."
            )
        return [rows[name] for name in self.electrodes]

    def save(self, path: Path) -> None:
        """Replaces `path` only once the new file is whole."""
        body = self.model_dump(mode="json")
        text = json.dumps({"format": FORMAT, "version": VERSION, "sha256": _checksum(body), "profile": body})
        with drafting(Path(path)) as draft:
            draft.write_text(text + "\n", encoding="utf-8")


def check_replaceable(path: Path) -> None:
    """A new profile may take the place of an old one, and of nothing else."""
    if path.is_dir():
        raise EegsieveError(f"--out {path} is a folder. Give a file, such as {path / 'me.profile'}.")
    if path.exists() and (content := _read(path)) and FORMAT.encode() not in content:
        raise EegsieveError(f"{path} exists and is not a motor profile, so it is left alone. Give another --out.")


def load_profile(path: Path) -> Profile:
    content = _read(Path(path))
    if FORMAT.encode() not in content:
        raise EegsieveError(f"{path} is not a motor profile. {_FIX}")
    try:
        return _parse(json.loads(content), path)
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise EegsieveError(f"The profile {path} is damaged. Restore a copy, or calibrate again.") from error


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LARGEST_BYTES)
    except OSError as error:
        raise EegsieveError(f"Cannot read the profile {path}: {error.strerror}. Check the path.") from error


def _parse(document: dict[str, Any], path: Path) -> Profile:
    if document["version"] > VERSION:
        raise EegsieveError(
            f"{path} has profile format {document['version']}, and this release reads format {VERSION}. "
            "Upgrade eegsieve."
        )
    if document["version"] != VERSION or document["sha256"] != _checksum(document["profile"]):
        raise ValueError("the version or the checksum is wrong")
    return Profile.model_validate_json(json.dumps(document["profile"]))


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()
