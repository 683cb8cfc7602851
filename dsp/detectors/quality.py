"""Grades each electrode, and says whether the headset can be trusted to give commands.

A fault of contact lasts, and a blink or a clench does not, so most faults must show in most of the recent seconds.
Two need no patience, and are checked at every hop: a signal that stops moving, and a jolt larger than any body makes.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..chunk import Chunk, Floats, Mask
from ..event import Event
from ..montage import Montage, Role
from ..quick_stats import centred, median, power_taper, standard_deviation
from ..stillness import Stillness
from ..window import SlidingWindow

BANDS_HZ = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)}


# Limits are set against 17 public sets of worn electrodes, and a BrainAccess MINI off the head and badly seated.
_STUCK_S = 0.3  # coarse converters repeat a value for a few samples, and a blink may clip for 0.2 s
_RAIL_UV = 500.0  # a value stuck this far from zero is the end of an amplifier's range
_JOLT_UV = 3000.0  # blinks and clenches stay under 1.5 mV
_RECOVERY_S = 1.5  # the high-pass rings this long after a step
_FLAT_UV = 0.1  # below any amplifier's own noise
_CLIPPED_SHARE = 0.5
_SILENT_UV = 1.0  # worn electrodes: 1.6 uV and more in 199 of 200 stretches
_ALIKE_UV, _ALIKE_SHARE = 0.6, 0.005  # open inputs differ by 0.2-0.4 uV; the closest worn pair, by 1.5 uV
_HUM_OVER_SIGNAL = 10.0
_MAINS_FAIR_UV, _MAINS_BAD_UV = 50.0, 20_000.0  # the notch left usable EEG under 3,300 uV, the most seen when worn
_DRIFT_FAIR_UV, _DRIFT_BAD_UV = 800.0, 2500.0  # worn and settled: under 400 uV in a second
_SWING_FAIR_UV, _SWING_BAD_UV = 120.0, 250.0  # non-stop hard blinking reaches 230 uV RMS
_HISS_FAIR_UV, _HISS_BAD_UV = 15.0, 40.0
_EOG_SCALE = 3.0  # leads beside the eyes see them this much larger
_SHORT_S, _LONG_S = 5, 10  # the long memory outlasts a held clench
_MOST_BAD_SHARE = 0.25  # more than this, and the headset itself is loose
_TRUST_AFTER_S = 2.0
_PROBATION_PER_LOOSE_S, _LONGEST_PROBATION_S = 2, 20  # a loose electrode has calm spells: it must outlast them

ADVICE = {
    "flat": "No signal. Check that the lead is plugged in and the channel is switched on.",
    "railed": "The amplifier is at its limit. Part the hair and press the electrode onto the skin, or add gel.",
    "not_worn": "No brain signal. Put the headset on, and check the reference and ground electrodes.",
    "mains": "Strong mains hum. Improve this electrode's contact and the ground's, and move away from power cables.",
    "drifting": "The contact is still changing. Let the electrode settle; if this lasts, seat it again.",
    "noisy": "Large or fast noise. Keep still and relax the face; if this lasts, seat the electrode and fix its lead.",
}


class Spectrum:
    """The Hann periodogram of (channels, samples)."""

    def __init__(self, data: Floats, rate_hz: float) -> None:
        self._bin_hz = rate_hz / data.shape[1]
        self._power = np.abs(np.fft.rfft(centred(data) * power_taper(data.shape[1]))) ** 2

    def power_uv2(self, low_hz: float, high_hz: float) -> Floats:
        return self._power[:, math.ceil(low_hz / self._bin_hz) : math.ceil(high_hz / self._bin_hz)].sum(axis=1)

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
    hum_only: Mask
    """Hum dwarfs the rest, and slow waves are no stronger than fast ones, which is never so of resting EEG."""
    bands_uv2: dict[str, Floats]

    @classmethod
    def from_second(cls, raw: Floats, filtered: Floats, rate_hz: float) -> "Measures":
        before, after = Spectrum(raw, rate_hz), Spectrum(filtered, rate_hz)
        # A tenth of a second holds whole cycles of either mains frequency, so its mean is free of both.
        edges = np.arange(11) * raw.shape[1] // 10
        levels = np.add.reduceat(raw, edges[:-1], axis=1) / np.diff(edges)
        at_extreme = (raw == raw.max(axis=1, keepdims=True)) | (raw == raw.min(axis=1, keepdims=True))
        rms_uv, mains_uv = standard_deviation(filtered), np.maximum(before.rms_uv(48, 53), before.rms_uv(58, 63))
        is_white = after.power_uv2(2, 12) < 1.5 * after.power_uv2(25, 45)
        return cls(
            rms_uv=rms_uv,
            rhythm_uv=after.rms_uv(6, 30),
            hiss_uv=after.rms_uv(15, 45),
            mains_uv=mains_uv,
            drift_uv=np.ptp(levels, axis=1),
            clipped_share=at_extreme.sum(axis=1) / raw.shape[1],
            hum_only=is_white & (mains_uv > _HUM_OVER_SIGNAL * rms_uv),
            bands_uv2={name: after.power_uv2(*edges) for name, edges in BANDS_HZ.items()},
        )


def spread_uv(filtered: Floats) -> float:
    """How much a typical channel differs from the others: the median RMS about the channels' median."""
    return float(median(standard_deviation(filtered - median(filtered))))


@dataclass(frozen=True)
class _Fault:
    grade: str
    reason: str
    rows: Mask


class QualityMonitor:
    """`good` marks the electrodes not graded bad. `trusted` says that commands may be taken from them."""

    def __init__(self, montage: Montage) -> None:
        self._montage = montage
        count = len(montage.channels)
        roles = np.array([channel.role for channel in montage.channels])
        self._is_eeg, self._is_ecg = roles == Role.EEG, roles == Role.ECG
        self._scale = np.where(self._is_eeg, 1.0, np.where(roles == Role.EOG, _EOG_SCALE, np.inf))
        self._jolt_uv = _JOLT_UV * self._scale[:, None]
        self._second = montage.samples(1.0)
        self._raw, self._filtered = SlidingWindow(count, self._second), SlidingWindow(count, self._second)
        self._history: deque[Measures] = deque(maxlen=_LONG_S)
        self._alike: deque[bool] = deque(maxlen=3)
        self._lasting: list[_Fault] = []
        self._lasting_bad = np.zeros(count, dtype=bool)
        self._connected = np.zeros(count, dtype=bool)
        self._probation_s = np.zeros(count)
        self._stillness = Stillness(count)
        self._stuck_level_uv = np.zeros(count)
        self._stuck_until, self._jolted_until = np.zeros(count, dtype=int), np.zeros(count, dtype=int)
        self._seen = self._sound_since = self._watch_until = 0
        self._given_good, self._is_sound = b"", False
        self.good: Mask = np.ones(count, dtype=bool)
        self.worn = True
        self.trusted = False

    def process(self, raw: Chunk, filtered: Chunk) -> list[Event]:
        if not raw.samples:
            return []
        self._raw.push(raw.data)
        self._filtered.push(filtered.data)
        self._seen += raw.samples
        is_calm = self._watch_hop(raw.data, filtered.data)
        due = self._seen % self._second < raw.samples
        if due:
            self._judge_second()
        if due or not is_calm or raw.good.tobytes() != self._given_good:
            self._given_good = raw.good.tobytes()
            self.good = raw.good & ~self._lasting_bad & ~self._stuck & ~self._jolted
            self._is_sound = self._is_headset_sound()
        if not self._is_sound:
            self._sound_since = self._seen
        self.trusted = self._seen - self._sound_since >= self._montage.samples(_TRUST_AFTER_S)
        return [Event("quality", raw.end / self._montage.rate_hz, self._report())] if due else []

    @property
    def _stuck(self) -> Mask:
        return self._stuck_until > self._seen

    @property
    def _jolted(self) -> Mask:
        return self._jolted_until > self._seen

    def _watch_hop(self, raw: Floats, filtered: Floats) -> bool:
        """Whether nothing is stuck or jolted, or was until this hop."""
        jolts = np.abs(filtered) > self._jolt_uv
        suspect = self._stillness.push(raw) or np.count_nonzero(jolts)
        if not suspect and self._seen > self._watch_until:
            return True
        stuck = self._stillness.samples >= min(self._seen, self._montage.samples(_STUCK_S))
        recovered = self._seen + self._montage.samples(_RECOVERY_S)
        self._stuck_until[stuck], self._stuck_level_uv[stuck] = recovered, raw[stuck, 0]
        self._jolted_until[jolts.any(axis=1)] = recovered
        if suspect:
            self._watch_until = recovered + raw.shape[1]
        return False

    def _judge_second(self) -> None:
        now = Measures.from_second(self._raw.data, self._filtered.data, self._montage.rate_hz)
        self._history.append(now)
        live = ~self._stuck & (now.rms_uv >= _FLAT_UV)
        self._connected |= live & ~self._is_ecg
        self._alike.append(self._inputs_are_open(now, live & self._is_eeg))
        self._lasting = self._find_lasting_faults(now)
        bad = {fault.reason: fault.rows for fault in self._lasting if fault.grade == "bad"}
        self._lasting_bad = np.any(list(bad.values()), axis=0)
        self.worn = bool((live & ~bad["not_worn"]).any())
        loose = (bad["noisy"] | bad["drifting"]) & (len(self._history) >= _SHORT_S)
        unsettled = [fault.rows for fault in self._lasting if fault.reason in ("noisy", "drifting")]
        healed = np.where(np.any(unsettled, axis=0), -0.5, -1.0)
        self._probation_s = np.clip(
            self._probation_s + np.where(loose, _PROBATION_PER_LOOSE_S, healed), 0, _LONGEST_PROBATION_S
        )

    def _inputs_are_open(self, now: Measures, rows: Mask) -> bool:
        """Off the head, every input shows the same thing: whatever the reference lead picks up."""
        if rows.sum() < 2:
            return False
        return spread_uv(self._filtered.data[rows]) < max(_ALIKE_UV, _ALIKE_SHARE * float(median(now.rms_uv[rows])))

    def _find_lasting_faults(self, now: Measures) -> list[_Fault]:
        """In order of precedence."""
        long = list(self._history)
        short = long[-_SHORT_S:]

        def usual(name: str) -> Floats:
            """The value that most of the last few seconds reached."""
            return np.sort([getattr(second, name) for second in short], axis=0)[(len(short) - 1) // 2]

        hum_only = np.all([second.hum_only for second in long], axis=0) & (len(long) == _LONG_S)
        off_head = self._is_eeg & ((usual("rhythm_uv") < _SILENT_UV) | hum_only | any(self._alike))
        if self._is_eeg.any() and off_head.any() and (off_head | self._stuck)[self._is_eeg].all():
            off_head = np.ones_like(off_head)
        mains, drift, swing = usual("mains_uv"), usual("drift_uv") / self._scale, usual("rms_uv") / self._scale
        hiss = np.min([second.hiss_uv for second in long], axis=0) / self._scale * (len(long) == _LONG_S)
        return [
            _Fault("bad", "flat", now.rms_uv < _FLAT_UV),
            _Fault("bad", "railed", usual("clipped_share") > _CLIPPED_SHARE),
            _Fault("bad", "not_worn", off_head),
            _Fault("bad", "mains", mains > _MAINS_BAD_UV),
            _Fault("bad", "noisy", (swing > _SWING_BAD_UV) | (hiss > _HISS_BAD_UV)),
            _Fault("bad", "drifting", drift > _DRIFT_BAD_UV),
            _Fault("fair", "noisy", (swing > _SWING_FAIR_UV) | (hiss > _HISS_FAIR_UV)),
            _Fault("fair", "drifting", drift > _DRIFT_FAIR_UV),
            _Fault("fair", "mains", mains > _MAINS_FAIR_UV),
        ]

    def _is_headset_sound(self) -> bool:
        # An input that has never shown a signal is unused, and says nothing about how the others are seated.
        suspect = self._connected & (~self.good | (self._probation_s > 0))
        allowed = max(1.0, _MOST_BAD_SHARE * self._connected.sum())
        return bool(self.worn and (self.good & ~suspect).any() and suspect.sum() <= allowed)

    def _report(self) -> dict[str, Any]:
        railed = np.abs(self._stuck_level_uv) > _RAIL_UV
        faults = [_Fault("bad", "railed", self._stuck & railed), _Fault("bad", "flat", self._stuck), *self._lasting]
        faults.append(_Fault("bad", "noisy", self._jolted))
        faults.sort(key=lambda fault: fault.grade != "bad")
        faults, channels = [fault for fault in faults if np.count_nonzero(fault.rows)], []
        for row, name in enumerate(self._montage.names):
            grade, reason = next(((f.grade, f.reason) for f in faults if f.rows[row]), ("good", None))
            channels.append({"name": name, "grade": grade, "reason": reason, "advice": reason and ADVICE[reason]})
        usable, powers = self.good & self._is_eeg, self._history[-1].bands_uv2
        count = np.count_nonzero(usable)
        bands = {name: round(float(powers[name][usable].sum() / count), 3) if count else None for name in BANDS_HZ}
        return {"channels": channels, "bands": bands, "worn": self.worn, "trusted": self.trusted}
