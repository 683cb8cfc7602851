"""Causal Butterworth filters that carry their state from chunk to chunk."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from .butterworth import band_stop, one_edge
from .chunk import Chunk, Floats

HIGH_PASS_HZ = 1.0
LOW_PASS_HZ = 100.0
LOW_PASS_ORDER = 4
HIGHEST_ERP_EDGE_HZ = 0.3  # Tanner, Morgan-Short and Luck, 2015
HIGHEST_EDGE = 0.45  # of the rate
_NOTCH_HALF_WIDTH_HZ = 2.0
SHORT_SAMPLES = 64  # up to here one matrix product takes a tenth of the time of a call to SciPy


def butterworth(rate_hz: float, *, low_hz: float | None = None, high_hz: float | None = None, order: int = 2) -> Floats:
    """Second-order sections that pass from `low_hz` to `high_hz`, with `order` poles on each edge given."""
    edges = [(low_hz, True), (high_hz, False)]
    return np.vstack(
        [
            one_edge(rate_hz, min(edge_hz, HIGHEST_EDGE * rate_hz), order, high_pass=passes_high)
            for edge_hz, passes_high in edges
            if edge_hz is not None
        ]
    )


def high_pass_order(edge_hz: float) -> int:
    """A third pole would ring long after each blink. At an edge for ERPs, a second costs a P300 5% of its size."""
    return 1 if edge_hz <= HIGHEST_ERP_EDGE_HZ else 2


def high_pass(rate_hz: float, edge_hz: float) -> Floats:
    return butterworth(rate_hz, low_hz=edge_hz, order=high_pass_order(edge_hz))


def notch_centres_hz(rate_hz: float, mains_hz: float | None = None) -> list[float]:
    """The mains and its first harmonic, where the rate holds them: both 50 and 60 Hz for None, and none for 0."""
    bases = (50.0, 60.0) if mains_hz is None else (float(mains_hz),) if mains_hz else ()
    return [k * base for base in bases for k in (1, 2) if k * base + _NOTCH_HALF_WIDTH_HZ < rate_hz / 2]


def mains_notches(rate_hz: float, mains_hz: float | None = None) -> Floats:
    """Sections that stop each of `notch_centres_hz`."""
    stops = [(hz - _NOTCH_HALF_WIDTH_HZ, hz + _NOTCH_HALF_WIDTH_HZ) for hz in notch_centres_hz(rate_hz, mains_hz)]
    return np.vstack([np.empty((0, 6)), *(band_stop(rate_hz, *stop) for stop in stops)])


def front_end(
    rate_hz: float, mains_hz: float | None = None, highpass_hz: float = HIGH_PASS_HZ, lowpass_hz: float = LOW_PASS_HZ
) -> Floats:
    """The band-pass and mains filters."""
    return np.vstack(
        [
            high_pass(rate_hz, highpass_hz),
            butterworth(rate_hz, high_hz=lowpass_hz, order=LOW_PASS_ORDER),
            mains_notches(rate_hz, mains_hz),
        ]
    )


def moved_edge(applied: Floats, wanted: Floats) -> Floats:
    """Sections that turn the output of one Butterworth filter into that of another of the same kind.

    The other has the same zeros, or one more: so cancel the one's poles, and add the other's and that zero.
    """
    numerators = applied[:, 3:] * wanted[:, :1] / applied[:, :1]
    if wanted[0, 2] and not applied[0, 2]:
        numerators[0] = np.convolve(numerators[0, :2], [1, np.sign(wanted[0, 1])])
    return np.hstack([numerators, wanted[:, 3:]])


@dataclass(frozen=True)
class Filters:
    """The front end as the user set it. `mains_hz` is as in `notch_centres_hz`."""

    highpass_hz: float = HIGH_PASS_HZ
    lowpass_hz: float = LOW_PASS_HZ
    mains_hz: float | None = None

    def sections(self, rate_hz: float) -> Floats:
        return front_end(rate_hz, self.mains_hz, self.highpass_hz, self.lowpass_hz)

    def to_two_poles(self, rate_hz: float, highpass_hz: float) -> Floats:
        """Sections, perhaps none, that take this output to what a two-pole high-pass and mains notches would give."""
        notches = mains_notches(rate_hz) if self.mains_hz == 0 else np.empty((0, 6))
        applied, wanted = high_pass(rate_hz, self.highpass_hz), butterworth(rate_hz, low_hz=highpass_hz, order=2)
        return notches if np.array_equal(applied, wanted) else np.vstack([moved_edge(applied, wanted), notches])

    def band_hz(self, rate_hz: float) -> tuple[float, float]:
        """The edges in effect at this rate."""
        return self.highpass_hz, min(self.lowpass_hz, HIGHEST_EDGE * rate_hz)


class StreamFilter:
    """Runs second-order sections along a stream.

    It starts from the first sample's level, and again after each gap, so that an electrode's offset does not ring.
    Given `hop_samples`, it takes longer chunks hop by hop, so that not even rounding depends on their length.
    """

    def __init__(self, sections: Floats, hop_samples: int | None = None) -> None:
        self._sections, self._hop_samples = sections, hop_samples
        self._step_state = _state_after_step(sections)
        self._state: Floats | None = None  # (channels, 2 * sections)
        self._matrices: dict[int, Floats] = {}
        if (hop_samples or 0) > SHORT_SAMPLES:
            import_module("scipy.signal")  # now, and not in the first hop of a live stream

    def process(self, chunk: Chunk) -> Chunk:
        if chunk.gap:
            self.restart()
        return chunk.with_data(self.apply(chunk.data))

    def apply(self, data: Floats) -> Floats:
        """Filter the next (channels, samples)."""
        if data.size == 0:
            return np.zeros(data.shape)
        samples, hop = data.shape[1], self._hop_samples
        if hop and samples > hop:
            return np.concatenate([self.apply(data[:, at : at + hop]) for at in range(0, samples, hop)], axis=1)
        state = self._step_state * data[:, :1] if self._state is None else self._state
        if samples > SHORT_SAMPLES:
            filtered, self._state = self._recursion(data, state)
            return filtered
        if samples not in self._matrices:
            self._matrices[samples] = _as_matrix(self._sections, samples)
        both = np.concatenate([data, state], axis=1) @ self._matrices[samples]
        self._state = both[:, samples:]
        return both[:, :samples].copy()

    def restart(self) -> None:
        self._state = None

    def _recursion(self, data: Floats, state: Floats) -> tuple[Floats, Floats]:
        from scipy import signal  # slow to import, and only rates over 1 kHz need it live

        filtered, state = signal.sosfilt(self._sections, data, zi=state.reshape(len(data), -1, 2).swapaxes(0, 1))
        return filtered, state.swapaxes(0, 1).reshape(len(data), -1)


def impulse_response(sections: Floats, samples: int) -> Floats:
    matrix = _as_matrix(sections, 1)
    now, response = np.eye(len(matrix))[0], np.empty(samples)
    for at in range(samples):
        now = now @ matrix
        response[at], now[0] = now[0], 0
    return response


def _as_matrix(sections: Floats, samples: int) -> Floats:
    """From some samples and the state before them to their output and the state after, in SciPy's direct form."""
    size = 1 + 2 * len(sections)
    value, *state = np.eye(size)
    for at, (b0, b1, b2, _, a1, a2) in zip(range(0, size, 2), sections, strict=False):
        given, value = value, b0 * value + state[at]
        state[at], state[at + 1] = b1 * given - a1 * value + state[at + 1], b2 * given - a2 * value
    one_sample, matrix = np.column_stack([value, *state]), np.eye(samples + size - 1)
    for at in range(samples):
        columns = [at, *range(samples, len(matrix))]
        matrix[:, columns] = matrix[:, columns] @ one_sample
    return matrix


def _state_after_step(sections: Floats) -> Floats:
    """Where the state settles under an input of 1."""
    level, state = 1.0, []
    for b0, b1, b2, _, a1, a2 in sections:
        given, level = level, level * (b0 + b1 + b2) / (1 + a1 + a2)
        state += [level - b0 * given, b2 * given - a2 * level]
    return np.array(state)
