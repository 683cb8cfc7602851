"""Live `motor` events from a profile."""

import numpy as np

from ...dsp.chunk import Chunk, Floats
from ...dsp.event import Event
from ...dsp.montage import Montage
from .decoders import ValidFeatures
from .profile import Profile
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


class MotorDetector:
    """Takes filtered hops: in cleaned ones a hard clench passes for a movement. Starts at rest, and tells each change.

    A gap or a bad electrode ends a movement at once, so that nothing is left running on a signal that has gone. No
    other starts until a whole window of good signal has passed.
    """

    def __init__(self, montage: Montage, profile: Profile) -> None:
        rows = profile.rows_in(montage)
        self._rate_hz = montage.rate_hz
        self._decoder = profile.decoder
        self._features = ValidFeatures(self._decoder.extractor(montage.pick(rows)), rows)
        self._tracker = StateTracker(montage)

    def process(self, chunk: Chunk) -> list[Event]:
        if not chunk.samples:
            return []
        features = self._features.push(chunk)
        before = self._tracker.state
        state = self._tracker.update(None if features is None else self._decoder.evidence(features[None])[0])
        return [] if state == before else [Event("motor", chunk.end / self._rate_hz, {"state": STATES[state]})]
