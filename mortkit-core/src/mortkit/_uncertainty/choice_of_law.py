"""What the choice of law adds to the uncertainty of a graduation.

A graduation keeps the curves that it might have chosen, each with a weight. An interval from the
chosen law alone is widened by how far those curves put the same figure.
"""

import math

import numpy as np

from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.notes import Note
from mortkit._uncertainty.intervals import Quantity, tail_of

CHOICE_NOTE = Note("choice-of-law", "The intervals allow for the choice of law.")


def with_choice(
    fit: Solution,
    quantity: Quantity,
    figures: tuple[Array, Array, Array, Array],
    level: float,
    limits: tuple[float, float],
) -> tuple[Array, Array, Array]:
    """From the estimate, its error and its two ends under one law: the last three under any.

    The variance gains the weighted squared distance to the rival curves, after Buckland, Burnham
    and Augustin (1997). A rival counts for nothing where it has no value.
    """
    from scipy.special import ndtri

    estimate, error, *ends = figures
    values = quantity.over((curve for _, curve in fit._rivals), estimate.shape)
    weights = [weight for weight, _ in fit._rivals]
    with np.errstate(all="ignore"):
        apart = np.nan_to_num(values - estimate, posinf=0, neginf=0)
        for place, (limit, side) in enumerate(zip(limits, (-1, 1), strict=True)):
            # A rival at ten times the rate is no reason to think that the rate may be 0.
            counted = np.fmax(side * apart, -np.abs(limit - estimate) / 2)
            reach = np.sqrt(np.tensordot(weights, counted**2, axes=1)) * ndtri(tail_of(level))
            ends[place] = _moved_out(estimate, ends[place], reach, limit, side)
        return np.sqrt(error**2 + np.tensordot(weights, apart**2, axes=1)), ends[0], ends[1]


def _moved_out(estimate: Array, end: Array, reach: Array, limit: float, side: int) -> Array:
    """In quadrature, but ever more slowly as the end nears its limit."""
    further, room = np.hypot(end - estimate, reach) - np.abs(end - estimate), np.abs(limit - end)
    if math.isfinite(limit):
        further = np.where(room > 0, room * -np.expm1(-further / room), 0.0)
    return np.asarray(end + side * further)
