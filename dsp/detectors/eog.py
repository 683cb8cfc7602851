"""What the blink and look detectors share: a slow view of a few electrodes, and the measure of its background."""

from collections.abc import Sequence

import numpy as np

from ..chunk import Chunk, Floats
from ..filters import StreamFilter, butterworth, mains_notches
from ..montage import HOPS_PER_SECOND, Montage
from ..window import SlidingWindow

_LOWEST_RATE_HZ = 100
_MEDIAN_OF_NORMAL, _EVENT_OVER_MEDIAN = 0.6745, 3.7
_HIGH_PASS_HZ = 0.1  # one pole: it takes off offset and drift, and a held look stays a step


class EogBand:
    """The last `span_s` of some raw rows, low-passed and thinned to between 100 and 200 Hz."""

    def __init__(self, montage: Montage, rows: Sequence[int], *, high_hz: float, span_s: float) -> None:
        self._rows = np.array(rows)
        self._input_rate_hz = montage.rate_hz
        self._stride = max(1, int(montage.rate_hz // _LOWEST_RATE_HZ))
        self.rate_hz = montage.rate_hz / self._stride
        sections = [
            butterworth(montage.rate_hz, low_hz=_HIGH_PASS_HZ, order=1),
            butterworth(montage.rate_hz, high_hz=high_hz, order=4),
            mains_notches(montage.rate_hz),
        ]
        self._filter = StreamFilter(np.vstack(sections))
        self._lag_s = 0.42 / high_hz  # a four-pole Butterworth's group delay in its pass band
        self._window = SlidingWindow(len(self._rows), self.samples(span_s))
        self.new_samples = 0
        self.unbroken_s = 0.0
        self.end_s = 0.0

    @property
    def data(self) -> Floats:
        """(rows, samples). The last sample shows the moment `end_s`, and the last `unbroken_s` have no gap."""
        return self._window.data

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.rate_hz)

    def time_s(self, column: int) -> float:
        """The moment of a column that is counted from the end, as -1 is."""
        return self.end_s + (column + 1) / self.rate_hz

    def averagers(self, spans_s: Sequence[tuple[float, float]]) -> Floats:
        """(taps, spans) kernels for correlation, each the mean over one span of seconds about the middle tap."""
        reach = self.samples(float(np.abs(spans_s).max()))
        taps_s = np.arange(-reach, reach + 1)[:, None] / self.rate_hz
        starts_s, stops_s = np.transpose(spans_s)
        inside = np.clip(np.minimum(taps_s - starts_s, stops_s - taps_s) * self.rate_hz + 0.5, 0, 1)
        return inside / inside.sum(axis=0)

    def new_peak(self, trace: Floats, reach_s: float) -> int | None:
        """The column, from the end, that this hop has shown to be the highest within `reach_s` on either side."""
        reach = self.samples(reach_s)
        first = -reach - self.new_samples
        column = first + int(trace[first:-reach].argmax())
        return column if trace[column - reach :][: 2 * reach + 1].argmax() == reach else None

    def push(self, raw: Chunk) -> None:
        if raw.gap:
            self._filter.restart()
            self._window.clear()
            self.unbroken_s = 0.0
        kept = self._filter.apply(raw.data.take(self._rows, axis=0))[:, -raw.index % self._stride :: self._stride]
        self._window.push(kept)
        self.new_samples = kept.shape[1]
        self.unbroken_s += raw.samples / self._input_rate_hz
        self.end_s = (raw.end - 1) // self._stride / self.rate_hz - self._lag_s


class RunningSpread:
    """Per row, the standard deviation of the background, whatever events ride on it. It takes one value a hop."""

    def __init__(self, rows: int, memory_s: int) -> None:
        self._values = np.zeros((memory_s * HOPS_PER_SECOND, rows))
        self._count = 0
        self._spread: Floats = np.zeros(rows)

    def push(self, values: Floats | float) -> Floats:
        self._values[self._count % len(self._values)] = values
        self._count += 1
        if is_due(self._count):
            sizes = np.abs(self._values[: self._count].T, order="C")
            sizes.sort()
            # Frequent events raise even a median, so it is taken again without them.
            calm = [row[row.searchsorted(_EVENT_OVER_MEDIAN * row[len(row) // 2], "right") // 2] for row in sizes]
            self._spread = np.array(calm) / _MEDIAN_OF_NORMAL
        return self._spread


def is_due(hops: int) -> bool:
    """Whether to renew a statistic of many seconds: at each hop at first, and then twice a second."""
    return hops < 2 * HOPS_PER_SECOND or hops % (HOPS_PER_SECOND // 2) == 0


def confidence_of(margin: float) -> float:
    """0.5 for an event that just reaches its threshold (a margin of 1), 0.8 at twice that, and 0.9 at three times."""
    return round(float(margin**2 / (1 + margin**2)), 2)
