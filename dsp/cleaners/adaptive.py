"""Adaptive noise cancelling (Widrow and others, 1975): a short filter from each lead to each EEG channel."""

from abc import abstractmethod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..chunk import Chunk, Floats
from ..montage import Montage
from .subtracting import SubtractingCleaner, lead_rows

_LONGEST_RUN = 64  # samples solved at once; the cost of a run grows with its cube


class AdaptiveCleaner(SubtractingCleaner):
    """The weights change with every sample, and each sample is cleaned by the weights from before it.

    A run of samples is solved as one triangular system, which gives exactly what a loop over them would.
    """

    def __init__(self, montage: Montage, taps: int) -> None:
        super().__init__(montage)
        self._leads = lead_rows(montage)
        self._earlier = np.zeros((len(self._leads), taps - 1))
        self._weights = np.zeros((len(self._leads) * taps, len(montage.channels)))

    @abstractmethod
    def _adapt(self, inputs: Floats, misfit: Floats) -> tuple[Floats, Floats]:
        """From (samples, weights) inputs and the present weights' (samples, channels) misfit: each sample's error
        as the weights adapt, and their change over the run."""

    def _artifact(self, chunk: Chunk) -> Floats:
        if chunk.gap:
            self._earlier[:] = 0
        leads = np.hstack([self._earlier, chunk.data[self._leads] * chunk.good[self._leads, None]])
        self._earlier = leads[:, chunk.samples :]
        inputs = sliding_window_view(leads, chunk.samples, axis=1).reshape(-1, chunk.samples).T
        artifact = chunk.data.T.astype(float)
        for at in range(0, chunk.samples, _LONGEST_RUN):
            run = slice(at, at + _LONGEST_RUN)
            error, change = self._adapt(inputs[run], (artifact[run] - inputs[run] @ self._weights) * chunk.good)
            artifact[run] -= error
            self._weights += change
        return artifact.T
