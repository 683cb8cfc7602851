"""The CNN-LSTM of a Warsaw University of Technology thesis on muscle artifacts, as a streaming stage.

The network cleans one EEG channel over 1 s at 256 Hz, helped by five leads. Here it runs on the latest second at every
hop. At other rates the window is resampled for it, and only its estimate of the artifact is resampled back.
"""

import re
from pathlib import Path

import numpy as np

from ..dsp.chunk import Chunk, Floats
from ..dsp.errors import UnsupportedMontageError
from ..dsp.filters import Filters
from ..dsp.montage import Montage, Role
from ..dsp.window import DelayLine, SlidingWindow
from .network import WEIGHTS, Network
from .training_band import TrainingBand

KIND = "reference"
RATE_HZ = 256
WINDOW_SAMPLES = RATE_HZ
LEADS = 5

_EMG_LEADS = 3
_DELAY_S = 0.125  # twice what the first convolution looks ahead, so that it never sees the window's padding
_LOWEST_RATE_HZ = 100  # slower streams hold too little of the muscle band that the network knows artifact by
_LANCZOS_LOBES = 8
_VERTICAL = re.compile(r"v[\W_]*eog|eog[\W_]*v|vert", re.IGNORECASE)
_HORIZONTAL = re.compile(r"h[\W_]*eog|eog[\W_]*h|hori", re.IGNORECASE)


def load_network(model: Path | None = None) -> Network:
    """It maps (windows, 256, 6) to (windows, 256), in microvolts: the EEG channel first, then the five leads."""
    return Network.from_file(model or WEIGHTS / "reference.onnx", kind=KIND)


class ReferenceCleaner:
    """Cleans every EEG channel but Fp1, which is one of its leads. A lead that is not good is read as silent."""

    takes_many_hops = False

    def __init__(self, montage: Montage, model: Path | None = None, filters: Filters | None = None) -> None:
        self._leads = _lead_rows(montage)
        self._eeg = [row for row in montage.rows(Role.EEG) if row not in self._leads]
        if not self._eeg:
            raise UnsupportedMontageError(
                "The reference method needs an EEG channel to clean besides Fp1, which is one of its leads. "
                "Add one, or use --method sieve."
            )
        if montage.rate_hz < _LOWEST_RATE_HZ:
            raise UnsupportedMontageError(
                f"The reference method needs a rate of {_LOWEST_RATE_HZ} Hz or more, and this stream runs at "
                f"{montage.rate_hz:g} Hz. Record faster, or use --method regression."
            )
        self._network = load_network(model)
        self.delay_samples = montage.samples(_DELAY_S)
        samples = montage.samples(WINDOW_SAMPLES / RATE_HZ)
        self._window = SlidingWindow(len(montage.channels), samples)
        self._band = TrainingBand(montage, filters or Filters())
        self._delayed = DelayLine(len(montage.channels), self.delay_samples)
        self._to_network = _resampling_matrix(samples, WINDOW_SAMPLES)
        self._from_network = _resampling_matrix(WINDOW_SAMPLES, samples)

    def process(self, chunk: Chunk) -> Chunk:
        if chunk.gap:
            self._window.clear()
        window = self._window.push(self._band.of(chunk))
        end = window.shape[1] - self.delay_samples
        due = slice(end - chunk.samples, end)
        output = self._delayed.push(chunk.data).copy()
        rows = [row for row in self._eeg if chunk.good[row]]
        if rows and chunk.samples:
            resampled = (window * chunk.good[:, None]) @ self._to_network
            inputs = resampled[[[row, *self._leads] for row in rows]].transpose(0, 2, 1)
            artifact = resampled[rows] - self._network.run(inputs)[0]
            output[rows] -= artifact @ self._from_network[:, due]
        return chunk.with_data(output)


def _lead_rows(montage: Montage) -> list[int]:
    """Fp1; the EOG lead named as horizontal, or else the first not named as vertical; the first three EMG leads."""
    names = montage.names
    fp1, emg = montage.rows_at("Fp1"), montage.rows(Role.EMG)
    eog = [row for row in montage.rows(Role.EOG) if not _VERTICAL.search(names[row])]
    eog.sort(key=lambda row: not _HORIZONTAL.search(names[row]))
    needs = {
        "Fp1": fp1,
        "a horizontal EOG lead": eog,
        f"three EMG leads (it has {len(emg)})": len(emg) >= _EMG_LEADS,
    }
    if missing := [what for what, present in needs.items() if not present]:
        raise UnsupportedMontageError(
            "The reference method needs Fp1, a horizontal EOG lead and three EMG leads (neck, cheek, jaw). "
            f"This stream lacks {' and '.join(missing)}. Set the channels' roles, or use --method sieve."
        )
    return [fp1[0], eog[0], *emg[:_EMG_LEADS]]


def _resampling_matrix(source: int, target: int) -> Floats:
    """(source, target) Lanczos weights between two samplings of one span of time; the identity if they are equal."""
    distance = (np.arange(source)[:, None] / source - np.arange(target) / target) * min(source, target)
    weights = np.sinc(distance) * np.sinc(distance / _LANCZOS_LOBES) * (np.abs(distance) < _LANCZOS_LOBES)
    return weights / weights.sum(axis=0)
