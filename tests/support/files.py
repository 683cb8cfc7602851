"""Small recordings in each format, written by other code than ours, and the command line run in this process."""

import struct
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from typing import NamedTuple
from unittest.mock import patch

import edfio
import numpy as np
import scipy.io

from eegsieve.dsp.montage import Role
from eegsieve.service.cli import main

NAMES = ("Fp1", "Cz", "O1")
RATE_HZ = 250


def noise(samples=1000, channels=3, seed=0):
    """(channels, samples) of about 20 uV, in whole steps of 0.01 uV."""
    return np.round(20 * np.random.default_rng(seed).standard_normal((channels, samples)), 2)


def eeg_of(recording):
    rows = recording.montage.rows(Role.EEG)
    return recording.montage.pick(rows).names, recording.read()[rows]


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def eegsieve(*arguments):
    out, err, code = StringIO(), StringIO(), 0
    with patch.object(sys, "argv", ["eegsieve", *map(str, arguments)]), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return Outcome(code, out.getvalue(), err.getvalue())


def write_edf(path, data, names=NAMES, rate_hz=RATE_HZ, *, unit="uV", others=(), annotations=()):
    """EDF+, or BDF+ for that suffix. `others` are more of edfio's signals."""
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = [signal(row, rate_hz, label=name, physical_dimension=unit) for row, name in zip(data, names, strict=True)]
    file([*signals, *others], annotations=[edfio.EdfAnnotation(*each) for each in annotations]).write(path)
    return path


def write_table(path, columns, *, delimiter=",", title="", header=True, encoding="utf-8"):
    rows = [list(columns)] if header else []
    rows += zip(*(map(str, values) for values in columns.values()), strict=True)
    path.write_bytes((title + "".join(delimiter.join(row) + "\n" for row in rows)).encode(encoding))
    return path


def write_eeglab(path, data, events=(), *, trials=1, apart=False):
    """`events` are pairs of a sample and a text. With `apart`, the samples go into an .fdt file."""
    if apart:
        data.T.astype("<f4").tofile(path.with_suffix(".fdt"))
    fields = {"nbchan": len(data), "pnts": data.shape[1] // trials, "trials": trials, "srate": float(RATE_HZ)}
    fields["data"] = path.with_suffix(".fdt").name if apart else data
    fields["chanlocs"] = np.rec.fromarrays([NAMES], names=["labels"])
    rows = [(text, sample + 1.0, 0.0) for sample, text in events]
    fields["event"] = np.array(rows, dtype=[("type", object), ("latency", float), ("duration", float)])
    scipy.io.savemat(path, {"EEG": fields | {"xmin": 0.0}})
    return path


def write_gdf(path, data, events=()):
    """GDF 1.25 of one record, in steps of 0.01 uV. `events` are pairs of a sample and a code."""
    count, samples = data.shape
    head = b"GDF 1.25" + b"X X".ljust(160) + b"2020010112000000" + struct.pack("<q", 256 * (count + 1)) + bytes(44)
    head += struct.pack("<qIII", 1, samples, RATE_HZ, count)
    head += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 80 * count + b"uV      " * count
    for code, value in (("d", -320), ("d", 320), ("q", -32000), ("q", 32000)):
        head += struct.pack(f"<{code}", value) * count
    head += b" " * 80 * count + struct.pack("<i", samples) * count + struct.pack("<i", 3) * count + bytes(32 * count)
    table = struct.pack("<B3sI", 1, RATE_HZ.to_bytes(3, "little"), len(events))
    table += b"".join(struct.pack("<I", at + 1) for at, _ in events) + b"".join(struct.pack("<H", c) for _, c in events)
    path.write_bytes(head + np.rint(100 * data).astype("<i2").tobytes() + table)
    return path


class XdfStream(NamedTuple):
    """`samples` are rows of numbers, or texts. `channels` are triples of a label, a type and a unit."""

    name: str
    kind: str
    rate_hz: float
    stamps_s: object
    samples: object
    channels: tuple = ()


def write_xdf(path, *streams):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    chunks = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate_hz, stamps_s, samples, channels) in enumerate(streams, 1):
        is_text, key = isinstance(samples[0], str), struct.pack("<I", number)
        described = "".join(
            "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*c) for c in channels
        )
        info = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
            f"<channel_count>{1 if is_text else len(samples[0])}</channel_count>"
            f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
            f"<desc><channels>{described}</channels></desc></info>"
        )
        chunks += [chunk(2, key + info.encode()), chunk(4, key + struct.pack("<dd", stamps_s[0], 0))]
        rows = [
            struct.pack("<Bd", 8, stamp_s)
            + (bytes([1, len(row.encode())]) + row.encode() if is_text else np.asarray(row, "<f8").tobytes())
            for stamp_s, row in zip(stamps_s, samples, strict=True)
        ]
        for at in range(0, len(rows), 100):
            chunks.append(chunk(3, key + bytes([1, len(rows[at : at + 100])]) + b"".join(rows[at : at + 100])))
    path.write_bytes(b"".join(chunks))
    return path
