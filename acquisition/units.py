"""From stored values to microvolts: by the declared unit where the signal bears it out, else by the signal's size."""

import re
from collections.abc import Sequence

import numpy as np

from ..dsp.chunk import Floats
from ..dsp.montage import Montage

_PREFIXES = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "µ": 1.0, "μ": 1.0, "micro": 1.0, "n": 1e-3, "nano": 1e-3}
_VOLTAGE = re.compile(r"(\d*\.?\d+(?:e-?\d+)?)?\s*(|m|milli|[uµμ]|micro|n|nano)[ -]?(?:v|volts?)")
_POWERS_OF_TEN = {"-3": 1e3, "-6": 1.0, "-9": 1e-3}  # as MNE-LSL writes units; its "0" may mean volts or nothing
_SAYS_NOTHING = re.compile(r"|0|\?+|-+|unknown|none|n/?a|a\.?u\.?|raw|adc|lsb|bits?|counts?")
_GUESSES = {"uV": 1.0, "mV": 1e3, "V": 1e6}
_LAG_S = 0.025  # a change over this time ignores offset and drift, and hardly depends on the rate
# Below is the noise of any amplifier, and above is its whole input range. Between, a declared unit is believed.
_PLAUSIBLE_UV = (0.2, 5e5)
_TYPICAL_UV = 50.0


def microvolts_per(unit: str) -> float | None:
    """The microvolts in one `unit`, such as `mV`, `microvolts` or `0.51uV`. None when it names no voltage."""
    text = unit.strip().lower()
    if match := _VOLTAGE.fullmatch(text):
        return float(match[1] or 1) * _PREFIXES[match[2]] or None
    return _POWERS_OF_TEN.get(text)


def measures_something_else(unit: str) -> bool:
    """Whether a unit rules out an electrode, as `DegC` and `pct` do, and a missing one does not."""
    return microvolts_per(unit) is None and not _SAYS_NOTHING.fullmatch(unit.strip().lower())


def choose_scales(
    montage: Montage, units: Sequence[str], sample: Floats, override: str | None = None
) -> tuple[Floats, list[str]]:
    """The factor that takes each row to microvolts, and notes on what was inferred. Rows of role OTHER get 1.

    `units` are as declared, one a row. `sample` is stored values as (channels, samples): a quarter of a second will do.
    """
    scales, notes = np.ones(len(units)), []
    rows = montage.electrodes
    if override is not None:
        scales[rows] = microvolts_per(override)
        return scales, notes
    by_declared: dict[float | None, list[int]] = {}
    for row in rows:
        by_declared.setdefault(microvolts_per(units[row]), []).append(row)
    for declared, group in by_declared.items():
        guess = _better_unit(_typical_change(sample[group], montage.rate_hz), declared or 1.0)
        scales[group] = _GUESSES[guess] if guess else declared or 1.0
        whose = "" if group == rows else f" for {', '.join(montage.names[row] for row in group)}"
        if declared is None:
            notes.append(f"No unit is given{whose}, so the values are taken as {guess or 'uV'}. --unit overrides this.")
        elif guess:
            notes.append(
                f"The unit{whose} is given as {units[group[0]]}, but no EEG is of that size, so the values are taken "
                f"as {guess}. --unit overrides this."
            )
    return scales, notes


def _typical_change(sample: Floats, rate_hz: float) -> float:
    """The median change of the median live channel, or 0 when all are flat."""
    lag = max(1, min(round(_LAG_S * rate_hz), sample.shape[1] // 2))
    with np.errstate(invalid="ignore", over="ignore"):
        changes = np.abs(sample[:, lag:].astype(float) - sample[:, :-lag])
    moving = [row[np.isfinite(row) & (row > 0)] for row in changes]
    sizes = [np.median(row) for row in moving if row.size]
    return float(np.median(sizes)) if sizes else 0.0


def _better_unit(size: float, scale: float) -> str | None:
    low, high = _PLAUSIBLE_UV
    if low <= size * scale <= high:
        return None
    fitting = [unit for unit, guess in _GUESSES.items() if low <= size * guess <= high]
    return min(fitting, key=lambda unit: abs(np.log(size * _GUESSES[unit] / _TYPICAL_UV)), default=None)
