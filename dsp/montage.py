"""What a stream's rows are, and how fast they run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self

from .sites import site_of

HOPS_PER_SECOND = 16


class Role(StrEnum):
    EEG = "eeg"
    EOG = "eog"
    EMG = "emg"
    OTHER = "other"


_NOT_AN_ELECTRODE = re.compile(
    r"ecg|ekg|counter|contact|trig|status|marker|event|stim|accel|gyro|batt|streaming|digital|timestamp|impedance"
    r"|resp|temp(?!oral)|gsr|pleth|ppg|spo2|(?<![a-z])(sample|sti|time|index|acc|aux|misc|ergo?|eda)(?![a-z])"
)


def role_of(label: str) -> Role:
    """The role that a label suggests. An unknown label is taken for EEG."""
    lower = label.lower()
    if _NOT_AN_ELECTRODE.search(lower):
        return Role.OTHER
    if "eog" in lower:
        return Role.EOG
    return Role.EMG if "emg" in lower else Role.EEG


@dataclass(frozen=True)
class Channel:
    name: str
    role: Role = Role.EEG
    site: str | None = None

    @classmethod
    def from_label(cls, label: str, role: Role | None = None) -> Self:
        role = role or role_of(label)
        return cls(label, role, site_of(label) if role is Role.EEG else None)


@dataclass(frozen=True)
class Montage:
    """`reference` is the site of the amplifier's reference electrode, where that is known."""

    channels: tuple[Channel, ...]
    rate_hz: float
    reference: str | None = None

    @classmethod
    def from_labels(cls, labels: Sequence[str], rate_hz: float, *, reference: str | None = None) -> Self:
        return cls(tuple(Channel.from_label(label) for label in labels), float(rate_hz), reference)

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def electrodes(self) -> list[int]:
        """The rows that hold a voltage from the wearer, and not a counter, a trigger or another sensor."""
        return self.rows(Role.EEG, Role.EOG, Role.EMG)

    @property
    def hop_samples(self) -> int:
        """About 62.5 ms. Multiples of 250 Hz get 64 ms, so that they divide evenly into the network's frames."""
        if self.rate_hz % 250 == 0:
            return round(self.rate_hz / 250) * 16
        return max(1, round(self.rate_hz / HOPS_PER_SECOND))

    def samples(self, duration_s: float) -> int:
        return round(duration_s * self.rate_hz)

    def rows(self, *roles: Role) -> list[int]:
        return [row for row, channel in enumerate(self.channels) if channel.role in roles]

    def rows_at(self, *sites: str) -> list[int]:
        """The rows of those of the sites that are present, in the order asked for."""
        return [row for site in sites for row, channel in enumerate(self.channels) if channel.site == site]

    def pick(self, rows: Sequence[int]) -> Self:
        return replace(self, channels=tuple(self.channels[row] for row in rows))
