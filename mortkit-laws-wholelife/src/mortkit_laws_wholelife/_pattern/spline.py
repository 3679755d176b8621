"""The curve of human-pattern: ln m in each year of age, as a cubic spline through its knots.

The spline runs on a scale of age that is stretched in childhood, where mortality changes fastest.
The hazard is constant within each year of age but the first, whose first month has its own.
"""

import functools
from typing import Any

import numpy as np

from mortkit import Array

# The years of age that have a rate of their own. The last one's rate holds ever after.
YEARS = np.arange(121.0)
# The hazard is constant from each of these ages to the next.
STEPS = np.insert(YEARS, 1, 1 / 12)
YEAR_OF_STEP = STEPS.astype(int)
# The share of the first year's hazard that falls in its first month. Infants who die then live 0.3
# of a year, as they do wherever they are many enough to matter (Andreev and Kingkade, 2015).
_FIRST_MONTH = 0.46
# The logarithm of each step's hazard, less that of its year's.
WITHIN_YEAR = np.zeros(STEPS.size)
WITHIN_YEAR[:2] = np.log([12 * _FIRST_MONTH, 12 / 11 * (1 - _FIRST_MONTH)])


def warped(age: Any) -> Array:
    """Age on a scale along which ln m bends about equally everywhere."""
    age = np.asarray(age, dtype=float)
    return np.asarray(8 * np.log(age + 1.5) + age / 2)


def step_of(age: Array) -> Array:
    """The place in `STEPS` of the hazard that holds at each age."""
    return np.asarray(np.maximum(np.searchsorted(STEPS, age, side="right") - 1, 0))


@functools.cache
def basis(knots: tuple[float, ...]) -> Array:
    """How much each knot (a column) counts in the log rate of each year (a row)."""
    # A natural cubic spline is a straight line plus a multiple of |distance|³ from each knot. It is
    # written out since importing scipy's takes longer than a hundred graduations.
    places, years = warped(knots) / 100, warped(YEARS) / 100

    def terms(at: Array) -> Array:
        return np.column_stack([np.abs(at[:, None] - places) ** 3, np.ones(at.size), at])

    straight_at_ends = np.pad([np.ones(places.size), places], ((0, 0), (0, 2)))
    coefficients = np.linalg.inv(np.vstack([terms(places), straight_at_ends]))[:, : places.size]
    return np.asarray(terms(years) @ coefficients)
