"""The data as a linear model with normal errors, which holds near some trial curve.

This is the working model of Fisher's scoring. Under it every normal prior has a posterior and a
marginal likelihood in closed form, so that a whole mixture can be weighed at once.
"""

import functools
from typing import NamedTuple

import attrs
import numpy as np

from mortkit import Array, ExactLikelihood, ObservedCells
from mortkit_laws_wholelife._pattern.spline import STEPS, WITHIN_YEAR, YEAR_OF_STEP, step_of

# An open group is followed to this age, as in any other fit.
_OPEN_END = 130.0
# Rates alone are weighted as a life table of so many deaths, whose noise is then estimated.
_TABLE_DEATHS = 1e9
# If some of the rates are 0, it is as one whose least other cell has so many.
_FEWEST_DEATHS = 1.5
# Central rates mostly come from a real population, which is younger than their life table's as if
# it grew by so much a year.
_GROWTH = 0.01
# The change in ln m over which the curvature of an exact likelihood is measured.
_PROBE = 1e-4


@attrs.frozen(eq=False)
class Tangent:
    """`residuals` = `slopes` @ (the change in the parameters) + errors of variance `chance`."""

    residuals: Array
    slopes: Array
    chance: Array

    def standardised(self, noise: Array) -> "Standardised":
        """The model with errors of variance `noise`, in no more rows than it has parameters."""
        root = np.sqrt(noise)
        both = np.column_stack([self.slopes, self.residuals]) / root[:, None]
        if both.shape[0] > both.shape[1]:
            # A rotation leaves one last row, which holds all that no curve can follow.
            both = np.linalg.qr(both, mode="r")
        return Standardised(both[:, -1], both[:, :-1], float(np.log(root).sum()))


class Standardised(NamedTuple):
    """A linear model whose errors have variance 1. They were divided by e^`log_scale` in all."""

    residuals: Array
    slopes: Array
    log_scale: float

    def noisier(self, times: float) -> "Standardised":
        """With so many times the variance."""
        root = times**0.5
        log_scale = self.log_scale + self.residuals.size * np.log(root)
        return Standardised(self.residuals / root, self.slopes / root, log_scale)

    def errors_about(self, means: Array, values: Array) -> Array:
        """The residuals about each of `means`, where these are about `values`."""
        return np.asarray(self.residuals + (values - means) @ self.slopes.T)

    def log_evidence(self, means: Array, covariances: Array, values: Array) -> Array:
        """The log marginal likelihood, without its constant, under each of some normal priors."""
        size = self.residuals.size
        # With the errors as a last row, the Cholesky factor's last row holds them whitened.
        bordered = np.zeros((len(means), size + 1, size + 1))
        bordered[:, :size, :size] = self.slopes @ covariances @ self.slopes.T + np.eye(size)
        bordered[:, size, :size], bordered[:, size, size] = self.errors_about(means, values), 1e300
        factor = np.linalg.cholesky(bordered)
        volume = np.log(np.diagonal(factor, axis1=1, axis2=2)[:, :size]).sum(axis=1)
        return np.asarray(-volume - (factor[:, size, :size] ** 2).sum(axis=1) / 2 - self.log_scale)


@attrs.frozen(eq=False)
class Steps:
    """Intervals of age, cut into steps that have one hazard."""

    year: Array
    within_year: Array
    length: Array
    # The first step of each interval, and the interval of each step.
    first: Array
    interval: Array

    @classmethod
    def of(cls, start: Array, end: Array) -> "Steps":
        return _steps(start.astype(float).tobytes(), end.astype(float).tobytes())

    def total(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self.first))

    def before(self, values: Array) -> Array:
        """For each step, the sum over the earlier steps of its own interval."""
        running = np.cumsum(values) - values
        return np.asarray(running - running[self.first][self.interval])


@functools.lru_cache(maxsize=32)
def _steps(starts: bytes, ends: bytes) -> Steps:
    edges = [
        np.concatenate([[start], STEPS[(start < STEPS) & (end > STEPS)], [end]])
        for start, end in zip(np.frombuffer(starts), np.frombuffer(ends), strict=True)
    ]
    counts = np.array([each.size - 1 for each in edges])
    step = step_of(np.concatenate([each[:-1] for each in edges]))
    return Steps(
        year=YEAR_OF_STEP[step],
        within_year=WITHIN_YEAR[step],
        length=np.concatenate([np.diff(each) for each in edges]),
        first=np.cumsum(counts) - counts,
        interval=np.repeat(np.arange(counts.size), counts),
    )


class Table:
    """Cells by age. A residual is the crude rate over the curve's, less 1."""

    def __init__(self, cells: ObservedCells, spline: Array, offset: Array) -> None:
        self.cells = cells
        end = np.where(
            np.isinf(cells.width), np.maximum(_OPEN_END, cells.age + 1), cells.age + cells.width
        )
        self.steps = Steps.of(cells.age, end)
        self._spline = spline[self.steps.year]
        self._offset = offset[self.steps.year] + self.steps.within_year
        self.exposure = cells.weight * (
            _stationary(cells) if cells.exposure is None else cells.exposure
        )
        self.deaths = float(self.exposure @ cells.rate)

    def standardised(self, dispersion: Array | float, values: Array) -> Standardised:
        tangent = self.tangent(values)
        return tangent.standardised(self.noise(tangent, dispersion))

    def noise(self, tangent: Tangent, dispersion: Array | float) -> Array:
        """The variance of each residual. An open group has an error of its own."""
        own = np.where(np.isinf(self.cells.width), self.cells.open_error**2, 0.0)
        return np.asarray(dispersion * tangent.chance + own)

    def tangent(self, values: Array) -> Tangent:
        steps, rate = self.steps, np.exp(self._offset + self._spline @ values)
        hazard = rate * steps.length
        survive = np.exp(-steps.total(hazard))
        dying = -np.expm1(-steps.total(hazard))
        # The slope of ln(q of the interval) in the log rate of each of its steps.
        slopes = hazard * (survive / dying)[steps.interval]
        if self.cells.probabilities:
            fitted, chance = dying, np.maximum(survive, 1e-3) / (dying * self.exposure)
        else:
            # m is deaths over years lived, and a step's rate shortens its own and all later ones.
            alive = np.exp(-steps.before(hazard))
            lived = alive * -np.expm1(-hazard) / rate
            years = steps.total(lived)[steps.interval]
            later = years - steps.before(lived) - lived
            slopes += (hazard * later + lived - alive * np.exp(-hazard) * steps.length) / years
            fitted = dying / years[steps.first]
            chance = 1 / (fitted * self.exposure)
        return Tangent(
            self.cells.rate / fitted - 1, steps.total(slopes[:, None] * self._spline), chance
        )


def with_infants_pooled(cells: ObservedCells) -> ObservedCells:
    """The fall within the first year has one shape, so any other would pass for noise."""
    count = int((cells.age + cells.width <= 1 + 1e-6).sum())
    if count < 2:
        return cells
    rate, width = cells.rate[:count], cells.width[:count]
    exposure = width if cells.exposure is None else cells.exposure[:count]
    if cells.probabilities:
        pooled_rate, pooled_exposure = 1 - np.prod(1 - rate), exposure[0]
    else:
        pooled_rate, pooled_exposure = np.average(rate, weights=exposure), exposure.sum()
    return attrs.evolve(
        cells,
        age=np.append(cells.age[0], cells.age[count:]),
        width=np.append(width.sum(), cells.width[count:]),
        rate=np.append(pooled_rate, cells.rate[count:]),
        exposure=None
        if cells.exposure is None
        else np.append(pooled_exposure, cells.exposure[count:]),
        weight=np.append(cells.weight[:count].mean(), cells.weight[count:]),
    )


def _stationary(cells: ObservedCells) -> Array:
    """Exposures for rates alone: those of their own life table."""
    width = np.where(np.isinf(cells.width), 5.0, cells.width)
    hazard = -np.log1p(-np.minimum(cells.rate, 0.9)) if cells.probabilities else cells.rate * width
    hazard = np.minimum(hazard, 2.3)
    alive = np.exp(hazard - np.cumsum(hazard))
    exposure = alive if cells.probabilities else alive * width * np.exp(-_GROWTH * cells.age)
    deaths = exposure * cells.rate
    if not deaths.all():
        # Where some cells have no death, the least of the others have very few.
        return np.asarray(exposure * _FEWEST_DEATHS / deaths[deaths > 0].min())
    return np.asarray(exposure * _TABLE_DEATHS / deaths.sum())


class Records:
    """An exact likelihood, as independent observations along the axes of its curvature."""

    def __init__(
        self, likelihood: ExactLikelihood, spline: Array, offset: Array, dispersion: float
    ) -> None:
        self._likelihood, self._dispersion = likelihood, dispersion
        self._steps = Steps.of(likelihood.edges[:-1], likelihood.edges[1:])
        self._spline = spline[self._steps.year]
        self._offset = offset[self._steps.year] + self._steps.within_year

    def standardised(self, values: Array) -> Standardised:
        score = self._score(values)
        moved = np.array([self._score(values + _PROBE * axis) for axis in np.eye(values.size)])
        curvature = (score - moved) / _PROBE
        sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        # Away from the maximum a likelihood may bend the wrong way, and then it tells little.
        roots = np.sqrt(np.maximum(sizes, 1e-6 * sizes.max()))
        return Standardised(axes.T @ score / roots, (axes * roots).T, 0.0)

    def _score(self, values: Array) -> Array:
        steps = self._steps
        hazard = np.exp(self._offset + self._spline @ values) * steps.length
        slopes = self._likelihood.evaluate(steps.total(hazard)[None], np.empty(0))[1][0]
        return np.asarray((slopes[steps.interval] * hazard) @ self._spline / self._dispersion)
