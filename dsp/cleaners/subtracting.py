"""What the classical cleaners share: each estimates the artifact, and it is subtracted here."""

from abc import ABC, abstractmethod

import numpy as np

from ..chunk import Chunk, Floats
from ..errors import UnsupportedMontageError
from ..montage import Montage, Role
from ..window import DelayLine

RESTING_LEAD_UV = 50.0  # leads well under this hold no artifact, and should teach a filter little
_MOST_ADDED_UV = 150.0  # more than EEG and a blink can cancel by chance


class SubtractingCleaner(ABC):
    """Leads, and electrodes that are not good, are only delayed.

    So is a hop that cleaning would make far larger: that is another electrode's jump, spread by a fitted filter.
    """

    def __init__(self, montage: Montage, delay_samples: int = 0) -> None:
        self._is_eeg = np.array([channel.role is Role.EEG for channel in montage.channels])
        if not self._is_eeg.any():
            raise UnsupportedMontageError(
                f"It needs an EEG channel, and none of {', '.join(montage.names)} is one. Use --method none."
            )
        self.delay_samples = delay_samples
        self._late = DelayLine(len(montage.channels), delay_samples)

    def process(self, chunk: Chunk) -> Chunk:
        if not chunk.samples:
            return chunk
        late = self._late.push(chunk.data)
        cleaned = late - self._artifact(chunk)
        is_sound = np.abs(cleaned).max(axis=1) < np.abs(late).max(axis=1) + _MOST_ADDED_UV
        return chunk.with_data(np.where((self._is_eeg & chunk.good & is_sound)[:, None], cleaned, late))

    @abstractmethod
    def _artifact(self, chunk: Chunk) -> Floats:
        """The artifact in every row of the hop that lies `delay_samples` before this one."""


def lead_rows(montage: Montage) -> list[int]:
    """The EOG and EMG rows of a montage that must have some."""
    rows = montage.rows(Role.EOG, Role.EMG)
    if not rows:
        raise UnsupportedMontageError(
            "It needs an EOG or EMG lead, and there is none. Give a channel that role under [roles] in the config "
            '(such as Fp1 = "eog"), or use a method that needs no lead, such as sieve.'
        )
    return rows


def require_several(channels: int, kind: str) -> None:
    if channels < 2:
        raise UnsupportedMontageError(
            f"It needs at least 2 {kind}, and there is only one. Use a method that works on one channel, such as sieve."
        )
