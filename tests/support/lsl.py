"""Real LSL outlets that stand in for headsets."""

import threading
import time
import uuid

import numpy as np
import pylsl


def unique_name(stem="test"):
    return f"{stem}-{uuid.uuid4().hex[:8]}"


class Outlet:
    """`channels` is a count, or a list of labels or of (label, type, unit). `count` may exceed those described."""

    def __init__(self, name, channels, rate_hz=250, *, kind="EEG", source_id=None, form="float32", count=None):
        described = [] if isinstance(channels, int) else channels
        count = count or len(described) or channels
        info = pylsl.StreamInfo(name, kind, count, rate_hz, form, name if source_id is None else source_id)
        parent = info.desc().append_child("channels") if described else None
        for channel in described:
            node = parent.append_child("channel")
            fields = (channel, "EEG", "microvolts") if isinstance(channel, str) else channel
            for key, value in zip(("label", "type", "unit"), fields, strict=True):
                if value is not None:
                    node.append_child_value(key, value)
        self.name, self.rate_hz = name, rate_hz
        self._outlet = pylsl.StreamOutlet(info)

    def wait_for_reader(self, timeout_s=60):
        """Samples pushed before a reader has joined never arrive."""
        assert self._outlet.wait_for_consumers(timeout_s), f"nobody opened {self.name}"

    def push(self, data, stamps=None):
        """Send (channels, samples), with a stamp for each, or else with the last stamped now."""
        self._outlet.push_chunk(np.ascontiguousarray(data.T), 0.0 if stamps is None else list(stamps))

    def mark(self, value, stamp=0.0):
        self._outlet.push_sample([value], stamp)

    def close(self):
        self._outlet = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Player(Outlet):
    """Plays (channels, samples) once, from when a reader joins, and then stays open and silent until closed.

    Sample k is stamped exactly `started + k / rate_hz`, at any `speed`. `started` is on the LSL clock unless
    `first_stamp` gives another origin. `finished` is set once all is sent.
    """

    def __init__(self, name, channels, data, rate_hz=250, *, speed=1.0, block=8, first_stamp=None, **options):
        super().__init__(name, channels, rate_hz, count=len(data), **options)
        self.started = first_stamp
        self.finished = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._play, args=(data, speed, block), daemon=True)
        self._thread.start()

    def _play(self, data, speed, block):
        while not self._outlet.have_consumers():
            if self._closing.wait(0.01):
                return
        began = time.perf_counter()
        if self.started is None:
            self.started = pylsl.local_clock()
        for at in range(0, data.shape[1], block):
            indices = np.arange(at, min(at + block, data.shape[1]))
            if self._closing.wait(max(0.0, began + indices[-1] / self.rate_hz / speed - time.perf_counter())):
                return
            self.push(data[:, indices], self.started + indices / self.rate_hz)
        self.finished.set()

    def close(self):
        self._closing.set()
        self._thread.join()
        super().close()
