"""Which electrodes to decode from, and finding them again in another stream."""

from collections.abc import Sequence

import numpy as np

from ...dsp.errors import EegsieveError
from ...dsp.montage import Channel, Montage, Role
from ...dsp.sites import POSITIONS

# More than eight did no better on a few minutes of cues. The outer sites let the decoder cancel other rhythms.
_WANTED_SITES = ("C3", "C4", "P3", "P4", "F3", "F4", "O1", "O2")
_NEAR_HAND_AREA_DEG = 40.0  # takes in FC5, CP1 and their like, but not F3 or P3
_NEAR_EYES_DEG = 38.0  # from Fpz: takes in the Fp and AF rows, but not F3
_MOST_UNPLACED = 16


def degrees_between(site: str, other: str) -> float:
    return float(np.degrees(np.arccos(np.clip(POSITIONS[site] @ POSITIONS[other], -1, 1))))


def identity(channel: Channel) -> str:
    """The site where it is known, so that `C3..` in a file and `EEG C3` in a stream are one electrode."""
    return channel.site or channel.name


def choose_electrodes(montage: Montage, rows: Sequence[int]) -> list[str]:
    """Of `rows`, those nearest to the eight wanted sites; or all of them, where their names are not sites."""
    channels = [montage.channels[row] for row in rows]
    names = ", ".join(channel.name for channel in channels) or "none"
    free = list(dict.fromkeys(channel.site for channel in channels if channel.site))
    if not any(degrees_between(site, hand) < _NEAR_HAND_AREA_DEG for site in free for hand in ("C3", "C4")):
        if 2 * len(free) < len(channels) <= _MOST_UNPLACED:
            return list(dict.fromkeys(map(identity, channels)))
        raise EegsieveError(
            f"Hand movement shows at C3 and C4, and no usable electrode is at or next to either. Usable: {names}. "
            "Record with good contact there or, if these names are not the sites, give the sites with --channels."
        )
    free = [site for site in free if degrees_between(site, "Fpz") > _NEAR_EYES_DEG]
    nearest_first = sorted((degrees_between(site, wanted), wanted, site) for wanted in _WANTED_SITES for site in free)
    chosen: dict[str, str] = {}
    for _, wanted, site in nearest_first:
        if wanted not in chosen and site not in chosen.values():
            chosen[wanted] = site
    return [chosen[wanted] for wanted in _WANTED_SITES if wanted in chosen]


def eeg_rows(montage: Montage) -> dict[str, int]:
    """Rows by electrode. Where two share a name, the first."""
    return {identity(montage.channels[row]): row for row in reversed(montage.rows(Role.EEG))}
