"""Conventions for ax, the years lived in an interval by those who die in it.

Each takes the rows' m or q, and gives their ax. Single years have the midpoint. Wider groups have
Greville's value for a hazard that rises with age. Infants have the lines in m₀ of Andreev and
Kingkade, or of Coale and Demeny.
"""

from math import inf

import numpy as np

from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.notes import Advice, Note
from mortkit._model.table.fractional_ages import mean_share

CONVENTIONS = ("midpoint", "andreev-kingkade", "coale-demeny", "greville", "constant-hazard")
SEXES = ("female", "male", "total")

# Lines in the infant rate m₀, each as (holds for m₀ below this, intercept, slope).
_Lines = dict[str, tuple[tuple[float, float, float], ...]]
_INFANT: dict[str, _Lines] = {
    "andreev-kingkade": {
        "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (inf, 0.31411, 0)),
        "male": ((0.02300, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (inf, 0.29915, 0)),
    },
    "coale-demeny": {
        "female": ((0.107, 0.053, 2.800), (inf, 0.350, 0)),
        "male": ((0.107, 0.045, 2.684), (inf, 0.330, 0)),
    },
}
_ONE_TO_FOUR: _Lines = {
    "female": ((0.107, 1.522, -1.518), (inf, 1.361, 0)),
    "male": ((0.107, 1.651, -2.816), (inf, 1.352, 0)),
}
# The yearly rise of the log rate within a group, as Reed and Merrell's formula has it.
_AGEING = 0.096


def default_convention(age: Array, width: Array, age_unit: str) -> str:
    """For rates and counts: the plainest name that covers these intervals."""
    if age_unit == "years" and _is_interval(age, width, 0, 0, 1):
        return "andreev-kingkade"
    return "greville" if _is_wide(width).any() else "midpoint"


def conventional_ax(
    convention: str,
    age: Array,
    width: Array,
    mx: Array,
    qx: Array,
    sex: str,
    age_unit: str = "years",
) -> Array:
    """ax in the closed rows, from qx where it is known and else from mx."""
    if convention in _INFANT and age_unit != "years":
        note = Note(
            "infant-ax-not-in-years",
            "{convention} is a rule for people's first year, and these ages are in {unit}. "
            "Use {advice}, or leave ax out.",
            convention=convention,
            unit=age_unit,
            advice=Advice(ax="greville"),
        )
        raise MortkitError(note)
    ax = width / 2
    if convention == "midpoint":
        return ax
    rows = np.isfinite(width) if convention == "constant-hazard" else _is_wide(width)
    if rows.any():
        if convention == "constant-hazard":
            rise = np.zeros(age.size)
        elif age_unit == "years":
            rise = np.where(age >= 5, _AGEING, 0.0)
        else:
            rise = _own_rise(age, width, mx, qx)
        ax[rows] = _under_rising_hazard(width[rows], mx[rows], qx[rows], rise[rows])
    if convention in _INFANT and _is_interval(age, width, 0, 0, 1):
        m0 = float(mx[0]) if np.isnan(qx[0]) else _infant_rate(_INFANT[convention], qx[0], sex)
        ax[0] = _on_lines(_INFANT[convention], m0, sex)
        if _is_interval(age, width, 1, 1, 4):
            ax[1] = _on_lines(_ONE_TO_FOUR, m0, sex)
    return ax


def _own_rise(age: Array, width: Array, mx: Array, qx: Array) -> Array:
    """The slope of the log rate over the whole table, for lives that are not people's years."""
    hazard = np.where(np.isnan(qx), mx, -np.log1p(-qx) / width)
    known = (hazard > 0) & np.isfinite(hazard + width)
    if known.sum() < 2:
        return np.zeros(age.size)
    slope = np.polyfit((age + width / 2)[known], np.log(hazard[known]), 1)[0]
    return np.full(age.size, max(slope, 0.0))


def _is_wide(width: Array) -> Array:
    return np.asarray((width > 1 + AGE_TOLERANCE) & np.isfinite(width))


def _is_interval(age: Array, width: Array, row: int, start: float, years: float) -> bool:
    return bool(age.size > row and abs(age[row] - start) + abs(width[row] - years) < AGE_TOLERANCE)


def _under_rising_hazard(width: Array, mx: Array, qx: Array, rise: Array) -> Array:
    """Greville's −ln p = z(1 + sz), with z = nm: q stays below 1 however wide the group.

    s is how far the rise moves the mean age of death past the middle; 0 for a constant hazard.
    """
    shift = mean_share(-rise * width) - 0.5
    total = -np.log1p(-qx)
    z = np.where(np.isnan(qx), width * mx, 2 * total / (1 + np.sqrt(1 + 4 * shift * total)))
    # a/n = 1 + 1/z − 1/q, rearranged so that nothing cancels when z is small.
    share = mean_share(z * (1 + shift * z)) + shift / (1 + shift * z)
    return np.asarray(width * np.where(np.isfinite(z), share, 0.5))


def _on_lines(lines: _Lines, m0: float, sex: str) -> float:
    if sex == "total":
        return (_on_lines(lines, m0, "female") + _on_lines(lines, m0, "male")) / 2
    return next((a + slope * m0 for below, a, slope in lines[sex] if m0 < below), 0.5)


def _infant_rate(lines: _Lines, q0: float, sex: str) -> float:
    m0 = q0 = float(q0)
    for _ in range(8):
        m0 = q0 / (1 - (1 - _on_lines(lines, m0, sex)) * q0)
    return m0
