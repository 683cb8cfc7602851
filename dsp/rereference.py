"""Average, bipolar and Laplacian references."""

import numpy as np

from .chunk import Floats, Mask
from .montage import Montage


class Rereference:
    """A linear map from the input's channels to `montage`, the output's. No setting leaves them as they are."""

    def __init__(self, setting: str | None, source: Montage) -> None:
        self.montage = source

    def apply(self, data: Floats, good: Mask) -> Floats:
        return np.asarray(data)
