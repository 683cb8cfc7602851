"""Chooses the range that each channel's 16 or 24 bits cover."""

import math

import numpy as np

from ...dsp.montage import Role
from .edf_header import number_text
from .recording import Recording

Range = tuple[float, float]

# Electrodes get a power of two, so ordinary EEG always has steps of 0.03 uV in EDF, whatever else the file holds.
_NARROWEST_UV = 1024.0
_WIDEST_FOR_A_SPIKE_UV = 8192.0  # steps of 0.25 uV; one start-up transient must not coarsen a whole channel further
_SPIKE_SHARE = 0.01
_DOUBLINGS = 14  # up to 8 V
_TRIGGER_CODES = 1 << 16  # BioSemi keeps the amplifier's state in the bits above these


class ChannelRanges:
    """One pass over a recording, to find each row's physical and digital range."""

    def __init__(self, recording: Recording, sample_bytes: int) -> None:
        rows = len(recording.units)
        self._channels = recording.montage.channels
        self._top = (1 << (8 * sample_bytes - 1)) - 1
        self._spike_limit_uv = _WIDEST_FOR_A_SPIKE_UV * 256 ** (sample_bytes - 2)
        self._low, self._high = np.zeros(rows), np.zeros(rows)
        self._whole = np.ones(rows, dtype=bool)
        self._limits_uv = _NARROWEST_UV * 2.0 ** np.arange(_DOUBLINGS)
        self._beyond = np.zeros((rows, _DOUBLINGS), dtype=int)
        self._samples = recording.samples
        for chunk in recording.chunks():
            data = np.where(np.isfinite(chunk.data), chunk.data, 0.0)
            self._low, self._high = np.minimum(self._low, data.min(axis=1)), np.maximum(self._high, data.max(axis=1))
            self._whole &= (data == np.rint(data)).all(axis=1)
            size = np.abs(data)
            for step in np.flatnonzero(self._limits_uv < size.max()):
                self._beyond[:, step] += (size > self._limits_uv[step]).sum(axis=1)

    def ranges(self, row: int) -> tuple[Range, Range]:
        """The physical range and the digital one. Whole numbers, such as trigger codes, stay exact where they fit."""
        full = (-self._top - 1, self._top)
        if self._channels[row].role is not Role.OTHER:
            limit_uv = float(self._limits_uv[self._step(row)])
            return (-limit_uv, limit_uv), (-self._top, self._top)
        low, high = float(self._low[row]), float(self._high[row])
        if self._whole[row] and full[0] <= low and high <= full[1]:
            return full, full
        if self.keeps_codes_only(row) or (self._whole[row] and low == 0 and high <= full[1] - full[0]):
            return (0, full[1] - full[0]), full
        return (_outwards(low), _outwards(high)), full

    def clipped_samples(self, row: int) -> int:
        return 0 if self._channels[row].role is Role.OTHER else int(self._beyond[row, self._step(row)])

    def keeps_codes_only(self, row: int) -> bool:
        """Whether the row is a 24-bit trigger channel, of which 16 bits can hold only the codes."""
        too_wide = max(self._high[row], -self._low[row] - 1) > self._top
        return bool(
            self._channels[row].name == "Status" and self._whole[row] and too_wide and self._top < _TRIGGER_CODES
        )

    def _step(self, row: int) -> int:
        allowed = np.where(self._limits_uv < self._spike_limit_uv, 0, _SPIKE_SHARE * self._samples)
        fitting = np.flatnonzero(self._beyond[row] <= allowed)
        return int(fitting[0]) if fitting.size else _DOUBLINGS - 1


def _outwards(value: float) -> float:
    """A number that a header can spell, and that is no nearer to zero."""
    margins = (0.0, *(max(abs(value), 1.0) * 10.0**power for power in range(-6, 1)))
    candidates = (float(number_text(value + math.copysign(margin, value))) for margin in margins)
    return next(spelt for spelt in candidates if abs(spelt) >= abs(value))
