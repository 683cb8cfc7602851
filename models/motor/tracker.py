"""From each hop's evidence to a steady state."""

import numpy as np

from ...dsp.chunk import Floats
from ...dsp.montage import Montage
from .runs import REST, STATES

_SMOOTHING_S = 0.15
_MARGIN = 0.3


class StateTracker:
    """Smooths the log-odds, and changes state when another leads by a margin. With no evidence the state is rest."""

    def __init__(self, montage: Montage) -> None:
        self._gain = 1 - np.exp(-montage.hop_samples / montage.samples(_SMOOTHING_S))
        self.smoothed: Floats = np.zeros(len(STATES))
        self.state = REST

    def update(self, evidence: Floats | None) -> int:
        if evidence is None:
            self.smoothed, self.state = np.zeros(len(STATES)), REST
            return self.state
        self.smoothed = self.smoothed + self._gain * (evidence - self.smoothed)
        best = int(self.smoothed.argmax())
        if self.smoothed[best] > self.smoothed[self.state] + _MARGIN:
            self.state = best
        return self.state
