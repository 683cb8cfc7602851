"""The cleaners behind `--method`. Each is imported only when it is asked for."""

from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ..dsp.cleaners.chain import Chain
from ..dsp.errors import EegsieveError, UnsupportedMontageError
from ..dsp.montage import Montage
from ..dsp.stage import Cleaner


class _Method(NamedTuple):
    module: str
    cleaner: str
    has_network: bool = False


_CLEANERS = {
    "sieve": _Method("..models.sieve", "SieveCleaner", has_network=True),
    "regression": _Method("..dsp.cleaners.regression", "RegressionCleaner"),
    "lms": _Method("..dsp.cleaners.lms", "LmsCleaner"),
    "rls": _Method("..dsp.cleaners.rls", "RlsCleaner"),
    "kalman": _Method("..dsp.cleaners.kalman", "KalmanCleaner"),
    "wiener": _Method("..dsp.cleaners.wiener", "WienerCleaner"),
    "ica": _Method("..dsp.cleaners.ica", "IcaCleaner"),
    "cca": _Method("..dsp.cleaners.cca", "CcaCleaner"),
    "wavelet": _Method("..dsp.cleaners.wavelet", "WaveletCleaner"),
    "emd": _Method("..dsp.cleaners.emd", "EmdCleaner"),
    "wavelet-ica": _Method("..dsp.cleaners.wavelet_ica", "WaveletIcaCleaner"),
    "emd-cca": _Method("..dsp.cleaners.emd_cca", "EmdCcaCleaner"),
    "asr": _Method("..dsp.cleaners.asr", "AsrCleaner"),
    "reference": _Method("..models.reference", "ReferenceCleaner", has_network=True),
}
METHODS = (*_CLEANERS, "none")


def method_names(method: str) -> list[str]:
    """The links of a chain such as `rls,wavelet`."""
    names = [name.strip().lower() for name in method.split(",")]
    for name in names:
        if name not in METHODS:
            raise EegsieveError(
                f"There is no method {name!r}. Choose from {', '.join(METHODS)}, or chain them, as in rls,wavelet."
            )
    return names


def build_cleaner(method: str, montage: Montage, *, model: Path | None = None) -> Cleaner:
    """`model` replaces the weights of the method that runs a network."""
    cleaners = [_build(name, montage, model) for name in method_names(method) if name != "none"]
    return cleaners[0] if len(cleaners) == 1 else Chain(cleaners)


def live_warning(method: str, montage: Montage) -> str | None:
    """Why the method will not keep up with this montage live, if it will not."""
    return None


def _build(name: str, montage: Montage, model: Path | None) -> Cleaner:
    method = _CLEANERS[name]
    cleaner = getattr(import_module(method.module, __package__), method.cleaner)
    try:
        return cleaner(montage, model) if method.has_network else cleaner(montage)
    except UnsupportedMontageError as error:
        raise UnsupportedMontageError(f"The method {name} cannot run here. {error}") from error
