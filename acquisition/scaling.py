"""Takes a live stream to microvolts, once it has moved enough to show whether its declared unit is true."""

from dataclasses import replace

import numpy as np

from ..dsp.chunk import Floats
from .stream import FeedItem, Samples, StreamInfo
from .units import choose_scales

_SAMPLE_S = 0.25


class LiveScaler:
    """Gives out `info` with its notes on units before the first samples, and again if they change.

    Many amplifiers send a constant until they are started. That passes at the declared unit, and the choice waits.
    """

    def __init__(self, info: StreamInfo, units: tuple[str, ...], override: str | None) -> None:
        self._info, self._units, self._override = info, units, override
        self._needed = max(2, info.montage.samples(_SAMPLE_S))
        self._scales: Floats = np.ones(len(units))
        self._held: list[FeedItem] = []
        self._settled = False
        self._unit_notes: list[str] = []
        self._announced: StreamInfo | None = None

    def add_note(self, note: str) -> None:
        self._info = replace(self._info, notes=(*self._info.notes, note))

    def push(self, items: list[FeedItem], *, wait: bool = True) -> list[FeedItem]:
        self._held += items
        if not self._held or not (self._settled or self._choose(wait)):
            return []
        released, self._held = [self._scaled(item) for item in self._held], []
        notes = (*self._info.notes, *self._unit_notes)
        if self._announced is not None and notes == self._announced.notes:
            return released
        self._announced = replace(self._info, notes=notes)
        return [self._announced, *released]

    def _choose(self, wait: bool) -> bool:
        """Whether what is held may go."""
        parts = [item.chunk.data for item in self._held if isinstance(item, Samples)]
        if not parts:
            return self._announced is not None
        sample = _after_first_change(np.hstack(parts))
        if wait and sample.shape[1] < self._needed:
            return False
        self._scales, self._unit_notes = choose_scales(self._info.montage, self._units, sample, self._override)
        self._settled = _changes(sample).size > 0
        return True

    def _scaled(self, item: FeedItem) -> FeedItem:
        if not isinstance(item, Samples):
            return item
        with np.errstate(over="ignore"):
            return replace(item, chunk=item.chunk.with_data(item.chunk.data * self._scales[:, None]))


def _changes(data: Floats) -> np.ndarray:
    return np.flatnonzero(((data[:, 1:] != data[:, :-1]) & np.isfinite(data[:, 1:])).any(axis=0))


def _after_first_change(data: Floats) -> Floats:
    """The step from a constant onto the electrodes' offsets says nothing of the signal's size."""
    changes = _changes(data)
    return data[:, changes[0] + 1 :] if changes.size else data
