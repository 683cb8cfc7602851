"""What one second of signal says about each electrode's contact."""

from dataclasses import dataclass

import numpy as np

from .chunk import Floats, Mask

BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}


class Spectrum:
    """The Hann periodogram of (channels, samples)."""

    def __init__(self, data: Floats, rate_hz: float) -> None:
        samples = data.shape[1]
        taper = np.hanning(samples)
        self._hz = np.fft.rfftfreq(samples, 1 / rate_hz)
        transform = np.fft.rfft((data - data.mean(axis=1, keepdims=True)) * taper)
        self._power = 2 * np.abs(transform) ** 2 / (samples * (taper @ taper))

    def power_uv2(self, low_hz: float, high_hz: float) -> Floats:
        return self._power[:, (self._hz >= low_hz) & (self._hz < high_hz)].sum(axis=1)

    def rms_uv(self, low_hz: float, high_hz: float) -> Floats:
        return np.sqrt(self.power_uv2(low_hz, high_hz))


@dataclass(frozen=True)
class Measures:
    """One value per channel. None depends on the electrode's offset."""

    rms_uv: Floats
    rhythm_uv: Floats
    """6-30 Hz, where a living scalp is never silent."""
    hiss_uv: Floats
    """15-45 Hz: above blinks and alpha."""
    mains_uv: Floats
    drift_uv: Floats
    """The range of the unfiltered level."""
    clipped_share: Floats
    white: Mask
    """Slow waves are no stronger than fast ones, which is never so of resting EEG."""
    bands_uv2: dict[str, Floats]

    @classmethod
    def from_second(cls, raw: Floats, filtered: Floats, rate_hz: float) -> "Measures":
        before, after = Spectrum(raw, rate_hz), Spectrum(filtered, rate_hz)
        # A tenth of a second holds whole cycles of either mains frequency, so its mean is free of both.
        levels = np.stack([tenth.mean(axis=1) for tenth in np.array_split(raw, 10, axis=1)], axis=1)
        at_extreme = (raw == raw.max(axis=1, keepdims=True)) | (raw == raw.min(axis=1, keepdims=True))
        return cls(
            rms_uv=filtered.std(axis=1),
            rhythm_uv=after.rms_uv(6, 30),
            hiss_uv=after.rms_uv(15, 45),
            mains_uv=np.maximum(before.rms_uv(48, 53), before.rms_uv(58, 63)),
            drift_uv=np.ptp(levels, axis=1),
            clipped_share=at_extreme.mean(axis=1),
            white=after.power_uv2(2, 12) < 1.5 * after.power_uv2(25, 45),
            bands_uv2={name: after.power_uv2(*edges) for name, edges in BANDS_HZ.items()},
        )


def spread_uv(filtered: Floats) -> float:
    """How much a typical channel differs from the others: the median RMS about the channels' median."""
    return float(np.median((filtered - np.median(filtered, axis=0)).std(axis=1)))
