"""Live `motor` events from a profile."""

from ...dsp.chunk import Chunk
from ...dsp.event import Event
from ...dsp.montage import Montage
from .features import SoundFeatures
from .profile import Profile
from .runs import STATES
from .tracker import StateTracker


class MotorDetector:
    """Takes filtered hops, not cleaned ones. Starts at rest, and gives an event on each change.

    A gap or a bad electrode ends a movement at once, so that nothing is left running on a signal that has gone. No
    other starts until a whole window of sound signal has passed.
    """

    def __init__(self, montage: Montage, profile: Profile) -> None:
        rows = profile.rows_in(montage)
        self._rate_hz = montage.rate_hz
        self._decoder = profile.decoder
        self._features = SoundFeatures(self._decoder.extractor(montage.pick(rows)), rows)
        self._tracker = StateTracker(montage)

    def process(self, chunk: Chunk) -> list[Event]:
        if not chunk.samples:
            return []
        features = self._features.push(chunk)
        before = self._tracker.state
        state = self._tracker.update(None if features is None else self._decoder.evidence(features[None])[0])
        return [] if state == before else [Event("motor", chunk.end / self._rate_hz, {"state": STATES[state]})]
