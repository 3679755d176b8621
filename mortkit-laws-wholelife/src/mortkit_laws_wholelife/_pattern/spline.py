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
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(warped(knots), np.eye(len(knots)), bc_type="natural")
    return np.asarray(spline(warped(YEARS)))
