"""The standard's rate over a group of ages, which depends on how old the people in it are.

They are taken to be a stable population: survivors, among whom each age is also smaller than the
one before by a rate of growth. A closed group's growth shows in the exposures of its neighbours.
An open group's survivors are those of its own level of mortality, which may be far from the
standard's, and `mortkit.open_group_correction` allows for its growth.
"""

import math

import numpy as np

from mortkit import Array, Standard

# An open group is followed for so many years, which nobody outlives.
OPEN_YEARS = 150.0
# The most yearly growth that is read from exposures, which may leap at an age of retirement.
_MOST_GROWTH = 0.2
# The error of that growth, since cohorts differ in size. Judged from national populations.
_GROWTH_ERROR = 0.004
# How far ln(actual/expected) may drift in an open group, though it is 0 at the ages before.
_LEAST_DRIFT = 0.05


def central_rate(
    standard: Standard, first: float, width: float, level: float = 1.0, growth: float = 0.0
) -> float:
    """The standard's mean hazard among those who die at `level` times it."""
    lived, _, hazard = _years_lived(standard, first, width, level, growth)
    return float(np.average(hazard, weights=lived))


def _years_lived(
    standard: Standard, first: float, width: float, level: float = 1.0, growth: float = 0.0
) -> tuple[Array, Array, Array]:
    """For each year of the group: the time lived by an entrant, its middle age, and the hazard."""
    from scipy.special import exprel

    end = first + min(width, OPEN_YEARS)
    edges = np.union1d([first, end], np.arange(math.ceil(first), end))
    totals = standard.cumulative_hazard(edges)
    thinning = level * (totals - totals[0]) + growth * (edges - first)
    lived = np.exp(-thinning[:-1]) * exprel(-np.diff(thinning)) * np.diff(edges)
    return lived, (edges[1:] + edges[:-1]) / 2, np.diff(totals) / np.diff(edges)


def closed_group_rates(
    standard: Standard, age: Array, width: Array, exposure: Array
) -> tuple[Array, Array]:
    """The rate in each of these groups, and its standard error."""
    growth = np.zeros(age.size)
    known = exposure > 0
    is_yearly = standard.age_unit == "years"
    if is_yearly and known.sum() > 1:
        groups = [_years_lived(standard, *group) for group in zip(age, width, strict=True)]
        mean_age = np.array([np.average(middle, weights=lived) for lived, middle, _ in groups])
        log_lived = np.log([lived.sum() for lived, _, _ in groups])
        log_births = np.log(exposure[known]) + (standard.cumulative_hazard(age) - log_lived)[known]
        growth[known] = -np.gradient(log_births, mean_age[known])
    growth = np.clip(growth, -_MOST_GROWTH, _MOST_GROWTH)
    rates, shifted = np.array(
        [
            [central_rate(standard, x, n, growth=own + shift) for shift in (0, _GROWTH_ERROR)]
            for x, n, own in zip(age, width, growth, strict=True)
        ]
    ).T
    return rates, np.abs(shifted - rates) if is_yearly else np.zeros(age.size)


def open_group_factor(
    standard: Standard,
    first: float,
    own: tuple[float, float],
    before: tuple[float, float],
    error: float,
) -> tuple[float, float]:
    """The factor on the deaths that an open group expects among the standard's own survivors.

    With higher mortality fewer reach the oldest ages, so the group expects less. Its level is a
    weighted mean of what its `own` deaths show and what those of the ages `before` it show, each
    as (actual, expected). `error` is the relative one of its own expected deaths. Also gives how
    many times an error in its own ratio is magnified, since that moves the factor too.
    """
    from scipy.optimize import brentq

    stationary = central_rate(standard, first, math.inf)

    def log_factor(log_level: float) -> float:
        return math.log(central_rate(standard, first, math.inf, math.exp(log_level)) / stationary)

    # One death more on each side keeps the ratio of a small group finite.
    crude, earlier = (math.log((dead + 1) / (due + 1)) for dead, due in (own, before))
    level = brentq(lambda log_level: log_level + log_factor(log_level) - crude, -30, 30)
    gain = 1 / (1 + (log_factor(level + 0.01) - log_factor(level)) / 0.01)
    own_variance = gain**2 * (error**2 + 1 / (own[0] + 1))
    # The further the earlier ages are from the standard, the less they say of the later ones.
    earlier_variance = _LEAST_DRIFT**2 + earlier**2 + 1 / (before[0] + 1)
    weight = earlier_variance / (earlier_variance + own_variance)
    return math.exp(log_factor(weight * level + (1 - weight) * earlier)), 1 + weight * (gain - 1)
