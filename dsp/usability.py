"""Judges, hop by hop, which electrodes carry a signal that can be used.

A cleaner turns any junk into something that looks like calm EEG, so this reads what goes into it. It is far more
lenient than the grading that guards commands: blinks, clenches, slow waves and hum over EEG are all usable.
`python benchmarks/marks.py` gives how much it marks on each set of recordings.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .chunk import Chunk, Floats, Mask
from .montage import Montage, Role
from .quick_stats import median, power_taper, standard_deviation
from .stillness import Stillness
from .window import SlidingWindow

Faults: TypeAlias = tuple[str | None, ...]
"""For each channel, a key of `FAULTS`, or None if it is usable."""

FAULTS = {  # in order of precedence
    "marked": "marked as bad in the input",
    "missing": "samples are missing",
    "railed": "at the amplifier's limit",
    "flat": "flat",
    "not_worn": "no brain signal",
    "transient": "a jump of millivolts",
    "clipped": "clipped much of the time",
    "mains": "nothing but mains hum",
    "noisy": "lasting noise or drift",
}
LATENCY_S = {"railed": 0.45, "flat": 0.45, "transient": 0.2, "not_worn": 3, "clipped": 2.5, "mains": 3, "noisy": 2}
"""How long a fault may have been there when it is first reported."""

Codes: TypeAlias = NDArray[np.intp]
"""Faults as numbers, for `named`. The graver of two is the lower."""

_NAMES = (*FAULTS, None)
_CODES = {name: code for code, name in enumerate(_NAMES)}
USABLE = _CODES[None]

# The limits lie between 20 public sets of worn electrodes and a BrainAccess MINI off the head or badly seated.
_STUCK_S = 0.3  # a blink may clip for 0.2 s
_RAIL_UV = 500.0  # a value that is stuck this far from zero is the end of an amplifier's range
_TRANSIENT_UV = 3000.0  # blinks and clenches stay under 1.5 mV
_SETTLED_UV, _SETTLED_UV_PER_S = 500.0, 400.0
_SILENT_UV = 0.8  # from 4 to 30 Hz; worn electrodes have 1.6 uV and more
_FAINT_UV, _FAINT_WHITE_UV = 2.0, 3.2  # worn electrodes under strong hum have 3.3 uV and more
_WHITE_RATIO = 1.65  # of 4-30 Hz to 30-45 Hz; white noise gives 1.3
_ALIKE_UV, _ALIKE_SHARE = 0.45, 0.01  # open inputs lie 0.2 uV from their median; worn ones, 0.8 uV and 2.7% or more
_CLIPPED_SHARE = 0.35  # a run of hard blinks clips a quarter of the time on a Muse
_HUM_OVER_FAINT, _LARGEST_HUM_UV = 20.0, 10_000.0  # EEG was sound under 3,300 uV of hum
_NOISY_UV, _HISS_UV, _DRIFT_UV_PER_S = 300.0, 100.0, 2500.0  # non-stop blinks reach 230 uV, and clenches 60 of hiss
_SCALES = {Role.EEG: 1.0, Role.EOG: 3.0}  # other electrodes have no upper limit
_LASTING = ("not_worn", "clipped", "mains", "noisy")
_VOTES, _VOTES_NEEDED = 6, 4  # one each half second, on the latest second
# A window is a second long, so a bin's number is its frequency. The bands: rhythms, above them, hiss, and either mains.
_BINS = 63
_BANDS = np.array(
    [[low <= hz < high for low, high in ((4, 30), (30, 45), (20, 45), (48, 53), (58, 63))] for hz in range(_BINS)],
    dtype=float,
)


class Usability:
    """`marked` are the electrodes that the user has declared bad."""

    def __init__(self, montage: Montage, marked: Mask) -> None:
        count, self._second = len(montage.channels), montage.samples(1)
        self._is_eeg = np.array([channel.role is Role.EEG for channel in montage.channels])
        self._scale = np.array([_SCALES.get(channel.role, np.inf) for channel in montage.channels])
        self._transient_uv = _TRANSIENT_UV * self._scale
        self._longest_still = montage.samples(_STUCK_S)
        self._raw, self._filtered = SlidingWindow(count, self._second), SlidingWindow(count, self._second)
        halves = np.array([self._second // 2, self._second - self._second // 2])
        self._slope = np.repeat([-2, 2] / halves, halves)  # per second, from the mean of one half to that of the other
        self._marked = np.where(marked, _CODES["marked"], USABLE)
        self._lasting = self._marked
        self._sudden = np.full(count, USABLE)
        self._votes = np.zeros((_VOTES, len(_LASTING), count), dtype=bool)
        self._stillness = Stillness(count)
        self._earlier_output: Floats = np.zeros((count, 1))
        self._upset = np.zeros(count, dtype=bool)  # since the last vote
        self._seen = self._judged = 0

    def process(self, raw: Chunk, filtered: Floats, output: Floats) -> Codes:
        """`filtered` is the hop from 1 Hz up and without mains, and `output` the hop through the user's filters."""
        if raw.samples:
            self._raw.push(raw.data)
            self._filtered.push(filtered)
            self._seen += raw.samples
            if self._seen >= self._second + self._judged * self._second // 2:
                self._vote()
                self._release_settled(output)
            self._watch(raw.data, filtered)
        codes = np.minimum(self._lasting, self._sudden)
        if np.count_nonzero(raw.good) == len(codes):
            return codes
        return np.minimum(codes, np.where(raw.good, USABLE, _CODES["missing"]))

    def _watch(self, raw: Floats, filtered: Floats) -> None:
        if not self._stillness.push(raw) and np.vdot(filtered, filtered) <= _TRANSIENT_UV**2:
            return
        stuck = self._stillness.samples >= self._longest_still
        jumped = np.abs(filtered).max(axis=1) > self._transient_uv
        if (stuck | jumped).any():
            self._upset |= stuck | jumped
            self._sudden[jumped] = _CODES["transient"]
            self._sudden[stuck] = np.where(np.abs(raw[stuck, 0]) > _RAIL_UV, _CODES["railed"], _CODES["flat"])

    def _release_settled(self, output: Floats) -> None:
        """A step rings in the high-pass: for a second at 1 Hz, and for minutes at 0.01 Hz."""
        earlier, self._earlier_output = self._earlier_output, output
        if not np.count_nonzero(self._sudden < USABLE):
            return
        level_uv = output.mean(axis=1)
        slope = 2 * np.abs(level_uv - earlier.mean(axis=1))
        peak_uv = np.abs(self._filtered.data[:, self._second // 2 :]).max(axis=1)
        excess = np.maximum.reduce([peak_uv / _SETTLED_UV, slope / _SETTLED_UV_PER_S, np.abs(level_uv) / _TRANSIENT_UV])
        self._sudden[(excess < self._scale) & ~self._upset] = USABLE
        self._upset[:] = False

    def _vote(self) -> None:
        """A fault of contact lasts, and a blink does not, so each must show in most of the last few seconds."""
        raw, filtered = self._raw.data, self._filtered.data
        spectra = np.fft.rfft(np.array([raw - raw[:, :1], filtered]) * power_taper(self._second))[..., :_BINS]
        before, after = np.sqrt((spectra.real**2 + spectra.imag**2) @ _BANDS[: spectra.shape[2]])
        (rhythm, high, hiss), hum = after[:, :3].T, before[:, 3:].max(axis=1)
        faint = rhythm < np.where(rhythm < _WHITE_RATIO * high, _FAINT_WHITE_UV, _FAINT_UV)
        only_hum = hum > np.where(faint, _HUM_OVER_FAINT * np.maximum(rhythm, _SILENT_UV), _LARGEST_HUM_UV)
        moving = self._stillness.samples < self._longest_still
        alike = _alike(spectra[1, :, 4:30], rhythm, moving & self._is_eeg)
        at_extreme = (raw == raw.max(axis=1, keepdims=True)) | (raw == raw.min(axis=1, keepdims=True))
        clipped = at_extreme.sum(axis=1) > _CLIPPED_SHARE * self._second
        drift, swing = np.abs(raw @ self._slope), standard_deviation(filtered)
        excess = np.maximum(swing / _NOISY_UV, np.maximum(hiss / _HISS_UV, drift / _DRIFT_UV_PER_S))
        found = {
            "not_worn": self._is_eeg & (alike | ((rhythm < _SILENT_UV) & ~only_hum & ~clipped)),
            "clipped": clipped,
            "mains": self._is_eeg & only_hum & ~alike,
            "noisy": excess > self._scale,
        }
        votes = self._votes[self._judged % _VOTES] = np.array([found[fault] for fault in _LASTING]) & moving
        self._judged += 1
        if not np.count_nonzero(self._votes):
            self._lasting = self._marked
            return
        # Votes for several faults add up, since a loose electrode shows now one and now another.
        lasting = self._votes.any(axis=1).sum(axis=0) >= _VOTES_NEEDED
        lasting |= votes.any(axis=0) & (np.minimum(self._lasting, self._sudden) < USABLE)
        if self._judged == 1:  # a headset that lies on the desk is known from its first second
            lasting |= found["not_worn"] & moving
        codes = np.array([_CODES[fault] for fault in _LASTING])[self._votes.sum(axis=0).argmax(axis=0)]
        self._lasting = np.minimum(self._marked, np.where(lasting, codes, USABLE))


def _alike(spectra: NDArray[np.complexfloating], rms_uv: Floats, rows: Mask) -> Mask:
    """Off the head, most inputs show the same thing: whatever the reference lead picks up."""
    if (count := np.count_nonzero(rows)) < 2:
        return np.zeros_like(rows)
    parts = np.concatenate([spectra.real, spectra.imag], axis=1)
    apart = parts - median(parts[rows])
    apart_uv = np.sqrt(np.vecdot(apart, apart))
    alike = rows & (apart_uv < np.maximum(_ALIKE_UV, _ALIKE_SHARE * rms_uv))
    return alike & (np.count_nonzero(alike) >= max(2, count / 2))


def named(codes: Codes) -> Faults:
    return tuple(map(_NAMES.__getitem__, codes.tolist()))
