"""Empirical mode decomposition (Huang and others, 1998) of each channel's window, by the `emd` library."""

from abc import abstractmethod
from unittest.mock import patch

import numpy as np

from ..chunk import Chunk, Floats
from ..montage import Montage
from .levels import Octaves, RunningLevels
from .windowed import WindowedCleaner

# On import, emd would configure logging: that disables every logger and closes every handler, the user's too.
with patch("logging.config.dictConfig"):
    from emd.sift import get_next_imf

_MOST_MODES = 6  # each is about an octave below the last, so these reach from 100 Hz to a blink
_SIFTS = 3  # a fixed number always ends, and costs the same on any signal
_WORTH_SIFTING = 5.0  # times an octave's median power


class SiftingCleaner(WindowedCleaner):
    """Sifting is slow, so it is kept for the windows in which some octave above `lowest_hz` stands out."""

    def __init__(self, montage: Montage, *, lowest_hz: float = 0) -> None:
        super().__init__(montage, window_s=1.0, step_s=0.25, lookahead_s=0.31)
        self._rate_hz = montage.rate_hz
        self._octaves = Octaves(self._window_samples, montage.rate_hz)
        self._watched = self._octaves.centres_hz > lowest_hz
        self._background = RunningLevels(self._step_s)

    @abstractmethod
    def _artifact_in(self, modes: Floats, levels: Floats) -> Floats:
        """From one channel's (modes, samples), fastest first, and its background power in each octave."""

    def _estimate(self, window: Chunk) -> Floats:
        power = self._octaves.power(window.data)
        levels = self._background.update(power, window.good & self._is_full)
        stands_out = np.any((power > _WORTH_SIFTING * levels)[:, self._watched], axis=1)
        artifact = np.zeros(window.data.shape)
        for row in np.flatnonzero(stands_out & window.good & self._is_eeg):
            artifact[row] = self._artifact_in(_modes(window.data[row]), levels[row])
        return artifact


def _modes(values: Floats) -> Floats:
    """The last is the trend that remains, so that they sum to the input."""
    modes = []
    for _ in range(_MOST_MODES):
        mode, has_more = get_next_imf(values[:, None], stop_method="fixed", max_iters=_SIFTS)
        if not has_more:
            break
        modes.append(np.ravel(mode))
        values = values - modes[-1]
    return np.array([*modes, values])
