"""Measures `eegsieve serve` from outside, as a user meets it: start time, CPU, memory and latency.

    python benchmarks/serving.py [--seconds 60] [--methods sieve asr] [--rigs 8 8x50 64 16]

Simulated signal goes in over LSL on loopback in real time, in packets of 4 ms, and comes out to WebSocket clients as
JSON. Every detector is on. Latency runs from each sample's push to its arrival at each client, so it includes LSL, the
look-ahead and the clients' own turn-taking. Methods after the first are peers, run in the same service. Use an idle
computer: the sender and the clients need a core of their own.
"""

import argparse
import asyncio
import itertools
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import AsyncExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("LSLAPICFG", str(Path(__file__).resolve().parents[1] / "tests" / "lsl_api.cfg"))
os.environ["EEGSIEVE_SOURCE_OPTIONS__STALL_S"] = "60"  # a reconnection would renumber the samples

import httpx
import numpy as np
import psutil
import pylsl
from scipy.signal import resample_poly
from websockets.asyncio.client import ClientConnection, connect

from eegsieve.acquisition.sources.simulator import MONTAGE, simulate
from eegsieve.dsp.chunk import Floats
from eegsieve.dsp.montage import Montage
from eegsieve.dsp.sites import POSITIONS
from eegsieve.models.motor.calibration import Cue, Run, calibrate

PACKET_S = 0.004
WARM_UP_S = 5
PATIENCE_S = 300


class Rig(NamedTuple):
    channels: int
    rate_hz: int
    clients: int


RIGS = {"8": Rig(8, 250, 1), "8x50": Rig(8, 250, 50), "64": Rig(64, 1000, 1), "16": Rig(16, 4800, 1)}


class Figures(NamedTuple):
    core_share: float
    peak_mb: float
    look_ahead_ms: float
    latency_p99_ms: float
    lost_samples: int
    detectors_off: list[str]


def signal_for(rig: Rig) -> tuple[Montage, Floats]:
    """The simulated wearer, spread over more electrodes, each with noise of its own."""
    others = [site for site in POSITIONS if site not in MONTAGE.names and POSITIONS[site][2] > -0.01]
    sites = [*MONTAGE.names, *others][: rig.channels]
    nearness = np.exp(6 * np.array([[POSITIONS[site] @ POSITIONS[known] for known in MONTAGE.names] for site in sites]))
    worn = resample_poly(simulate()[1], rig.rate_hz, round(MONTAGE.rate_hz), axis=1, padtype="wrap")
    spread = nearness / nearness.sum(axis=1, keepdims=True) @ worn
    return Montage.from_labels(sites, rig.rate_hz), spread + np.random.default_rng(0).normal(0, 3, spread.shape)


def save_profile(montage: Montage, signal: Floats, path: Path) -> None:
    """It decodes nothing real, and costs what a real one does."""
    cues = [Cue(2 + 4.0 * number, 4.0, ("left", "rest", "right", "rest")[number % 4]) for number in range(21)]
    calibrate([Run(montage, np.roll(signal, 5000 * run, axis=1), cues) for run in range(3)])[0].save(path)


class Sender(threading.Thread):
    """`pushed_s` holds when each packet left."""

    def __init__(self, montage: Montage, signal: Floats) -> None:
        super().__init__(daemon=True)
        self.stream_name, self.packet = f"benchmark-{uuid.uuid4().hex}", montage.samples(PACKET_S)
        self.hop_s = montage.hop_samples / montage.rate_hz
        self.pushed_s: list[float] = []
        self.stopping = threading.Event()
        self._montage, self._samples = montage, np.ascontiguousarray(signal.T, dtype=np.float32)

    def run(self) -> None:
        montage = self._montage
        info = pylsl.StreamInfo(self.stream_name, "EEG", len(montage.names), montage.rate_hz, "float32", self.name)
        info.set_channel_labels(montage.names)
        info.set_channel_units("microvolts")
        outlet = pylsl.StreamOutlet(info)
        outlet.wait_for_consumers(PATIENCE_S)
        started_s, first_stamp = time.perf_counter(), pylsl.local_clock()
        while not self.stopping.is_set():
            first = len(self.pushed_s) * self.packet
            due_s = (first + self.packet) / montage.rate_hz
            time.sleep(max(0.0, started_s + due_s - time.perf_counter()))
            samples = self._samples.take(range(first, first + self.packet), axis=0, mode="wrap")
            self.pushed_s.append(time.perf_counter())
            outlet.push_chunk(samples, first_stamp + due_s)


@contextmanager
def serving(*flags: str, environment: dict[str, str] | None = None) -> Iterator[tuple[psutil.Popen, str]]:
    command = [sys.executable, "-m", "eegsieve", "serve", "--port", "0", *flags]
    with (
        tempfile.TemporaryFile("w+") as log,
        psutil.Popen(command, stdout=subprocess.PIPE, stderr=log, env=environment) as process,
    ):
        try:
            if not (address := re.search(r"http\S+", process.stdout.readline().decode())):
                log.seek(0)
                sys.exit(log.read())
            yield process, address[0]
        finally:
            process.kill()


def start_time_s(method: str = "sieve", environment: dict[str, str] | None = None) -> float:
    """From the command to the first cleaned block of the demo at a client."""

    async def first_block(url: str) -> None:
        async with connect(url.replace("http", "ws") + "/v1/eeg?format=binary", proxy=None) as client:
            while not isinstance(await client.recv(), bytes):
                pass

    started_s = time.perf_counter()
    with serving("--method", method, environment=environment) as (_, url):
        asyncio.run(first_block(url))
        return time.perf_counter() - started_s


async def note_arrivals(client: ClientConnection, arrivals: list[tuple[int, float]]) -> None:
    """Only a block's head is parsed, or fifty clients in one process would mostly measure each other."""
    while True:
        message = await client.recv(decode=False)
        if head := re.match(rb'{"type":"eeg","index":(\d+)', message):
            arrivals.append((int(head[1]), time.perf_counter()))


async def watch(process: psutil.Popen, url: str, sender: Sender, clients: int, seconds: float) -> Figures:
    arrivals: list[list[tuple[int, float]]] = [[] for _ in range(clients)]
    async with AsyncExitStack() as stack:
        for noted in arrivals:
            opening = connect(url.replace("http", "ws") + "/v1/eeg", proxy=None, open_timeout=PATIENCE_S)
            stack.callback(asyncio.create_task(note_arrivals(await stack.enter_async_context(opening), noted)).cancel)
        sender.start()
        async with asyncio.timeout(PATIENCE_S):
            while not arrivals[-1]:
                await asyncio.sleep(0.1)
        await asyncio.sleep(WARM_UP_S)
        started_s, cpu_s, peak_bytes = time.perf_counter(), sum(process.cpu_times()[:2]), 0
        while time.perf_counter() - started_s < seconds:
            peak_bytes = max(peak_bytes, process.memory_info().rss)
            await asyncio.sleep(0.5)
        cpu_s = sum(process.cpu_times()[:2]) - cpu_s
        blocks = sum(arrived_s > started_s for _, arrived_s in arrivals[0])
    # Per second of signal served, so that a service that falls behind shows more than a whole core.
    core_share = cpu_s / max(1, blocks) / sender.hop_s
    status = httpx.get(f"{url}/v1/status", trust_env=False, timeout=PATIENCE_S).json()
    pushed_s = np.repeat(sender.pushed_s, sender.packet)
    latencies_s = [
        arrived_s - pushed_s[first:end]
        for noted in arrivals
        for (first, arrived_s), (end, _) in itertools.pairwise(noted)
        if arrived_s > started_s
    ]
    p99_ms = 1e3 * float(np.percentile(np.concatenate(latencies_s), 99)) if latencies_s else np.nan
    off = [name for name, detector in status["detectors"].items() if not detector["on"]]
    return Figures(core_share, peak_bytes / 1e6, 1e3 * status["delay_s"], p99_ms, status["lost_samples"], off)


def measure(
    rig: Rig, methods: list[str], seconds: float, environment: dict[str, str] | None = None
) -> Iterator[tuple[str, Figures]]:
    montage, signal = signal_for(rig)
    with tempfile.TemporaryDirectory() as folder:
        save_profile(montage, signal, profile := Path(folder) / "profile.json")
        for method in methods:
            sender = Sender(montage, signal)
            flags = ("--source", f"lsl:{sender.stream_name}", "--ssvep", "10,12,15", "--profile", str(profile))
            with serving("--method", method, *flags, environment=environment) as (process, url):
                figures = asyncio.run(watch(process, url, sender, rig.clients, seconds))
            sender.stopping.set()
            sender.join()
            yield method, figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60.0, help="of each measurement")
    parser.add_argument("--methods", nargs="+", default=["sieve", "asr"])
    parser.add_argument("--rigs", nargs="+", choices=RIGS, default=list(RIGS))
    parser.add_argument("--starts", type=int, default=3, help="how many start times to take the median of")
    arguments = parser.parse_args()
    for method in arguments.methods if arguments.starts else ():
        took_s = np.median([start_time_s(method) for _ in range(arguments.starts)])
        print(f"{method}: {took_s:.2f} s from the command to the first cleaned block", flush=True)
    print("\n| Stream | Clients | Method | Of a core | Ratio | MB | Look-ahead ms | p99 latency ms | Lost | Off |")
    print("| --- " * 10 + "|")
    for rig in map(RIGS.__getitem__, arguments.rigs):
        ours = None
        for method, figures in measure(rig, arguments.methods, arguments.seconds):
            ours = ours or figures.core_share
            cells = (
                f"{rig.channels} at {rig.rate_hz} Hz | {rig.clients} | {method}",
                f"{figures.core_share:.1%} | {figures.core_share / ours:.2f} | {figures.peak_mb:.0f}",
                f"{figures.look_ahead_ms:.0f} | {figures.latency_p99_ms:.0f} | {figures.lost_samples}",
                ", ".join(figures.detectors_off) or "none",
            )
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
