"""How much noise the cells have, beyond what chance gives counted deaths.

Deaths that are weighted by amounts vary as a multiple of chance, and so do rates whose counts are
unknown. Heaped ages and cohort effects add an error in proportion to the rate. Each degree of both
kinds is weighed by its marginal likelihood, under priors from narrow to wide, so that a shape
which the curve should follow is not taken for noise.
"""

import numpy as np

from mortkit import Array
from mortkit_laws_wholelife._pattern.prior import Prior
from mortkit_laws_wholelife._pattern.tangent import Table, Tangent

# The numbers of independent deaths that the data may be worth.
_WORTH = np.geomspace(5.0, 1e9, 86)
# The standard deviations of ln m that single ages may have about a smooth curve.
_ROUGHNESS = np.geomspace(0.01, 0.64, 7)
# The ages of children are seldom misreported: the share of that which is left at these ages.
_ROUGH_AGES = (0.0, 25.0)
_ROUGH_SCALE = (0.05, 1.0)
# The prior weight of each of those degrees of noise, where chance alone has weight 1.
_SHARE = 0.004
_ROUGH_SHARE = 0.012
# Where fewer deaths are expected, a single one would pass for a great deal of noise.
_FEW_DEATHS = 2.0


def dispersion_of(
    table: Table, tangent: Tangent, values: Array, prior: Prior
) -> tuple[Array, Array]:
    """For each cell, its variance as a multiple of chance's: the typical one, and the mean.

    The mean is the greater where the noise is in doubt, and it is what the intervals need."""
    cells = table.cells
    counted, grouped = cells.exposure is not None, np.median(cells.width) > 1
    # An open group has an error of its own, which would pass for noise.
    closed = np.isfinite(cells.width) | (cells.open_error == 0)
    if not closed.any():
        return np.ones(cells.age.size), np.ones(cells.age.size)
    seen = Tangent(_tamed(tangent)[closed], tangent.slopes[closed], tangent.chance[closed])
    means, covariances = prior.scouts.means, prior.scouts.covariances

    multiples = table.deaths / _WORTH
    multiples = np.append(1.0, multiples[multiples > 1])
    shares = np.full(multiples.size, _SHARE)
    if counted:
        shares[0] = 1.0
    degrees = np.outer(multiples, np.ones(cells.age.size))
    evidence = _evidence_of_multiples(seen, means, covariances, values, multiples)
    if counted and not grouped:
        # Roughness that is lost in the chance of every cell need not be tried.
        for roughness in _ROUGHNESS[seen.chance.min() / 4 < _ROUGHNESS**2]:
            variance = (roughness * np.interp(cells.age, _ROUGH_AGES, _ROUGH_SCALE)) ** 2
            model = seen.standardised(seen.chance + variance[closed])
            evidence = np.column_stack([evidence, model.log_evidence(means, covariances, values)])
            degrees = np.vstack([degrees, 1 + variance / tangent.chance])
            shares = np.append(shares, _ROUGH_SHARE)

    evidence += np.log(np.outer(prior.scouts.shares, shares))
    weights = np.exp(evidence - evidence.max()).sum(axis=0)
    weights /= weights.sum()
    return np.exp(weights @ np.log(degrees)), weights @ degrees


def _evidence_of_multiples(
    tangent: Tangent, means: Array, covariances: Array, values: Array, multiples: Array
) -> Array:
    """The log marginal likelihood, with a row for each prior and a column for each multiple of
    chance's variance. One decomposition serves all the multiples."""
    model = tangent.standardised(tangent.chance)
    sizes, axes = np.linalg.eigh(model.slopes @ covariances @ model.slopes.T)
    squares = (model.errors_about(means, values)[:, None] @ axes) ** 2
    variances = np.maximum(sizes, 0)[:, None] + multiples[:, None]
    rows_left_out = tangent.residuals.size - model.residuals.size
    twice = (np.log(variances) + squares / variances).sum(axis=2) + rows_left_out * np.log(
        multiples
    )
    return np.asarray(-twice / 2 - model.log_scale)


def _tamed(tangent: Tangent) -> Array:
    """The residuals, with those of sparse cells no larger than their deviance warrants."""
    ratio = 1 + tangent.residuals
    by_deviance = np.sqrt(2 * np.maximum(ratio * np.log(np.maximum(ratio, 1e-300)) - ratio + 1, 0))
    sparse = tangent.chance > 1 / _FEW_DEATHS
    return np.where(sparse, np.minimum(tangent.residuals, by_deviance), tangent.residuals)
