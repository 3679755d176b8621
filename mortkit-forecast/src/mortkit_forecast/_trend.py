"""Where mortality stands today and how fast it has been falling, at each single age.

Both come from Poisson fits in which a year's weight halves as it recedes. The fewer the deaths,
the further back they look and the more they lean on what is usual, so a small population gets
a steady answer and a large one a recent answer.
"""

from typing import NamedTuple

import numpy as np

from mortkit import Array
from mortkit_forecast._series import Series, standardised
from mortkit_forecast._smoothing import (
    AGES,
    STRETCHED_AGES,
    Graduated,
    by_age,
    graduate,
    smooth_covariance,
)

# How yearly improvement departs from the usual: (standard deviation, reach in stretched years).
_DEPARTURES = ((0.012, 200.0), (0.008, 12.0), (0.004, 3.0))
# The share of that which is left at the oldest ages, where rates hardly change.
FADING_WITH_AGE = by_age({85: 1.0, 110: 0.0})
_CELL_NOISE = 0.03  # standard deviation of a cell's ln m in one year, beyond Poisson's
_YEARLY_WANDER = 0.03  # how far the true ln m strays from its trend in a year
_SLOWEST_HALF_LIFE = 10.0  # years, for the level where deaths are fewest
_NEIGHBOURING_AGES = 6.0  # years of age whose deaths inform one another's level
_MANY_DEATHS = 2000.0  # a year at neighbouring ages; with fewer, the trend looks further back
_MOST_LENGTHENING = 4.0  # of the trend's half-life
_LONGEST_GAP = 5  # years between data, beyond which the earlier years do recede in full
_NEWTON_STEPS = 4
_WORKING_AGES = (20, 65)  # where upheaval shows first
_UNREST_YEARS = 30
_UNREST_SPAN = 5  # years over which each change is measured


class Improvement(NamedTuple):
    """The yearly fall in ln m at each single age."""

    rates: Array
    covariance: Array


def improvement(sexes: list[Series], half_life: float, usual: Array) -> Improvement:
    """The recent improvement that these series share. Each age group has its own level."""
    prior = smooth_covariance(_DEPARTURES, STRETCHED_AGES)
    prior *= np.outer(FADING_WITH_AGE, FADING_WITH_AGE)
    rates = usual
    for _ in range(_NEWTON_STEPS):
        score, information = np.sum([_evidence(one, half_life, rates) for one in sexes], axis=0)
        seen = information > 1e-6
        system = prior[np.ix_(seen, seen)] + np.diag(1 / information[seen])
        gaps = (rates - usual)[seen] + score[seen] / information[seen]
        rates = usual + prior[:, seen] @ np.linalg.solve(system, gaps)
    return Improvement(rates, prior - prior[:, seen] @ np.linalg.solve(system, prior[seen]))


def level(series: Series, rates: Array, shortest_half_life: float) -> Graduated:
    """Graduated ln m in the last year, from recent years brought up to it at these `rates`."""
    # As in a Kalman filter: look back until the wander of the truth outweighs the noise.
    half_life = np.log(2) / (_YEARLY_WANDER * np.sqrt(_nearby_deaths(series)))
    weight = _weights(series, np.clip(half_life, shortest_half_life, _SLOWEST_HALF_LIFE))
    fall = np.exp(np.outer(series.years[-1] - series.years, np.interp(series.middle, AGES, rates)))
    pooled = (weight * series.deaths).sum(axis=0), (weight * fall * series.exposure).sum(axis=0)
    return graduate(series.age, series.width, *pooled)


def unrest(series: Series, usual: Array) -> float:
    """How far the yearly improvement at working ages has strayed from the usual, beyond chance."""
    cells = (series.age >= _WORKING_AGES[0]) & (series.age < _WORKING_AGES[1])
    years, level, deaths = standardised(series.take(slice(-_UNREST_YEARS, None), cells))
    later = np.searchsorted(years, years + _UNREST_SPAN)
    start, end = np.flatnonzero(later < years.size), later[later < years.size]
    span = years[end] - years[start]
    strayed = (level[start] - level[end]) / span - usual[slice(*_WORKING_AGES)].mean()
    # Chance counts twice, so that a small population's luck is seldom taken for unrest.
    beyond = strayed**2 - 2 * (1 / deaths[start] + 1 / deaths[end]) / span**2
    return float(np.sqrt(max(beyond.sum(), 0) / max(beyond.size, 1)))


def _nearby_deaths(series: Series) -> Array:
    """For each age group, the deaths in a recent year at about its age."""
    distance = np.subtract.outer(series.middle, series.middle) / _NEIGHBOURING_AGES
    return np.asarray(np.exp(-0.5 * distance**2) @ series.deaths[-10:].mean(axis=0) + 1e-9)


def _weights(series: Series, half_life: Array) -> Array:
    # A short gap counts as two steps. Otherwise the first year after a crisis, which is seldom
    # a normal one, would have nearly all the weight.
    steps = np.diff(series.years)
    steps = np.where(steps > _LONGEST_GAP, steps, np.minimum(steps, 2 * np.median(steps)))
    years_ago = np.append(np.cumsum(steps[::-1])[::-1], 0)
    return np.asarray(0.5 ** (years_ago[:, None] / half_life))


def _evidence(series: Series, half_life: float, rates: Array) -> Array:
    """The score and the information for the improvement at each single age."""
    # An open group's rate also moves as its members grow older, so it is left out.
    series = series.take(cells=np.isfinite(series.width))
    ages = np.minimum(series.middle, AGES[-1]).round().astype(int)
    # For a slope, the best span grows as the fourth root of the noise's variance.
    longer = np.clip((_MANY_DEATHS / _nearby_deaths(series)) ** 0.25, 1, _MOST_LENGTHENING)
    steps = np.diff(series.years)
    half_lives = np.maximum(half_life * longer, np.median(steps) / 2)
    weights = _weights(series, half_lives) * (series.exposure > 0)
    years_ago = (series.years[-1] - series.years)[:, None]
    # What a crisis leaves behind is a step and no trend, so each run of years has its own level.
    breaks = np.flatnonzero(steps > 2 * np.median(steps)) + 1
    found = np.zeros((2, ages.size))
    for run in np.split(np.arange(series.years.size), breaks):
        weight = weights[run] + 1e-300
        deaths = weight * series.deaths[run]
        expected = weight * series.exposure[run] * np.exp(years_ago[run] * rates[ages]) + 1e-300
        shares = expected / expected.sum(axis=0)
        centred = years_ago[run] - (shares * years_ago[run]).sum(axis=0)
        variance = (shares * centred**2).sum(axis=0)
        # The cell's own noise limits what even millions of deaths can tell.
        damping = 1 + _CELL_NOISE**2 * deaths.sum(axis=0) / weight.sum(axis=0)
        found += np.array([(deaths * centred).sum(axis=0), deaths.sum(axis=0) * variance]) / damping
    return np.array([np.bincount(ages, values, AGES.size) for values in found])
