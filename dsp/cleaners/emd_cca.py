"""EMD splits one channel into modes, and CCA finds the muscle among them (after Sweeney, McLoone and Ward, 2013).

The modes come from one plain sift. That paper averages an ensemble of noisy ones, which is too slow to run live.
"""

from ..chunk import Floats
from ..montage import Montage
from .cca import muscle_in
from .sifting import SiftingCleaner

_LOWEST_MUSCLE_HZ = 32.0  # muscle shows above this long before it shows below
_MUSCLE_HZ = 14.0  # lower than plain CCA dares, since only windows that hold muscle are sifted; alpha is still kept


class EmdCcaCleaner(SiftingCleaner):
    def __init__(self, montage: Montage) -> None:
        super().__init__(montage, lowest_hz=_LOWEST_MUSCLE_HZ)

    def _artifact_in(self, modes: Floats, levels: Floats) -> Floats:
        return muscle_in(modes, self._rate_hz, _MUSCLE_HZ).sum(axis=0)
