"""Finds which flickering target the wearer looks at."""

from collections.abc import Sequence

import numpy as np

from ..chunk import Chunk
from ..errors import EegsieveError, UnsupportedMontageError
from ..event import Event
from ..montage import Montage
from ..window import SlidingWindow


def check_frequencies(frequencies_hz: Sequence[float]) -> None:
    for hz in frequencies_hz:
        if not 4 <= hz <= 47:
            raise EegsieveError(f"An SSVEP target of {hz:g} Hz cannot be detected. Choose from 4 to 47 Hz.")


class SsvepDetector:
    def __init__(self, montage: Montage, frequencies_hz: Sequence[float], *, sensitivity: float = 1.0) -> None:
        check_frequencies(frequencies_hz)
        self._rows = montage.rows_at("Oz", "O1", "O2", "POz", "PO3", "PO4", "PO7", "PO8", "Pz", "P3", "P4")[:8]
        if not self._rows:
            raise UnsupportedMontageError("SSVEP needs an electrode at the back of the head, such as O1, O2 or Pz.")
        self.channels = montage.pick(self._rows).names
        self._frequencies_hz, self._rate_hz, self._sensitivity = frequencies_hz, montage.rate_hz, sensitivity
        self._window = SlidingWindow(len(self._rows), montage.samples(3))
        self._hops = 0

    def process(self, chunk: Chunk) -> list[Event]:
        data = self._window.push(chunk.data[self._rows])[chunk.good[self._rows]]
        self._hops = 0 if chunk.gap else self._hops + 1
        if self._hops < 48 or self._hops % 16 or not len(data):
            return []
        spectrum, hz = (
            np.fft.rfft(np.diff(data), 4 * data.shape[1]),
            np.fft.rfftfreq(4 * data.shape[1], 1 / self._rate_hz),
        )
        scores = []
        for target_hz in self._frequencies_hz:
            away = np.abs(hz - target_hz)
            near, at = spectrum[:, (away > 0.5) & (away < 4)], spectrum[:, away.argmin()]
            noise = (near @ near.conj().T).real / near.shape[1] + 1e-6 * np.eye(len(data))
            scores.append(((at.conj() @ np.linalg.solve(noise, at)).real - len(data)) / len(data) ** 0.5)
        best, needed = int(np.argmax(scores)), 8 / self._sensitivity
        if scores[best] < needed:
            return []
        fields = {
            "frequency_hz": self._frequencies_hz[best],
            "confidence": round(1 - needed / 2 / float(scores[best]), 2),
        }
        return [Event("ssvep", chunk.end / self._rate_hz, fields)]
