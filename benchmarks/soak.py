"""Runs hours of simulated signal through the service at full speed, with faults, and clients that come and go.

    python benchmarks/soak.py [--hours 8] [--method sieve]

It fails unless memory stays flat, and a steady WebSocket client can account for every sample: received, reported as a
gap, or reported as missed. The clients share the service's process, so the memory shown includes theirs.

Then a headset that declares 250 Hz and runs at 250.05 Hz streams into the intake for as long, on a simulated clock. It
must show no gap but the true ones, and its times and markers must not drift.
"""

import argparse
import json
import logging
import random
import socket
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import httpx
import numpy as np
import psutil
from serving import save_profile
from threadpoolctl import threadpool_limits
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import ClientConnection, connect

from eegsieve.acquisition.feed import Feed
from eegsieve.acquisition.intake.labels import Declared, Description
from eegsieve.acquisition.intake.markers import TimedMarker
from eegsieve.acquisition.intake.overrides import NO_OVERRIDES
from eegsieve.acquisition.intake.packets import Intake, Packet
from eegsieve.acquisition.sources.simulator import simulate
from eegsieve.acquisition.stream import FeedItem, Marker, Samples, StateChange, StreamInfo
from eegsieve.dsp.chunk import Chunk
from eegsieve.dsp.errors import EegsieveError
from eegsieve.service.api.server import Server, bind
from eegsieve.service.live.messages import BINARY_HEADER
from eegsieve.service.live.service import LiveService
from eegsieve.service.settings.actions import Action
from eegsieve.service.settings.loading import Settings

FAULTS = ("loss", "stall", "disconnection", "new rate", "not a number", "flat electrode", "overrun")
FAULT_EVERY_S = 45
MOST_GROWTH_MB = 10
PATIENCE_S = 300
DECLARED_HZ, TRUE_HZ, PACKET = 250, 250.05, 50
MOST_ERROR_S = 0.02


class FaultySource:
    """`produced` counts every sample that the wearer made, whether or not it got through."""

    waits_for_reader = True

    def __init__(self, hours: float) -> None:
        self.produced, self.played_s, self.total_s = 0, 0.0, hours * 3600
        self.faults: Counter[str] = Counter()
        self.may_start = threading.Event()
        self._montage, self._loop, _ = simulate()
        self._random = random.Random(0)
        self._index = self._gap = 0
        self._script = self._play()

    def read(self) -> list[FeedItem]:
        step = next(self._script) if self.may_start.wait(0.1) else []
        if isinstance(step, Exception):
            raise step
        return step

    def flush(self) -> list[FeedItem]:
        return []

    def silence(self) -> tuple[float, str]:
        return 0.0, ""

    def open(self) -> None: ...

    def close(self) -> None: ...

    def _play(self) -> Iterator[list[FeedItem] | Exception]:
        yield [StreamInfo("soak", self._montage, simulated=True)]
        while self.played_s < self.total_s:
            yield self._fault(FAULTS[self.faults.total() % len(FAULTS)])
            until_s = self.played_s + FAULT_EVERY_S * self._random.uniform(0.2, 1.8)
            while self.played_s < until_s:
                yield [self._samples(self._random.choice((1, 7, 16, 125, 250)))]
        yield [StateChange("ended")]

    def _fault(self, fault: str) -> list[FeedItem] | Exception:
        self.faults[fault] += 1
        if fault in ("loss", "stall", "disconnection"):
            self._gap = self._advance(self._random.randint(1, 750))
        match fault:
            case "stall":
                return [StateChange("stalled", "The soak went quiet.")]
            case "disconnection":
                return EegsieveError("The soak pulled the cable.")
            case "new rate":
                self._montage, self._index = replace(self._montage, rate_hz=506 - self._montage.rate_hz), 0  # 250, 256
                return [StreamInfo("soak", self._montage, simulated=True)]
            case "not a number" | "flat electrode":
                samples = self._samples(750 if fault == "flat electrode" else 3)
                samples.chunk.data[self._random.randrange(8)] = 0 if fault == "flat electrode" else np.nan
                return [samples]
            case "overrun":
                return [self._samples(self._montage.samples(12))]  # more than the ring buffer holds
        return []

    def _samples(self, count: int) -> Samples:
        data = self._loop.take(np.arange(self.produced, self.produced + count), axis=1, mode="wrap")
        chunk, self._gap, now_s = Chunk.from_array(data, self._index, gap=self._gap), 0, time.perf_counter()
        self._advance(count)
        return Samples(chunk, now_s - count / self._montage.rate_hz, now_s)

    def _advance(self, count: int) -> int:
        self._index, self.produced = self._index + count, self.produced + count
        self.played_s += count / self._montage.rate_hz
        return count


def open_socket(url: str, path: str, most_queued: int = 64) -> ClientConnection:
    options = {"ping_interval": None, "open_timeout": PATIENCE_S, "close_timeout": 0, "proxy": None}
    return connect(url.replace("http", "ws", 1) + path, max_queue=most_queued, **options)


def count_samples(client: ClientConnection, counts: Counter[str]) -> None:
    expected: int | None = None
    with suppress(ConnectionClosed):
        for message in client:
            if isinstance(message, str):  # a new stream, or missed samples: either may move the index
                counts["missed"] += json.loads(message).get("samples", 0)
                expected = None
                continue
            index, gap, _, _, samples = BINARY_HEADER.unpack_from(message)
            counts["blocks out of place"] += expected is not None and index != expected + gap
            counts["blocks not finite"] += not np.isfinite(np.frombuffer(message, "<f4", -1, BINARY_HEADER.size)).all()
            counts["received"] += samples
            expected = index + samples


def count_events(client: ClientConnection) -> Counter[str]:
    counts: Counter[str] = Counter()
    last_id = None
    for event in map(json.loads, client):
        counts["in gaps"] += event["samples"] if event["type"] == "gap" else 0
        counts["commands"] += event["type"] == "command"
        counts["events out of place"] += last_id is not None and event.get("id") != last_id + 1
        last_id = event.get("id")
        if event.get("state") == "ended":
            break
    return counts


def visit(url: str, http: httpx.Client, turn: int) -> None:
    """One short visit, of each kind in turn."""
    path = ("/v1/eeg?signal=all", "/v1/events?after=0", "/v1/eeg?format=binary", "/v1/eeg?signal=wrong")[turn % 4]
    with open_socket(url, path, most_queued=1) as client:
        time.sleep(3 if turn % 12 == 0 else 0.2)  # and reads nothing
        if turn % 3:
            client.close_socket()  # without a goodbye
    http.post("/v1/markers", json={"text": f"visit {turn}"})
    http.patch("/v1/settings", json={"ssvep": [10, 12] if turn % 2 else [15]})
    http.request(*(("POST", "/v1/recordings") if turn % 40 == 0 else ("DELETE", "/v1/recordings/current")))
    for route in ("/healthz", "/metrics", "/v1/status"):
        http.get(route).raise_for_status()


def soak(source: FaultySource, method: str) -> tuple[Counter[str], list[tuple[float, float]]]:
    """What the steady clients counted, and (hours of signal, MB) along the way."""
    with ExitStack() as stack:
        deaf = stack.enter_context(socket.socket())
        deaf.bind(("127.0.0.1", 0))
        action = Action(command="double_blink", webhook=f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        save_profile(*simulate()[:2], profile := folder / "motor.profile")
        settings = Settings(port=0, method=method, data_dir=folder, actions=(action,), profile=profile)
        server = Server(LiveService(settings, Feed(source)), stack.enter_context(bind(settings)))
        threads = stack.enter_context(ThreadPoolExecutor())
        stack.callback(server.ask_to_stop)
        serving = threads.submit(server.run_service)
        eeg = stack.enter_context(open_socket(server.url, "/v1/eeg?format=binary"))
        counts: Counter[str] = Counter()
        counting = threads.submit(count_samples, eeg, counts)
        events = threads.submit(count_events, stack.enter_context(open_socket(server.url, "/v1/events")))
        http = stack.enter_context(httpx.Client(base_url=server.url, timeout=PATIENCE_S, trust_env=False))
        source.may_start.set()
        memory: list[tuple[float, float]] = []
        while not events.done():
            visit(server.url, http, len(memory))
            memory.append((source.played_s / 3600, psutil.Process().memory_info().rss / 1e6))
            print(f"\r{memory[-1][0]:.2f} h, {memory[-1][1]:.0f} MB", end="", file=sys.stderr)
        print(file=sys.stderr)
        status, deadline_s = http.get("/v1/status").json(), time.monotonic() + PATIENCE_S
        print("Detectors on at the end:", ", ".join(name for name, each in status["detectors"].items() if each["on"]))
        while counts["received"] + counts["missed"] < status["samples"] and time.monotonic() < deadline_s:
            time.sleep(0.1)
        server.ask_to_stop()
        serving.result()
        counting.result()
        return counts + events.result(), memory


def drifts(hours: float, stamped_hz: float) -> bool:
    """Stamps follow either the true rate or the declared one. Each minute, a packet is lost and a marker is sent."""
    rng, intake = (
        np.random.default_rng(0),
        Intake(Description("fast", (Declared("Cz", unit="uV"),), DECLARED_HZ), NO_OVERRIDES),
    )
    lost, in_gaps, time_error_s, marker_error_s = 0, 0, 0.0, 0.0
    for number in range(round(hours * 3600 * TRUE_HZ / PACKET)):
        indices, turn = number * PACKET + np.arange(PACKET), number % (60 * DECLARED_HZ // PACKET)
        if turn == 100:
            lost += PACKET
            continue
        arrived_s = indices[-1] / TRUE_HZ + rng.uniform(0.001, 0.02)
        items = intake.push(Packet(rng.normal(0, 20, (1, PACKET)), indices / stamped_hz), arrived_s)
        if turn == 200:
            items += intake.mark([TimedMarker(str(indices[0]), indices[0] / TRUE_HZ, arrived_s)])
        for item in items:
            if isinstance(item, Samples):
                in_gaps += item.chunk.gap
                time_error_s = max(time_error_s, abs(item.taken_s - item.chunk.index / TRUE_HZ))
            elif isinstance(item, Marker):
                marker_error_s = max(marker_error_s, abs(item.index - int(item.text)) / TRUE_HZ)
    print(f"At {TRUE_HZ} Hz, stamped as {stamped_hz} Hz: {lost} samples lost and {in_gaps} in gaps. ", end="")
    print(f"At most, times are {1000 * time_error_s:.0f} ms off, and markers {1000 * marker_error_s:.0f} ms.")
    return lost != in_gaps or max(time_error_s, marker_error_s) > MOST_ERROR_S


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--hours", type=float, default=8.0)
    parser.add_argument("--method", default="sieve")
    arguments = parser.parse_args()
    logging.getLogger("eegsieve").setLevel(logging.ERROR)
    source, started_s = FaultySource(arguments.hours), time.perf_counter()
    with threadpool_limits(1):
        counts, memory = soak(source, arguments.method)

    # The first quarter is left out: the backlogs are filling to their bounds.
    quarters_mb = [float(np.median(part)) for part in np.array_split([mb for _, mb in memory], min(4, len(memory)))]
    growth_mb = quarters_mb[-1] - quarters_mb[min(1, len(quarters_mb) - 1)]
    unaccounted = source.produced - counts["received"] - counts["in gaps"] - counts["missed"]
    wrong = {name: counts[name] for name in ("blocks out of place", "blocks not finite", "events out of place")}
    print(f"{source.played_s / 3600:.2f} h with {arguments.method} in {(time.perf_counter() - started_s) / 60:.1f} min")
    print(f"{source.faults.total()} faults, {len(memory)} visiting clients, {counts['commands']} commands")
    print(f"Samples: {source.produced} made, {counts['received']} received, {counts['in gaps']} in gaps, ", end="")
    print(f"{counts['missed']} missed by the client, {unaccounted} unaccounted for")
    print(", ".join(f"{count} {name}" for name, count in wrong.items()))
    print(f"Memory by quarter: {', '.join(f'{mb:.1f}' for mb in quarters_mb)} MB")
    drifted = [drifts(arguments.hours, stamped_hz) for stamped_hz in (TRUE_HZ, DECLARED_HZ)]
    if unaccounted or any(wrong.values()) or any(drifted) or growth_mb > MOST_GROWTH_MB:
        sys.exit("The soak failed.")


if __name__ == "__main__":
    main()
