"""What the choice of law adds to the uncertainty of a graduation."""

import numpy as np

from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._uncertainty.intervals import Quantity

CHOICE_NOTE = "The limits allow for the choice of law."


def variance_of_choice(fit: Solution, quantity: Quantity, estimate: Array) -> Array:
    """The weighted squared distance to the rival curves, after Buckland, Burnham and Augustin
    (1997). A rival counts for nothing where it has no value."""
    values = quantity.over((curve for _, curve in fit._rivals), estimate.shape)
    with np.errstate(invalid="ignore", over="ignore"):
        squares = np.nan_to_num((values - estimate) ** 2, posinf=0)
    return np.asarray(np.tensordot([weight for weight, _ in fit._rivals], squares, axes=1))
