"""How well the data fix each parameter: the covariance, and who has no standard error.

The covariance is the inverse of Fisher's information at the estimates. A parameter that sits on a
bound, has no effect, or can be mimicked by others is flagged and passed over, so that the rest keep
their errors.
"""

import attrs
import numpy as np

from mortkit._fitting.problem import Problem, cross_products
from mortkit._model.arrays import Array

# A parameter is not identified if the others can mimic all but this share of its information,
_COLLINEAR = 1e-11
# or if changing it e-fold moves the rates by less than the square root of this.
_NO_EFFECT = 1e-14


@attrs.frozen(eq=False)
class Precision:
    """By population and free parameter. `covariance` is a generalised inverse of the information:
    right for any quantity that the data do fix, and zero for a parameter on its bound."""

    covariance: Array
    on_lower: Array
    on_upper: Array
    unidentified: Array


def precision(problem: Problem, points: Array, columns: Array, total: Array) -> Precision:
    """`columns` holds the derivatives and the scores, weighted by the root of the information.
    `total` is the information about a common factor on all rates."""
    space, size, block = problem.space, len(problem.space), problem.space.block
    if block.size:
        basis, lengths = problem.orthonormal(columns)
        columns[:, block] = basis.transpose(0, 2, 1) @ columns[:, block]
    normal = np.nan_to_num(cross_products(columns))
    information, gradient = normal[:, :size, :size], normal[:, size, :size]
    diagonal = np.diagonal(information, axis1=1, axis2=2)
    values = space.natural(points)

    extent = np.where(space.log, 1.0, np.maximum(np.abs(values), np.abs(space.typical)))
    effect = diagonal * np.where(extent == 0, 1.0, extent) ** 2 / total[:, None]
    idle = ~(effect > _NO_EFFECT)
    idle[:, block] = diagonal[:, block] < 1e-2
    # By its logarithm a parameter only nears 0; it is there if Newton's step would take it there.
    vanishing = space.log & (space.lowest == 0) & (gradient > 0.5 * diagonal)
    vanishing &= (effect < 1e-6) & (values < 1e-2 * space.typical)
    on_lower, on_upper = (points <= space.lower) | vanishing, points >= space.upper
    inverse, unidentified = _generalised_inverse(information, on_lower | on_upper | idle)
    unidentified = (unidentified | idle) & ~(on_lower | on_upper)

    slope = np.where(space.log, values, 1.0)
    covariance = inverse * slope[:, :, None] * slope[:, None, :]
    if block.size:
        covariance[:, block] = basis @ covariance[:, block]
        covariance[:, :, block] = covariance[:, :, block] @ basis.transpose(0, 2, 1)
        loading = np.abs(basis) * lengths[:, :, None]
        involved = loading > 1e-6 * loading.max(axis=1, keepdims=True)
        unidentified[:, block] = (involved & unidentified[:, None, block]).any(axis=2)
    return Precision(covariance, on_lower, on_upper, unidentified)


def _generalised_inverse(information: Array, skipped: Array) -> tuple[Array, Array]:
    """Invert by Goodnight's sweeps, passing over each parameter that earlier ones can mimic.
    Also returns those parameters, and the ones that mimic them."""
    unit = np.sqrt(np.where(skipped, np.inf, np.diagonal(information, axis1=1, axis2=2)))
    matrix = information / unit[:, :, None] / unit[:, None, :]
    swept = np.zeros(skipped.shape, dtype=bool)
    for j in range(skipped.shape[1]):
        swept[:, j] = matrix[:, j, j] > _COLLINEAR
        inverse = np.where(swept[:, j], 1 / matrix[:, j, j], 0.0)
        column = matrix[:, :, j].copy()
        scaled = column * inverse[:, None]
        matrix -= scaled[:, :, None] * column[:, None, :]
        matrix[:, :, j] = matrix[:, j, :] = np.where(swept[:, j, None], scaled, column)
        matrix[:, j, j] = -inverse
    mimicked = ~swept & ~skipped
    mimics = ((np.abs(matrix) > 1e-3) & mimicked[:, None, :]).any(axis=2) & swept
    kept = swept[:, :, None] & swept[:, None, :]
    return np.where(kept, -matrix, 0.0) / unit[:, :, None] / unit[:, None, :], mimicked | mimics


def square_root(covariance: Array) -> Array:
    """Rows whose outer products add up to the covariance, from its correlations."""
    errors = np.nan_to_num(np.sqrt(covariance.diagonal()), posinf=0)
    unit = np.where(errors > 0, errors, np.inf)
    sizes, mixes = np.linalg.eigh(np.nan_to_num(covariance / unit / unit[:, None]))
    kept = sizes > 1e-15
    return np.asarray((mixes[:, kept] * np.sqrt(sizes[kept])).T * errors)
