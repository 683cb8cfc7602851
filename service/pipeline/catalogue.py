"""Every cleaning method: its wording, source, needs, cost and parameters. Nothing here imports a cleaner.

The default thresholds, LMS step and Kalman drift were set on semi-synthetic signal.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from ...dsp.errors import UnsupportedMontageError
from ...dsp.montage import Montage, Role
from .parameters import ByRate, Condition, Parameter

Values = Mapping[str, Any]
Need = Callable[[Montage, Values], str | None]
"""Says why a montage will not do, if it will not."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """`cleaner` is the path of a class, which takes the montage and then every parameter by name.

    One that `has_network` takes the montage, the model's path and the filters. `departure` says how the defaults differ
    from the paper. `cost_ms` is CPU time for a second of one channel full of artifact, on an ordinary core: a fixed
    part, and a part for each kHz of the rate. `cost_factor` is how the parameters multiply it.
    """

    cleaner: str
    title: str
    family: str
    summary: str
    citation: str | None = None
    departure: str | None = None
    parameters: tuple[Parameter, ...] = ()
    needs: Need | None = None
    has_network: bool = False
    cost_ms: tuple[float, float] = (0.1, 0.1)
    cost_factor: Callable[[Values], float] = lambda values: 1


def _reference_channels(montage: Montage, values: Values) -> str | None:
    wanted = values["reference"]
    if {montage.channels[row].role for row in montage.electrodes} - {Role.EEG} and wanted == "all":
        return None
    if any(channel.role == wanted for channel in montage.channels):
        return None
    kind = "EOG or EMG" if wanted == "all" else wanted.upper()
    example = {"emg": 'T7 = "emg"', "ecg": 'ECG = "ecg"'}.get(wanted, 'Fp1 = "eog"')
    return (
        f"It needs an {kind} channel, and there is none. Give a channel that role under [roles] in the "
        f"config (such as {example}), or use a method that needs none, such as sieve."
    )


def _several(count: int, kind: str) -> str | None:
    fix = "Use a method that works on one channel, such as sieve."
    return f"It needs at least 2 {kind}, and there is only one. {fix}" if count < 2 else None


@lru_cache(maxsize=4)
def _thesis_rig(montage: Montage) -> str | None:
    """The cleaner is asked. It refuses before it loads its network, so only a rig that fits pays for that, once."""
    from ...models.reference import ReferenceCleaner

    try:
        ReferenceCleaner(montage)
    except UnsupportedMontageError as error:
        return str(error)
    return None


def _sifting_cost(values: Values) -> float:
    sifts = {"fixed": values["sifts"], "sd": 3, "rilling": 25}[values["stop"]]  # rough counts for the criteria
    return values["ensemble"] * values["modes"] * sifts / 18


_REFERENCE = Parameter("reference", "The role of the channels to subtract", "all", words=("all", "eog", "emg", "ecg"))
_TAPS = Parameter("taps", "Weights for each reference channel", 3, (1, 64))
_BLOCK = Parameter("block_s", "Waits for blocks this long, in seconds; 0 for none", 0.0, (0.0, 10.0))
_GATE = Parameter("threshold", "Times the background's power, above which signal is removed", 6.0, (0.0, 1000.0))
# Artifacts are large, so they lie in the first principal axes; 30 s gives about 20 samples for each unmixing weight.
_ICA = (
    Parameter("components", "The most components to separate", 20, (1, 256)),
    Parameter("memory_s", "Seconds of the past to fit on", 30.0, (1.0, 300.0)),
)
_WAVELETS = ("haar", *(f"db{n}" for n in range(1, 11)), *(f"sym{n}" for n in range(2, 11)))
_THRESHOLDING = (
    Parameter("wavelet", "The wavelet", "sym4", words=(*_WAVELETS, *(f"coif{n}" for n in range(1, 6)))),
    replace(_GATE, meaning=f"{_GATE.meaning}; or a published rule", words=("universal", "sure")),
    Parameter(
        "mode",
        "Removes a large coefficient whole (hard), or only its excess (soft)",
        "hard",
        words=("hard", "soft"),
        only_with=Condition("threshold=universal or threshold=sure", lambda each: isinstance(each["threshold"], str)),
    ),
)
_SIFTING = (
    # Each mode is about an octave below the last, so six reach from 100 Hz to a blink.
    Parameter("modes", "The most modes to take from a window", 6, (1, 12)),
    Parameter("stop", "The criterion that ends a mode's sifting", "fixed", words=("fixed", "sd", "rilling")),
    Parameter(
        "sifts",
        "Sifts of each mode",
        3,
        (1, 50),
        only_with=Condition("stop=fixed", lambda each: each["stop"] == "fixed"),
    ),
    Parameter(
        "sd",
        "Ends the sifting when one changes a mode's energy by a smaller share",
        0.2,  # Huang and others
        (0.001, 1.0),
        only_with=Condition("stop=sd", lambda each: each["stop"] == "sd"),
    ),
    Parameter("ensemble", "Noisy copies whose modes are averaged; 1 for plain EMD", 1, (1, 200)),
    Parameter(
        "noise",
        "The SD of the added noise, over the signal's",
        0.2,  # Wu and Huang
        (0.01, 2.0),
        only_with=Condition("an ensemble of 2 or more", lambda each: each["ensemble"] > 1),
    ),
)
# 28 Hz is an autocorrelation of 0.76 at a rate of 250 Hz.
_MUSCLE = Parameter("muscle_hz", "A source less autocorrelated than a sinusoid this fast is muscle", 28.0, (5.0, 50.0))

_NETWORKS, _ADAPTIVE = "Trained networks", "With EOG, EMG or ECG channels"
_SINGLE, _SPATIAL = "Each channel by itself", "Across channels"

CATALOGUE = {
    "sieve": Method(
        cleaner="models.sieve.cleaner.SieveCleaner",
        title="Sieve",
        family=_NETWORKS,
        summary="Removes eye and muscle artifacts on any montage, by adaptive spatial filters and a small network.",
        has_network=True,
        cost_ms=(1.5, 0.1),
    ),
    "regression": Method(
        cleaner="dsp.cleaners.adaptive.RegressionCleaner",
        title="Regression",
        family=_ADAPTIVE,
        summary="Subtracts the least-squares fit of the EOG, EMG and ECG channels.",
        citation="Gratton, Coles and Donchin 1983",
        departure="The fit is updated as the signal arrives, and no evoked response is set aside before it.",
        parameters=(
            _REFERENCE,
            Parameter("memory_s", "Seconds over which the past fades from the fit", 60.0, (0.0, 86400.0)),
            _BLOCK,
        ),
        needs=_reference_channels,
    ),
    "lms": Method(
        cleaner="dsp.cleaners.adaptive.LmsCleaner",
        title="Normalised LMS",
        family=_ADAPTIVE,
        summary="Cancels what the EOG, EMG and ECG channels record, by a normalised least-mean-squares filter.",
        citation="Widrow et al. 1975",
        departure="The step is normalised, and a large regulariser slows learning while the reference channels rest.",
        parameters=(
            _REFERENCE,
            _TAPS,
            # Any faster, and the filter follows the EEG itself. From 2 it diverges.
            Parameter("step", "The step, per sample", ByRate("10 / rate", lambda rate_hz: 10 / rate_hz), (1e-6, 1.9)),
            Parameter("epsilon", "Added to each input's power in normalising, in uV^2", 2500.0, (1e-9, 1e9)),
        ),
        needs=_reference_channels,
    ),
    "rls": Method(
        cleaner="dsp.cleaners.adaptive.RlsCleaner",
        title="Recursive least squares",
        family=_ADAPTIVE,
        summary="Cancels what the EOG, EMG and ECG channels record, by a recursive least-squares filter.",
        citation="He, Wilson and Russell 2004",
        departure="The weights start with as much evidence for zero as a second of resting signal gives.",
        parameters=(
            _REFERENCE,
            _TAPS,
            Parameter(
                "forgetting",
                "The forgetting factor, per sample",
                # A minute spans several blinks, so that their coupling is not forgotten between them.
                ByRate("1 - 1 / (60 x rate)", lambda rate_hz: 1 - 1 / round(60 * rate_hz)),
                (0.9, 1.0),
            ),
            Parameter(
                "delta",
                "The inputs' correlation matrix starts at this times the identity, in uV^2",
                ByRate("1000 x rate", lambda rate_hz: 1000 * rate_hz),
                (1e-6, 1e9),
            ),
        ),
        needs=_reference_channels,
    ),
    "kalman": Method(
        cleaner="dsp.cleaners.adaptive.KalmanCleaner",
        title="Kalman filter",
        family=_ADAPTIVE,
        summary="Tracks how the EOG, EMG and ECG channels reach each electrode, and subtracts that.",
        citation="Kalman 1960",
        departure="It learns mostly while a reference channel is active.",
        parameters=(_REFERENCE, Parameter("drift", "The variance that a coupling gains in a second", 1e-4, (0.0, 1.0))),
        needs=_reference_channels,
    ),
    "wiener": Method(
        cleaner="dsp.cleaners.wiener.WienerCleaner",
        title="Wiener filter",
        family=_SINGLE,
        summary="Turns each octave down while it is far above the channel's background.",
        citation="Wiener 1949",
        departure="The EEG's spectrum is the last 30 s's median, and a threshold above 0 gates the gain.",
        parameters=(_GATE,),
        cost_ms=(0.1, 0.3),
    ),
    "ica": Method(
        cleaner="dsp.cleaners.ica.IcaCleaner",
        title="Independent components",
        family=_SPATIAL,
        summary="Removes whole the independent components that look like eyes or muscle.",
        citation="Jung et al. 2000; FastICA, Hyvarinen 1999",
        departure="It refits FastICA every 4 s, and chooses the components by rule and not by eye.",
        parameters=(*_ICA, _BLOCK),
        needs=lambda montage, _: _several(len(montage.electrodes), "channels"),
    ),
    "cca": Method(
        cleaner="dsp.cleaners.cca.CcaCleaner",
        title="Canonical correlation",
        family=_SPATIAL,
        summary="Removes muscle, as the sources with the least autocorrelation.",
        citation="De Clercq et al. 2006",
        departure="It works on a sliding window, and chooses the sources by a fixed limit and not by eye.",
        parameters=(_MUSCLE, Parameter("window_s", "Seconds to separate at once", 2.0, (1.0, 10.0))),
        needs=lambda montage, _: _several(len(montage.electrodes), "channels"),
        cost_ms=(0.3, 0.1),
        cost_factor=lambda values: values["window_s"] / 2,
    ),
    "wavelet": Method(
        cleaner="dsp.cleaners.wavelet.WaveletCleaner",
        title="Wavelet thresholding",
        family=_SINGLE,
        summary="Removes the wavelet coefficients that are far above their scale's background.",
        citation="Donoho and Johnstone 1994, 1995",
        departure="Each scale's noise level is from the last 30 s, and a numeric threshold is eegsieve's own gate.",
        parameters=_THRESHOLDING,
        cost_ms=(0.3, 1.3),
    ),
    "emd": Method(
        cleaner="dsp.cleaners.emd.EmdCleaner",
        title="Empirical mode decomposition",
        family=_SINGLE,
        summary="Removes the empirical modes that are far above the channel's background.",
        citation="Huang et al. 1998; ensemble, Wu and Huang 2009",
        departure="It sifts 1 s windows, and eegsieve's own gate chooses what to remove of each mode.",
        parameters=(replace(_GATE, default=5.5), *_SIFTING),
        cost_ms=(13, 10),
        cost_factor=_sifting_cost,
    ),
    "wavelet-ica": Method(
        cleaner="dsp.cleaners.ica.WaveletIcaCleaner",
        title="Wavelet ICA",
        family=_SPATIAL,
        summary="Separates three wavelet bands by ICA, and removes a component only while it is large.",
        citation="Mammone, La Foresta and Morabito 2012; Castellanos and Makarov 2006",
        departure="Components are judged by size, not kurtosis or entropy; a numeric threshold is eegsieve's own gate.",
        parameters=(*_ICA, *_THRESHOLDING),
        cost_ms=(0.4, 1.2),
    ),
    "emd-cca": Method(
        cleaner="dsp.cleaners.emd.EmdCcaCleaner",
        title="EMD with CCA",
        family=_SINGLE,
        summary="Removes muscle, by canonical correlation among each channel's empirical modes.",
        citation="Sweeney, McLoone and Ward 2013",
        departure="It sifts only the 1 s windows that are loud above 32 Hz, and has no ensemble unless one is set.",
        # Lower than plain CCA dares, since only windows that hold muscle are sifted. Alpha is still kept.
        parameters=(replace(_GATE, default=5.0), *_SIFTING, replace(_MUSCLE, default=13.5)),
        cost_ms=(13, 10),
        cost_factor=_sifting_cost,
    ),
    "asr": Method(
        cleaner="dsp.cleaners.asr.AsrCleaner",
        title="Artifact subspace reconstruction",
        family=_SPATIAL,
        summary="Rebuilds the principal components that far exceed their calibration from the others.",
        citation="Mullen et al. 2015",
        departure="It calibrates on the clean parts of the signal's first 10, 30 and 60 s, not on a recording of rest.",
        parameters=(
            # The low end of what Chang and others (2020) recommend.
            Parameter("cutoff", "Standard deviations of the calibration, above which to rebuild", 20.0, (1.0, 1000.0)),
            Parameter("window_s", "Seconds of signal in each covariance", 0.5, (0.25, 2.0)),
            Parameter("max_dims", "The largest share of the components to rebuild, plus one", 0.66, (0.05, 0.95)),
        ),
        needs=lambda montage, _: _several(len(montage.rows(Role.EEG)), "EEG channels"),
        cost_ms=(3, 0.1),
    ),
    "reference": Method(
        cleaner="models.reference.ReferenceCleaner",
        title="Reference CNN-LSTM",
        family=_NETWORKS,
        summary="Removes jaw clenches by a thesis's network, which needs Fp1, an EOG and three EMG channels.",
        citation="a doctoral thesis of the Warsaw University of Technology",
        departure="The shipped weights were trained on public recordings, not on the thesis's.",
        needs=lambda montage, _: _thesis_rig(montage),
        has_network=True,
        cost_ms=(13, 0.1),
    ),
    "none": Method(
        cleaner="", title="Filters only", family="No cleaning", summary="Only filters the signal.", cost_ms=(0, 0)
    ),
}
