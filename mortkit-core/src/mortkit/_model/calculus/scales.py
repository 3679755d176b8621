"""From the scale that a law is written on to the two things that the core needs of it:
the hazard at a point, and the hazard integrated over each step of a grid.

An infinite increment means that nobody survives the step. A negative or NaN one means that the
formula is no law of mortality there.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_limits import DENSITY_TAIL_END
from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.age_grid import FINE, AgeGrid, differences, running_total, take
from mortkit._model.calculus.dual import Dual, along_ages, filled, plain
from mortkit._model.calculus.formula import Formula, Values

# Fewer survivors than this would overflow the slope of their logarithm.
_UNDERFLOW = 1e-290


class Scale(ABC):
    @abstractmethod
    def increments(self, grid: AgeGrid, values: Values) -> Value: ...

    @abstractmethod
    def hazard(self, x: Array, values: Values) -> Array: ...

    def survivors(self, grid: AgeGrid, values: Values) -> Value:
        """At each edge, as a share of those at the first."""
        return np.exp(-running_total(self.increments(grid, values)))

    def end(self, values: Values) -> Any:
        """The age that nobody passes, where the law states one."""
        return np.inf

    def hazard_parts(self, x: Array, values: Values) -> dict[str, Array]:
        return {}

    def needs_quadrature(self) -> bool:
        return False


@attrs.frozen
class HazardScale(Scale):
    formula: Formula
    origin: float
    closed_form: Scale | None = None

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        if self.closed_form is not None:
            return self.closed_form.increments(grid, values)
        return grid.quadrature(self.origin).integrate(lambda x: self.formula(x, values))

    def hazard(self, x: Array, values: Values) -> Array:
        return np.asarray(self.formula(x, values))

    def needs_quadrature(self) -> bool:
        return self.closed_form is None


@attrs.frozen
class CumulativeScale(Scale):
    formula: Formula

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        return differences(self.formula(grid.edges, values))

    def hazard(self, x: Array, values: Values) -> Array:
        return _with_slope(self.formula, x, values)[1]


@attrs.frozen
class SurvivorScale(Scale):
    formula: Formula

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        return log_ratios(self.formula(grid.edges, values))

    def survivors(self, grid: AgeGrid, values: Values) -> Value:
        survivors = self.formula(grid.edges, values)
        gone = plain(survivors) <= _UNDERFLOW
        survivors = np.where(gone, 0.0, survivors) if gone.any() else survivors
        return survivors / take(survivors, slice(1))

    def hazard(self, x: Array, values: Values) -> Array:
        survivors, slope = _with_slope(self.formula, x, values)
        return np.where(survivors <= 0, np.inf, -slope / survivors)


@attrs.frozen
class AnnualScale(Scale):
    """q at each whole age, with a constant hazard until the next."""

    formula: Formula

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        if (finer := grid.unit_steps) is not None:
            starts = np.searchsorted(finer.edges, grid.edges[:-1])
            steps = self._yearly_hazard(finer.years, values) * finer.widths
            return along_ages(lambda each: np.add.reduceat(each, starts, axis=-1), steps)
        hazard = self._yearly_hazard(grid.years, values)
        return hazard if grid.yearly else hazard * grid.widths

    def hazard(self, x: Array, values: Values) -> Array:
        return np.asarray(self._yearly_hazard(np.floor(x), values))

    def _yearly_hazard(self, years: Array, values: Values) -> Value:
        q = self.formula(years, values)
        hazard = -np.log1p(-q)
        certain = plain(q) >= 1
        return np.where(certain, np.inf, hazard) if certain.any() else hazard


@attrs.frozen
class DensityScale(Scale):
    """Survivors are the deaths still to come, so the density need not integrate to 1."""

    formula: Formula
    origin: float
    closed_form: Scale | None = None
    limit: Callable[..., Any] | None = None
    # Components that are densities too: by label, the formula and the names of its parameters.
    parts: Mapping[str, tuple[Formula, tuple[str, ...]]] = attrs.field(factory=dict)

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        if self.closed_form is not None:
            return self.closed_form.increments(grid, values)
        return log_ratios(self._survivors(grid, values))

    def hazard(self, x: Array, values: Values) -> Array:
        if isinstance(self.closed_form, SurvivorScale):
            # The ratio needs both on one radix, which a closed form does not promise.
            return self.closed_form.hazard(x, values)
        grid = AgeGrid.through(np.append(x, x.max() + 1), FINE)
        survivors = self._survivors(grid, values)[..., np.searchsorted(grid.edges, x)]
        return np.where(survivors <= 0, np.inf, self.formula(x, values) / survivors)

    def hazard_parts(self, x: Array, values: Values) -> dict[str, Array]:
        if not self.parts:
            return {}
        per_survivor = self.hazard(x, values) / self.formula(x, values)
        return {
            label: per_survivor * formula(x, {name: values[name] for name in names})
            for label, (formula, names) in self.parts.items()
        }

    def needs_quadrature(self) -> bool:
        return self.closed_form is None

    def _survivors(self, grid: AgeGrid, values: Values) -> Value:
        whole = grid.over(grid.edges[0], max(DENSITY_TAIL_END, 10 * grid.edges[-1]))
        deaths = whole.quadrature(self.origin).integrate(lambda x: self._density(x, values))
        backwards = slice(None, None, -1)
        to_come = take(running_total(take(deaths, backwards)), backwards)
        return take(to_come, np.searchsorted(whole.edges, grid.edges))

    def _density(self, x: Array, values: Values) -> Value:
        density = self.formula(x, values)
        if self.limit is None:
            return density
        return np.where(x < _limit_age(self.limit, values), density, 0.0)


@attrs.frozen
class Limited(Scale):
    """A law with a last age. Whatever its formula gives after that, nobody is left."""

    inner: Scale
    limit: Callable[..., Any]

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        past = grid.edges[1:] >= self.end(values)
        increments = self.inner.increments(grid, values)
        return np.where(past, np.inf, increments) if past.any() else increments

    def survivors(self, grid: AgeGrid, values: Values) -> Value:
        past = grid.edges >= self.end(values)
        survivors = self.inner.survivors(grid, values)
        return np.where(past, 0.0, survivors) if past.any() else survivors

    def hazard(self, x: Array, values: Values) -> Array:
        return np.where(x >= self.end(values), np.inf, self.inner.hazard(x, values))

    def end(self, values: Values) -> Any:
        return _limit_age(self.limit, values)

    def hazard_parts(self, x: Array, values: Values) -> dict[str, Array]:
        return self.inner.hazard_parts(x, values)

    def needs_quadrature(self) -> bool:
        return self.inner.needs_quadrature()


@attrs.frozen
class Renamed(Scale):
    """`outer` maps each name that the inner scale uses to the law's own."""

    inner: Scale
    outer: Mapping[str, str]

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        return self.inner.increments(grid, self._inner_values(values))

    def survivors(self, grid: AgeGrid, values: Values) -> Value:
        return self.inner.survivors(grid, self._inner_values(values))

    def hazard(self, x: Array, values: Values) -> Array:
        return self.inner.hazard(x, self._inner_values(values))

    def end(self, values: Values) -> Any:
        return self.inner.end(self._inner_values(values))

    def hazard_parts(self, x: Array, values: Values) -> dict[str, Array]:
        return self.inner.hazard_parts(x, self._inner_values(values))

    def needs_quadrature(self) -> bool:
        return self.inner.needs_quadrature()

    def _inner_values(self, values: Values) -> Values:
        return {name: values[outer] for name, outer in self.outer.items()}


def log_ratios(survivors: Value) -> Value:
    """Increments of the cumulative hazard, from survivors at the edges."""
    increments = differences(-np.log(survivors))
    gone = plain(survivors)[..., 1:] <= _UNDERFLOW
    return np.where(gone, np.inf, increments) if gone.any() else increments


def _limit_age(limit: Callable[..., Any], values: Values) -> Any:
    return limit(**{name: plain(value) for name, value in values.items()})


def _with_slope(formula: Formula, x: Array, values: Values) -> tuple[Array, Array]:
    # The slope at birth is a limit from the right. It is infinite if it grows on the way there.
    ages = np.append(np.where(x == 0, 1e-200, x), 1e-100)
    result = formula(Dual(ages, {"age": 1.0}), values)
    slope = filled(result.partials["age"] if type(result) is Dual else 0.0, ages.size)
    slope, nearby = slope[..., :-1], slope[..., -1:]
    infinite = (x == 0) & (np.abs(slope) > 1.001 * np.abs(nearby))
    return plain(result)[..., :-1], np.where(infinite, slope * np.inf, slope)
