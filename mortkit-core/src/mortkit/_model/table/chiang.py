"""Chiang's sampling variance of q and of life expectancy.

Each q is a binomial proportion, independent of the others, and the delta method carries its
variance to life expectancy (Chiang, 1984, The Life Table and Its Applications).
"""

import numbers

import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.lifetime.statistics import accumulate_back

# Rates that stray by less than this from a smooth line may truly do so, as a nation's cohorts do.
_TRUE_ROUGHNESS = 0.04
# The median of χ² on one degree of freedom.
_MEDIAN_SQUARE = 0.455
# Third differences overlap, so it takes this many to tell as much as one independent square.
_OVERLAP = 2.31


def local_dispersion(width: Array, qx: Array, at_risk: Array) -> tuple[float, float]:
    """The variance of the deaths as a multiple of chance's, or 1 unless it is plainly far more;
    and the degrees of freedom of that estimate.

    Third differences of the log hazard remove its trend, and medians its true bends.
    """
    with np.errstate(all="ignore"):
        hazard = -np.log1p(-qx)
        usable = np.isfinite(hazard + width) & (qx * at_risk >= 5)
        logs, variance = np.log(hazard / width), qx / ((1 - qx) * at_risk * hazard**2)
    if usable.sum() < 6:
        return 1.0, np.inf
    squares = np.diff(logs[usable], 3) ** 2
    ratios = squares / np.convolve(variance[usable], [1, 9, 9, 1], "valid")
    rough = np.median(squares) / _MEDIAN_SQUARE / 20 > _TRUE_ROUGHNESS**2
    typical = np.median(ratios) / _MEDIAN_SQUARE
    if not (rough and typical > 4 + 100 / ratios.size):
        return 1.0, np.inf
    return float(np.minimum(ratios, 12 * typical).mean()), ratios.size / _OVERLAP


def expectancy_variance(width: Array, qx: Array, ax: Array, ex: Array, at_risk: Array) -> Array:
    """Rows with no counts add nothing."""
    with np.errstate(invalid="ignore"):
        own = (width - ax + np.append(ex[1:], 0.0)) ** 2 * qx * (1 - qx) / at_risk
    if np.isinf(width[-1]):
        # Chiang takes the open row as exact. Its e is 1/m, whose variance is e²/deaths.
        own[-1] = ex[-1] ** 2 / at_risk[-1]
    return accumulate_back(np.where(np.isnan(at_risk), 0.0, own), (1 - qx) ** 2, 0.0)[:-1]


def chiang_intervals(
    width: Array, qx: Array, ax: Array, ex: Array, at_risk: Array, level: float, freedom: float
) -> dict[str, Array]:
    from scipy.special import ndtri, stdtrit

    if not (isinstance(level, numbers.Real) and 0 < level < 1):
        raise MortkitError(f"level is a probability such as 0.95, not {level!r}.")
    z = ndtri((1 + level) / 2) if np.isinf(freedom) else stdtrit(freedom, (1 + level) / 2)
    q_margin = z * np.sqrt(qx * (1 - qx) / at_risk)
    variance = expectancy_variance(width, qx, ax, ex, at_risk)
    e_margin = np.where(np.isnan(at_risk), np.nan, z * np.sqrt(variance))
    # With no deaths, or no survivors, the normal interval has no width: use the exact bound.
    exact = -np.expm1(np.log((1 - level) / 2) / at_risk)
    all_died = (qx == 1) & np.isfinite(width)
    return {
        "qx_lower": np.where(all_died, 1 - exact, np.maximum(qx - q_margin, 0.0)),
        "qx_upper": np.where(qx == 0, exact, np.minimum(qx + q_margin, 1.0)),
        "ex_lower": np.maximum(ex - e_margin, 0.0),
        "ex_upper": ex + e_margin,
    }
