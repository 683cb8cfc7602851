"""What `clean`, `events` and `serve` cost, beside an earlier commit in the same run.

    python benchmarks/cost.py [--commit d63a557] [--channels 8 64] [--rounds 5] [--only clean events serve start]

The two take turns on the same simulated signal, on one thread, and each figure is the least of the rounds, since other
work only ever adds to it. A file's cost is the CPU time that a longer file adds, which leaves the start-up out. Use an
idle computer.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from serving import Rig, measure, signal_for, start_time_s

from eegsieve.acquisition.files import Recording, write_recording
from eegsieve.acquisition.files.contents import runs_between

ROOT = Path(__file__).resolve().parents[1]
RATE_HZ = 250
SHORT_S = 10
CHANNEL_MINUTES = 64  # that the longer file has more
SERVED_S = 15
Environment = dict[str, str]


class Reading(NamedTuple):
    total: float
    start_up: float = 0.0


def environment_for(commit: str | None, folder: Path) -> Environment:
    """One in which `python -m eegsieve` runs that commit, or the installed package."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    if commit is None:
        return environment
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "eegsieve", filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return environment | {"PYTHONPATH": str(folder)}


def write_file(channels: int, seconds: float, folder: Path) -> Path:
    montage, loop = signal_for(Rig(channels, RATE_HZ, 1))
    runs, path = tuple(runs_between(montage.samples(seconds))), folder / f"{channels}-{seconds:g}.edf"
    if not path.exists():
        read = lambda *span: loop.take(np.arange(*span), 1, mode="wrap")  # noqa: E731
        write_recording(Recording(montage, ("uV",) * channels, runs, read), path)
    return path


def cpu_s(command: str, path: Path, environment: Environment) -> float:
    before = psutil.Process().cpu_times()
    with tempfile.TemporaryDirectory() as folder:
        out = ["--out", Path(folder) / "out.edf"] if command == "clean" else []
        arguments = [sys.executable, "-m", "eegsieve", command, path, *out]
        subprocess.run(arguments, env=environment, cwd=folder, capture_output=True, check=True)
    after = psutil.Process().cpu_times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def cpu_s_a_minute(command: str, channels: int, folder: Path, environment: Environment) -> Reading:
    minutes = max(2, CHANNEL_MINUTES / channels)
    short, long = (write_file(channels, seconds, folder) for seconds in (SHORT_S, SHORT_S + 60 * minutes))
    return Reading(*(cpu_s(command, path, environment) / minutes for path in (long, short)))


def percent_of_a_core(channels: int, environment: Environment) -> Reading:
    ((_, figures),) = measure(Rig(channels, RATE_HZ, 1), ["sieve"], SERVED_S, environment)
    return Reading(100 * figures.core_share)


def least(readings: Sequence[Reading]) -> float:
    return min(each.total for each in readings) - min(each.start_up for each in readings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--commit", default="d63a557")
    parser.add_argument("--channels", type=int, nargs="+", default=[8, 64])
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", default=["clean", "events", "serve", "start"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environments = [environment_for(commit, folder) for commit in (options.commit, None)]
        rows: list[tuple[str, Callable[[Environment], Reading]]] = []
        for channels in options.channels:
            for command in ("clean", "events"):
                title = f"`{command}`, {channels} channels: CPU s a minute"
                rows.append((title, partial(cpu_s_a_minute, command, channels, folder)))
            rows.append((f"`serve`, {channels} channels: % of a core", partial(percent_of_a_core, channels)))
        rows.append(("From the start to the first cleaned block: s", lambda env: Reading(start_time_s("sieve", env))))
        print(f"| | `{options.commit}` | Now | Ratio |\n| --- | --- | --- | --- |")
        for title, figure in rows:
            if any(f"`{word}`" in title or f"the {word}" in title for word in options.only):
                rounds = [[figure(each) for each in environments] for _ in range(options.rounds)]
                before, now = map(least, zip(*rounds, strict=True))
                print(f"| {title} | {before:.2f} | {now:.2f} | {now / before:.2f} |", flush=True)


if __name__ == "__main__":
    main()
