"""What the choice of law adds to the uncertainty of a graduation."""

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
    with np.errstate(all="ignore"):
        squares = np.nan_to_num((values - estimate) ** 2, posinf=0)
        added = np.tensordot([weight for weight, _ in fit._rivals], squares, axes=1)
        reach = np.sqrt(added) * ndtri(tail_of(level))
        lower, upper = (
            _moved_out(estimate, end, reach, limit, side)
            for end, limit, side in zip(ends, limits, (-1, 1), strict=True)
        )
    return np.sqrt(error**2 + added), lower, upper


def _moved_out(estimate: Array, end: Array, reach: Array, limit: float, side: int) -> Array:
    """In quadrature, but ever more slowly as the end nears its limit."""
    further, room = np.hypot(end - estimate, reach) - np.abs(end - estimate), np.abs(limit - end)
    if math.isfinite(limit):
        further = np.where(room > 0, room * -np.expm1(-further / room), 0.0)
    return np.asarray(end + side * further)
