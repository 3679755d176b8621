"""The error by which laws are compared, whatever they were fitted by.

It is the root mean square relative error of the rates: √(deviance/deaths) under a likelihood of
counts, and otherwise the weighted root mean square of ln(observed/fitted).
"""

import math

import numpy as np

from mortkit._fitting.count_objective import Counts
from mortkit._fitting.objective import Objective
from mortkit._fitting.sample import Sample
from mortkit._model.arrays import Array
from mortkit._plugins import registry


def squared_errors(sample: Sample, objective: Objective, fitted: Array) -> tuple[Array, Array]:
    """Per cell, a squared relative error times its weight, and that weight.

    Under a likelihood of counts these are the deviance and the deaths: their ratio is the squared
    relative error to second order, and it stays finite where nobody died.
    """
    weight, observed = sample.weight[0], sample.observed[0]
    with np.errstate(all="ignore"):
        if isinstance(objective, Counts):
            assert sample.exposure is not None
            counts = Counts(
                registry.lookup("fitter", "binomial" if sample.probabilities else "poisson")
            )
            squares = 2 * np.maximum(counts.evaluate(sample, fitted[None])[0][0], 0)
            return np.where(weight > 0, squares, 0.0), weight * observed * sample.exposure[0]
        weight = np.where(observed > 0, weight, 0.0)
        return np.where(weight > 0, weight * np.log(observed / fitted) ** 2, 0.0), weight


def root_mean(squares: Array, weights: Array) -> float:
    return math.sqrt(squares.sum() / weights.sum()) if weights.any() else math.nan
