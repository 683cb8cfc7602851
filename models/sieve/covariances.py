"""The linear algebra that the spatial filters share, done in the fastest way for the number of channels."""

import numpy as np

from ...dsp.chunk import Floats

_LAPACK_FROM = 24  # channels: from here on, its routines for triangles are several times as fast as NumPy's


def covariance_of(snapshots: Floats) -> Floats:
    """In double precision, or a loud direction would drown the faint ones."""
    snapshots = snapshots.astype(np.float64)
    return snapshots @ snapshots.mT


class Covariances:
    """Each method takes a stack of symmetric (channels, channels) matrices."""

    def __init__(self, channels: int) -> None:
        self._shape = (-1, channels, channels)
        self._identity, self._single_identity = np.eye(channels), np.eye(channels, dtype=np.float32)
        self._lapack = None
        if channels >= _LAPACK_FROM:
            from scipy.linalg import get_lapack_funcs  # slow to import

            self._lapack = get_lapack_funcs(("potrf", "trtri"), dtype=np.float64)

    def whitening(self, covariance: Floats) -> tuple[Floats, Floats]:
        """The matrices that whiten, and those that undo it."""
        unwhiten = np.linalg.cholesky(covariance)
        if not self._lapack:
            return np.linalg.inv(unwhiten), unwhiten
        _, invert = self._lapack
        whiten = [invert(each.T)[0].T for each in unwhiten.reshape(self._shape)]
        return np.reshape(whiten, unwhiten.shape), unwhiten

    def wiener_gains(self, ratio: Floats) -> Floats:
        """Each eigenvalue x becomes x/(1 + x), with no eigendecomposition. The result is in single precision."""
        # The trace's share keeps this invertible when an electrode jumps by volts.
        raised = ratio * (1 / (1 + 1e-13 * ratio.trace(axis1=-2, axis2=-1)[..., None, None]))
        raised += self._identity
        if not self._lapack:
            return self._single_identity - np.linalg.inv(raised).astype(np.float32)
        (factorise, invert), roots = self._lapack, np.empty(raised.shape, dtype=np.float32)
        for each, root in zip(raised.reshape(self._shape), roots.reshape(self._shape), strict=True):
            root[:] = invert(factorise(each.T, overwrite_a=True)[0], overwrite_c=True)[0].T
        return self._single_identity - roots.mT @ roots
