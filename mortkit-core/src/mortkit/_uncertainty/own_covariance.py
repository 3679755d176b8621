"""The uncertainty of a fit whose law gave its own covariance, such as a posterior one.

That covariance counts what the law knew beforehand as well as what the data say, so it is taken
as it is, where other fits are linearised afresh from their likelihood.
"""

import attrs
import numpy as np

from mortkit._fitting.solution import Solution
from mortkit._model.arrays import Array
from mortkit._model.curve import Curve

# The step for a difference, in standard deviations.
_STEP = 0.05
# A direction whose variance is less than this share of the greatest is rounding error.
_ROUNDING = 1e-12


def directions_of(fit: Solution) -> Array:
    """Independent directions, a row each, whose outer products add up to the covariance."""
    sizes, axes = np.linalg.eigh(fit.covariance)
    kept = sizes > _ROUNDING * sizes.max()
    return np.asarray((axes[:, kept] * np.sqrt(sizes[kept])).T)


def curves_beside(fit: Solution) -> tuple[list[Curve], Array]:
    """A curve a short step forward and one a step back in each direction, and the steps."""
    moves, curve = _STEP * directions_of(fit), fit.curve
    rows = np.array(list(fit.parameters.values())) + np.concatenate([moves, -moves])
    curves = [
        attrs.evolve(curve, parameters=dict(zip(fit.parameters, row, strict=True)))
        for row in rows.tolist()
    ]
    return curves, np.full(len(moves), _STEP)


def draws_of(fit: Solution, count: int, generator: np.random.Generator) -> Array:
    """Parameters from the normal distribution with that covariance, a row for each draw."""
    directions = directions_of(fit)
    moves = generator.standard_normal((count, len(directions))) @ directions
    return np.asarray(np.array(list(fit.parameters.values())) + moves)
