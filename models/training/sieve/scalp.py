"""Where a scene's electrodes sit, what they are referenced to, and how sources spread to them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ....dsp.chunk import Floats
from ....dsp.sites import POSITIONS
from .corpus import MUSE, MUSE_REFERENCE

MINI = ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2")
THESIS = ("O1", "O2", "Pz", "Cz", "Fp1")
_MIDLINE = ("Fz", "Cz", "Pz")

_LEAD_POSITIONS = {
    "left eye": (-0.72, 0.68, -0.42),
    "right eye": (0.72, 0.68, -0.42),
    "below eye": (-0.35, 0.9, -0.72),
    "neck": (0.3, -0.8, -0.75),
    "cheek": (0.75, 0.5, -0.7),
    "jaw": (-0.85, 0.15, -0.75),
}
# Each lead is one place less another, or less the reference.
LEADS = {
    "EOG horizontal": ("left eye", "right eye"),
    "EOG vertical": ("below eye", None),
    "EMG neck": ("neck", None),
    "EMG cheek": ("cheek", None),
    "EMG jaw": ("jaw", None),
}


@dataclass(frozen=True)
class Rig:
    """`rows` and `reference` index the recording's channels. No reference leaves the recording's own: the ears."""

    rows: tuple[int, ...]
    reference: int | None = None
    average: bool = False
    leads: tuple[str, ...] = ()


def random_rig(rng: Generator, sites: tuple[str | None, ...]) -> Rig:
    def rows_of(*wanted: str) -> tuple[int, ...]:
        return tuple(sites.index(site) for site in wanted if site in sites)

    if sites == (*MUSE, MUSE_REFERENCE):
        return Rig(tuple(rng.permutation(len(MUSE))[: rng.choice([1, 2, 4, 4, 4, 4])].tolist()), len(MUSE))
    style = rng.choice(["mini", "thesis", "forehead", "any"], p=[0.23, 0.1, 0.26, 0.41])
    if style == "mini" and len(rows_of(*MINI, "Fp1")) == len(MINI) + 1:
        return Rig(rows_of(*MINI), rows_of("Fp1")[0])
    if style == "thesis" and len(rows_of(*THESIS)) == len(THESIS):
        return Rig(rows_of(*THESIS), leads=tuple(lead for lead in LEADS if lead != "EOG vertical"))
    if style == "forehead" and (forehead := rows_of("Fp1", "Fp2")):
        return Rig(forehead[: rng.choice([1, 1, 1, 2])])

    if style == "any" and rng.random() < 0.06 and len(rows_of(*_MIDLINE)) == len(_MIDLINE):
        return Rig(rows_of(*_MIDLINE), forehead[0] if (forehead := rows_of("Fp1")) and rng.random() < 0.5 else None)

    count = rng.choice([1, 2, 3, 4, 6, 8, 12, 16, 19, 32, 64], p=np.array([9, 4, 3, 7, 6, 17, 6, 9, 21, 10, 8]) / 100)
    order = [int(row) for row in rng.permutation(len(sites))]
    if rng.random() < 0.25 and None not in sites:  # a patch, such as the occipital one of an SSVEP rig
        centre = POSITIONS[str(sites[order[0]])]
        order.sort(key=lambda row: -POSITIONS[str(sites[row])] @ centre)
    choice = rng.choice(["ears", "average", "Fp1", "Cz", "any"], p=[0.55, 0.15, 0.1, 0.12, 0.08])
    candidates = (order[-1],) if choice == "any" else rows_of(choice)
    reference = candidates[0] if candidates and len(sites) > 1 else None
    rows = tuple([row for row in order if row != reference][:count])
    leads = tuple(lead for lead in LEADS if rng.random() < 0.5) if rng.random() < 0.2 else ()
    return Rig(rows, reference, choice == "average" and len(rows) > 3, leads)


class Scalp:
    """A rig's electrodes as points: the EEG rows, then the reference, then the places of the leads."""

    def __init__(self, rng: Generator, rig: Rig, sites: tuple[str | None, ...]) -> None:
        self._rng = rng
        self.eeg_channels = len(rig.rows)
        self.eeg_rows = [*rig.rows, *([] if rig.reference is None else [rig.reference])]
        self.sites = [sites[row] for row in self.eeg_rows]
        places = sorted({place for lead in rig.leads for place in LEADS[lead] if place})
        on_cap = [POSITIONS[site] if site else self.somewhere() for site in self.sites]
        self.positions = np.array(on_cap + [_LEAD_POSITIONS[place] for place in places])
        self.positions += 0.03 * rng.standard_normal(self.positions.shape)

        point = np.eye(len(self.positions))
        at = dict(zip(places, point[len(on_cap) :], strict=True))
        eeg = point[: len(rig.rows)]
        reference = 0 if rig.reference is None else point[len(rig.rows)]
        leads = [at[plus] - at.get(minus or "", reference) for plus, minus in map(LEADS.__getitem__, rig.leads)]
        # (channels, points): what the amplifier makes of the potentials at the points
        self.amplifier = np.vstack([eeg - (eeg.mean(axis=0) if rig.average else reference), *leads])

    @property
    def points(self) -> int:
        return len(self.positions)

    def somewhere(self) -> Floats:
        direction = self._rng.standard_normal(3)
        direction[2] = abs(direction[2])
        return direction / np.linalg.norm(direction)

    def falloff(self, source: Floats, reach: float, power: float = 1.0) -> Floats:
        """A source's strength at each point, about 1 for an electrode right over it."""
        distance = np.maximum(0, np.linalg.norm(self.positions - source, axis=1) - 0.2)
        return np.exp(-((distance / reach) ** power))

    def cortical_map(self, centre: Floats | None = None) -> Floats:
        """The smooth map of a dipole in the brain, with a peak near 1."""
        centre = self.somewhere() if centre is None else centre + 0.2 * self._rng.standard_normal(3)
        spread = self.falloff(centre, self._rng.uniform(0.4, 1.3), 2)
        tangent = 2 * (self.positions - centre) @ self.somewhere()
        angle = self._rng.normal(0, 0.6)
        return spread * (np.cos(angle) + np.sin(angle) * tangent)

    def roughened(self, pattern: Floats, share: float) -> Floats:
        return pattern * (1 + share * self._rng.standard_normal(pattern.shape))
