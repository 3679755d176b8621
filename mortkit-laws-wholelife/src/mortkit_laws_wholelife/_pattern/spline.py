"""The curve of human-pattern: ln m in each year of age, as a cubic spline through its knots.

The spline runs on a scale of age that is stretched in childhood, where mortality changes fastest.
"""

import functools
from typing import Any

import numpy as np

from mortkit import Array

# The years of age that have a rate of their own. The last one's rate holds ever after.
YEARS = np.arange(121.0)


def warped(age: Any) -> Array:
    """Age on a scale along which ln m bends about equally everywhere."""
    age = np.asarray(age, dtype=float)
    return np.asarray(8 * np.log(age + 1.5) + age / 2)


def year_of(age: Array) -> Array:
    """The place in `YEARS` of the rate that holds at each age."""
    return np.asarray(np.clip(np.floor(age), 0, YEARS[-1]).astype(int))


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
