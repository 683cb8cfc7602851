"""What a wearer's EEG usually looks like, learnt from a stream that is full of artifacts.

The last half minute is kept as half-second covariances, and averaged with weights that shut out the loud ones. Unlike
a running average this forgets completely, so a recording that starts inside an artifact recovers within seconds.
"""

import numpy as np

from ...dsp.chunk import Floats, Mask
from .covariances import Covariances

_BLOCKS = 56
_QUIET_QUANTILE = 0.3  # artifacts may fill two thirds of the time before they pass for background
_TOLERATED_EXCESS = 1.6  # clean blocks differ from the quiet ones by about this much, in power
_LEAST_POWER_UV2 = 1e-3
_LOUDEST_MEMORY = 30.0  # a block counts as at most this many times the background, so one jolt cannot fill the memory


class Background:
    """Every attribute has a leading axis of frequency bands."""

    def __init__(self, bands: int, channels: int) -> None:
        self._blocks = np.zeros((bands, _BLOCKS, channels, channels), dtype=np.float32)
        self._count, self._identity = 0, np.eye(channels)
        self._whitening = Covariances(channels).whitening
        self.power = np.ones((bands, channels))
        self.whiten = self.unwhiten = np.tile(self._identity, (bands, 1, 1))
        self.covariance = self.artifacts = np.zeros((bands, channels, channels))

    @property
    def maturity(self) -> float:
        """From 0 at the start toward 1."""
        return 1 - 4 / (4 + min(self._count, _BLOCKS))

    def learn(self, covariance: Floats, good: Mask, *, replace_last: bool = False) -> None:
        """Add a (bands, channels, channels) block."""
        if not (replace_last and self._count):
            self._count += 1
        self._blocks[:, (self._count - 1) % _BLOCKS] = self._with_stand_ins(covariance, good)
        blocks = self._blocks[:, : min(self._count, _BLOCKS)]
        bands, count, channels, _ = blocks.shape
        flat = blocks.reshape(bands, count, -1)

        excess = self._excess(blocks)
        trust = np.minimum(1, _TOLERATED_EXCESS / excess) ** 3
        loudness, trusted = (1 - trust) * np.minimum(1, _LOUDEST_MEMORY / excess), trust.sum(axis=1, keepdims=True)
        weights = np.array([trust / trusted, loudness / (1 + count - trusted)], dtype=np.float32).swapaxes(0, 1)
        means = (weights @ flat).reshape(bands, 2, channels, channels).astype(np.float64)
        self.covariance, self.artifacts = means[:, 0], means[:, 1]

        self.power = self.covariance.diagonal(axis1=1, axis2=2) + _LEAST_POWER_UV2
        # Shrinking keeps bridged and average-referenced input invertible, and matters more while blocks are few.
        shrinkage = 0.002 + 0.02 * channels / count**2
        ridge = shrinkage * self.power + _LEAST_POWER_UV2
        self.whiten, self.unwhiten = self._whitening(self.covariance + ridge[:, :, None] * self._identity)

    def _excess(self, blocks: Floats) -> Floats:
        """How far each block stands above the quiet ones, in plain power or in unusual directions: (bands, blocks)."""
        bands, count, channels, _ = blocks.shape
        quiet = int(_QUIET_QUANTILE * count)
        power = blocks.diagonal(axis1=2, axis2=3) + _LEAST_POWER_UV2
        plain = (power / np.partition(power, quiet, axis=1)[:, quiet, None]).sum(axis=2) / channels
        precision = (self.whiten.mT @ self.whiten).astype(np.float32).reshape(bands, -1, 1)
        unusual = np.abs(blocks.reshape(bands, count, -1) @ precision)[..., 0] + 1e-9
        scores = np.array([plain, unusual], dtype=np.float64)
        return (scores / np.partition(scores, quiet, axis=2)[:, :, quiet, None]).max(axis=0)

    def _with_stand_ins(self, covariance: Floats, good: Mask) -> Floats:
        """A dead electrode gets its neighbours' level, or its first real signal would look like an artifact."""
        if good.all():
            return covariance
        power = np.diagonal(covariance, axis1=1, axis2=2)
        typical = np.median(power[:, good] if good.any() else self.power, axis=1)
        return covariance * np.outer(good, good) + typical[:, None, None] * np.diag(~good)
