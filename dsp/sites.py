"""Electrode sites of the 10-10 system: recognising them in labels, and where they lie on a spherical head."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_STEP_DEG = 22.5  # one 10% step along the midline, with Fpz and Oz on the equator
_ROWS = ("Fp", "AF", "F", "FC", "C", "CP", "P", "PO", "O")
_TEMPORAL_ROWS = {"FC": "FT", "C": "T", "CP": "TP"}
_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_REFERENCE_SUFFIX = re.compile(r"[-:](ref|le|avg?|a1|a2|m1|m2|a1a2|car)$")


def _on_sphere(azimuth_deg: float, from_top_deg: float) -> NDArray[np.float64]:
    azimuth, from_top = np.radians([azimuth_deg, from_top_deg])
    return np.array([np.sin(from_top) * np.sin(azimuth), np.sin(from_top) * np.cos(azimuth), np.cos(from_top)])


def _lay_out() -> dict[str, NDArray[np.float64]]:
    positions = {"Iz": _on_sphere(180, 90 + _STEP_DEG), "Nz": _on_sphere(0, 90 + _STEP_DEG)}
    for number, row in enumerate(_ROWS):
        middle = positions[f"{row}z"] = _on_sphere(0, 90 - _STEP_DEG * number)
        for side, even in ((-1, 0), (1, 1)):
            azimuth = side * 18 * (number + 1)
            rim = _on_sphere(azimuth, 90)
            if row in ("Fp", "O"):
                positions[f"{row}{1 + even}"] = rim
                continue
            for step in (1, 2, 3):
                between = middle * np.sin((4 - step) * np.pi / 10) + rim * np.sin(step * np.pi / 10)
                positions[f"{row}{2 * step - 1 + even}"] = between / np.linalg.norm(between)
            outer = _TEMPORAL_ROWS.get(row, row)
            positions[f"{outer}{7 + even}"] = rim
            positions[f"{outer}{9 + even}"] = _on_sphere(azimuth, 90 + _STEP_DEG)
    for side, digit in ((-1, 1), (1, 2)):
        positions[f"A{digit}"] = _on_sphere(side * 90, 125)
        positions[f"M{digit}"] = _on_sphere(side * 110, 122)
    return positions


POSITIONS = _lay_out()
"""Unit vectors by site: x to the wearer's right, y to the nose, z up."""
LEFT_TEMPLE = np.array([-0.75, 0.7, -0.25])  # where a sideways look shows most
RIGHT_TEMPLE = LEFT_TEMPLE * [-1, 1, 1]

_BY_LOWER_CASE = {site.lower(): site for site in POSITIONS} | _OLD_NAMES


def distances(sites: Sequence[str | None], point: NDArray[np.floating]) -> NDArray[np.float64]:
    """From each site to a point, in radii of the head. An unknown site is infinitely far."""
    return np.linalg.norm([POSITIONS.get(site or "", np.full(3, np.inf)) - point for site in sites], axis=1)


def site_of(label: str) -> str | None:
    """The site that a label such as `EEG FP1-Ref`, `Fc5.` or `T3` names, in its standard spelling."""
    bare = re.sub(r"^(eeg|raw)[ _.:-]*", "", label.strip().lower()).rstrip(". ")
    return _BY_LOWER_CASE.get(_REFERENCE_SUFFIX.sub("", bare))
