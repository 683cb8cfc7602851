"""Measures what a cleaner took out, by channel and over time, in memory that does not grow with the recording."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...dsp.chunk import Floats, Mask
from ...dsp.montage import Montage
from ..pipeline.core import Block
from .marks import Stretch

REPAIRED_UV, REPAIRED_SHARE = 10.0, 0.5  # on some channel, a block lost this much RMS, and this share of its RMS
_SHORTEST_BIN_S, _MOST_BINS = 0.25, 4000
_SHORTEST_REST_S = 0.2  # a blink crosses zero on its way, and is one repair


class Levels(NamedTuple):
    """RMS microvolts, which are NaN where there was nothing to measure."""

    filtered_uv: Floats
    clean_uv: Floats
    removed_uv: Floats


class Removal:
    def __init__(self, montage: Montage, samples: int) -> None:
        self.bin_samples = max(montage.samples(_SHORTEST_BIN_S), -(-samples // _MOST_BINS))
        self.repaired: list[Stretch] = []
        self._shortest_rest = montage.samples(_SHORTEST_REST_S)
        self._counts = np.zeros(-(-samples // self.bin_samples))
        self._energies = np.zeros((len(self._counts), len(Levels._fields), len(montage.channels)))

    def add(self, blocks: Sequence[Block]) -> None:
        starts = np.array([block.index for block in blocks])
        lengths = np.array([block.clean.shape[1] for block in blocks])
        filtered, clean = np.hstack([each.filtered for each in blocks]), np.hstack([each.clean for each in blocks])
        edges, signals = np.cumsum(lengths) - lengths, (filtered, clean, filtered - clean)
        energies = np.stack([np.add.reduceat(np.square(each, out=each), edges, axis=1).T for each in signals], axis=1)
        np.add.at(self._energies, starts // self.bin_samples, energies)
        np.add.at(self._counts, starts // self.bin_samples, lengths)
        much = energies[:, 2] > np.maximum(REPAIRED_UV**2 * lengths[:, None], REPAIRED_SHARE**2 * energies[:, 0])
        for at in np.flatnonzero(much.any(axis=1)).tolist():
            if (much[at] & blocks[at].usable).any():
                self._note_repair(int(starts[at]), int(starts[at] + lengths[at]))

    def levels(self, unusable: Sequence[Sequence[Stretch]]) -> Levels:
        """For each channel, over the time in which it was usable."""
        sound: Mask = np.ones((len(self._counts), len(unusable)), dtype=bool)
        for row, stretches in enumerate(unusable):
            for stretch in stretches:
                sound[stretch.start // self.bin_samples : -(-stretch.end // self.bin_samples), row] = False
        return Levels(*_rms((self._energies * sound[:, None]).sum(axis=0), self._counts @ sound))

    def timeline(self, most_columns: int) -> tuple[int, Floats]:
        """The samples in a column, and the RMS that was removed as (channels, columns)."""
        step = -(-len(self._counts) // most_columns)
        edges = np.arange(0, len(self._counts), step)
        removed = np.add.reduceat(self._energies[:, 2], edges).T
        return step * self.bin_samples, _rms(removed, np.add.reduceat(self._counts, edges))

    def _note_repair(self, start: int, end: int) -> None:
        if self.repaired and start - self.repaired[-1].end < self._shortest_rest:
            self.repaired[-1].end = end
        else:
            self.repaired.append(Stretch(start, end))


def _rms(energies: Floats, samples: Floats) -> Floats:
    return np.sqrt(energies / np.where(samples > 0, samples, np.nan))
