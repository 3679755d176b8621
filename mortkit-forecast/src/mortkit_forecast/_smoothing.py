"""Graduated rates at single ages to the end of life, from deaths and exposure in any age groups.

ln m has a normal prior about a modern schedule, wide enough for any level and era, and deaths are
Poisson. The estimate is the posterior's mode. It needs no law, so a forecast comes out the same
whichever plugins are installed.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mortkit import Array
from mortkit_forecast._series import LAST_AGE

AGES = np.arange(LAST_AGE + 1.0)
# A scale of age on which mortality is about as smooth in childhood and youth as in later life.
STRETCHED_AGES = 8 * np.log(AGES + 1.5) + AGES / 2 + np.interp(AGES, [12, 19], [0, 5])
# ln m by age: the mean of 18 countries of the Human Mortality Database, both sexes, in 1990-2019.
_REFERENCE = {
    **{0: -5.21, 1: -7.66, 2: -8.14, 4: -8.55, 7: -8.79, 10: -8.89, 12: -8.76, 14: -8.44},
    **{16: -7.89, 18: -7.43, 20: -7.3, 26: -7.22, 30: -7.07, 40: -6.39, 50: -5.49, 60: -4.63},
    **{70: -3.78, 75: -3.3, 80: -2.77, 90: -1.66, 95: -1.17, 100: -0.77, 105: -0.47, 110: -0.27},
}
# The standard deviation, by age, of a population's general level about it.
_LEVEL = {60: 1.0, 80: 0.6, 100: 0.0}
# Other departures from it, each as (standard deviation of ln m, reach in stretched years).
_DEPARTURES = ((0.5, 25.0), (0.15, 8.0), (0.04, 3.0))
_INFANT_DEPARTURE = 0.3  # standard deviation of ln m at age 0, beyond that of childhood
# Populations differ less and less in old age: the share of those departures that is left, by age.
_SHARE_OF_DEPARTURE = {60: 1.0, 90: 0.35, 110: 0.12}
# A real open group is younger than a stationary one. ln(crude rate / stationary rate) by its first
# age, and the error to allow for, in such countries since 1950.
_OPEN_SHIFT = {60: -0.139, 70: -0.092, 80: -0.051, 90: -0.023, 110: 0.0}
_OPEN_ERROR = {60: 0.16, 70: 0.11, 80: 0.07, 90: 0.06}
_MOST_STEPS = 30
_TOLERANCE = 1e-3  # in ln m


class Graduated(NamedTuple):
    log_rates: Array
    covariance: Array


def by_age(knots: Mapping[Any, float]) -> Array:
    """A value for each single age, on straight lines between some, and level beyond them."""
    return np.asarray(np.interp(AGES, list(knots), list(knots.values())))


def rounded(values: Array) -> Array:
    """Values by age with their corners rounded, in adult life. Straight stretches stay."""
    for _ in range(8):
        values = values + np.clip((AGES - 18) / 24, 0, 1 / 3) * np.pad(np.diff(values, 2), 1)
    return values


def local_lines(values: Array, reach: float) -> Array:
    """Each of these evenly spaced rows, as read off a line through its neighbours."""
    apart = np.arange(len(values)) - np.arange(len(values))[:, None]
    weight = np.exp(-0.5 * (apart / reach) ** 2)
    first, second = ((weight * apart**power).sum(1, keepdims=True) for power in (1, 2))
    weight *= second - apart * first
    return np.asarray(weight / weight.sum(1, keepdims=True) @ values)


def smooth_covariance(parts: tuple[tuple[float, float], ...], ages: Array) -> Array:
    """The covariance of a sum of smooth curves, each given as (standard deviation, reach)."""
    distance = np.subtract.outer(ages, ages)
    return np.asarray(
        sum(size**2 * np.exp(-0.5 * (distance / reach) ** 2) for size, reach in parts)
    )


def graduate(age: Array, width: Array, deaths: Array, exposure: Array) -> Graduated:
    """ln m at each age from 0 to 110, with its covariance."""
    seen = exposure > 0
    age, width, deaths, exposure = age[seen], width[seen], deaths[seen], exposure[seen]
    mean, prior = usual_rates()
    is_open = np.isinf(width)
    shift = is_open * by_age(_OPEN_SHIFT)[age.astype(int)]
    own_variance = (is_open * by_age(_OPEN_ERROR)[age.astype(int)]) ** 2
    log_rates, expected = mean, None
    for _ in range(_MOST_STEPS):
        parts = person_year_shares(age, width, log_rates) * np.exp(log_rates)
        fitted = np.log(parts.sum(axis=1)) + shift
        slopes = parts / parts.sum(axis=1, keepdims=True)
        # Newton's steps begin at the crude rates, since from far below they would overshoot.
        expected = deaths + 0.5 if expected is None else exposure * np.exp(fitted)
        working = np.log(expected / exposure) + np.minimum(deaths / expected - 1, 30)
        spread = slopes @ prior
        system = spread @ slopes.T + np.diag(1 / expected + own_variance)
        gaps = working - fitted + slopes @ (log_rates - mean)
        step = mean + spread.T @ np.linalg.solve(system, gaps) - log_rates
        log_rates = log_rates + step
        if np.abs(step).max() < _TOLERANCE:
            break
    return Graduated(log_rates, prior - spread.T @ np.linalg.solve(system, spread))


def person_year_shares(age: Array, width: Array, log_rates: Array) -> Array:
    """For each age group, the share of its person-years that is lived at each single age."""
    rates = np.minimum(np.exp(log_rates), 3.0)
    inside = (age[:, None] <= AGES) & ((age + width)[:, None] > AGES)
    lived = inside * np.exp(rates / 2 - np.cumsum(rates))
    return np.asarray(lived / lived.sum(axis=1, keepdims=True))


def in_groups(age: Array, width: Array, log_rates: Array) -> Array:
    """ln m of each age group, from ln m at the single ages from 0 to 110."""
    return np.asarray(np.log(person_year_shares(age, width, log_rates) @ np.exp(log_rates)))


@functools.cache
def usual_rates() -> Graduated:
    """The prior: a modern schedule, and how populations differ from it."""
    share, level = rounded(by_age(_SHARE_OF_DEPARTURE)), rounded(by_age(_LEVEL))
    covariance = smooth_covariance(_DEPARTURES, STRETCHED_AGES) * np.outer(share, share)
    covariance += np.outer(level, level)
    covariance[0, 0] += _INFANT_DEPARTURE**2
    return Graduated(rounded(by_age(_REFERENCE)), covariance)
