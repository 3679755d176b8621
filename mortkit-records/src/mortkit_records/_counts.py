"""The likelihood of deaths by age in several populations at once, as `mortkit.fit` has it for one:
Poisson with central exposure, and binomial with initial exposure."""

import math
from collections.abc import Sequence

import numpy as np

from mortkit import Array, DataWarning, MortkitError, Note, Observations
from mortkit_records._design import Design, WithCovariates

_MOST_STEPS_IN_A_CELL = 20


class CountsLikelihood(WithCovariates):
    """Each cell is cut into steps at whole ages, and a row holds a cell's steps, padded."""

    def __init__(
        self, tables: Sequence[Observations], ages: tuple[float, float], design: Design
    ) -> None:
        from scipy.special import gammaln, xlogy

        super().__init__(design, tables[0].age_unit)
        owner, age, width, self._died, self._exposed, initial = np.concatenate(
            [_cells(number, table, ages) for number, table in enumerate(tables)], axis=1
        )
        self._owner, self._initial = owner.astype(int), initial > 0
        self._populations, self.cells, self.deaths = len(tables), age.size, self._died.sum()
        if not self.deaths:
            raise MortkitError("There are no deaths at these ages. Choose others.")
        self.largest = int(np.bincount(self._owner, self._died).argmax())
        start, end = age.round(9), (age + width).round(9)
        stride = math.ceil(width.max() / _MOST_STEPS_IN_A_CELL)
        whole = np.arange(math.ceil(start.min()), end.max(), stride)
        self.edges = np.unique(np.concatenate([start, end, whole]))
        first, last = np.searchsorted(self.edges, [start, end])
        steps = first[:, None] + np.arange((last - first).max())
        self._inside, steps = steps < last[:, None], np.minimum(steps, last[:, None] - 1)
        self._widths = np.diff(self.edges)[steps] * self._inside
        variant = 0 if design.variant is None else design.variant[self._owner, None]
        self._at = steps + variant * (self.edges.size - 1)
        share = np.where(self._initial, self._exposed, self._exposed / width)[:, None]
        self.exposure = np.bincount(steps.ravel(), (share * self._widths).ravel())
        if (lost := float(sum(_deaths_at(table, ages) for table in tables) - self.deaths)) > 1e-6:
            template = (
                "{deaths:,.10g} deaths in open intervals, or in cells with no exposure, "
                "are left out."
            )
            self.notes = (Note("deaths-left-out", template, DataWarning, deaths=lost),)
        died, exposed = self._died, self._exposed
        ways = gammaln(exposed + 1) - gammaln(np.maximum(exposed - died, 0) + 1)
        self._constant = (np.where(initial, ways, xlogy(died, exposed)) - gammaln(died + 1)).sum()

    def evaluate(self, increments: Array, own: Array) -> tuple[float, Array, Array]:
        from scipy.special import xlogy

        steps, factor = self._steps(increments, own)
        rate, by_step = self._rates(steps)
        died, exposed, total = self._died, self._exposed, steps.sum(axis=1)
        lost = np.where(self._initial, (exposed - died) * total, exposed * rate)
        value = (xlogy(died, rate) - lost).sum() + self._constant if steps.min() >= 0 else -np.inf
        by_step = np.where(self._initial[:, None], 1.0, by_step)
        slopes = (died / rate - exposed)[:, None] * by_step * self._inside
        by_own = np.zeros(own.size)
        if self._design.names:
            by_population = np.bincount(
                self._owner, (slopes * steps).sum(axis=1), self._populations
            )
            by_own = self._design.slopes(by_population)
        gathered = np.bincount(self._at.ravel(), (slopes * factor).ravel(), increments.size)
        return float(value), gathered.reshape(increments.shape), by_own

    def dispersion(self, increments: Array, own: Array, estimated: int) -> float:
        """Pearson's χ² over its degrees of freedom. As in `mortkit.fit`, a cell of variance below 1
        counts in proportion, or one survivor where none are expected would decide it."""
        rate = self._rates(self._steps(increments, own)[0])[0]
        expected = self._exposed * rate
        variance = expected * (1 - rate * self._initial)
        floored = np.maximum(variance, 1.0)
        freedom = (self.cells - estimated) * np.mean(variance / floored)
        return float(((self._died - expected) ** 2 / floored).sum() / freedom)

    def _steps(self, increments: Array, own: Array) -> tuple[Array, Array]:
        multipliers = self._design.multipliers(own)
        factor = np.ones(1) if multipliers is None else multipliers[self._owner, None]
        return np.where(self._inside, increments.ravel()[self._at] * factor, 0.0), factor

    def _rates(self, steps: Array) -> tuple[Array, Array]:
        """Each cell's q or m, and the slope of m in each step."""
        total = steps.sum(axis=1, keepdims=True)
        small = steps < 1e-4
        safe = np.where(small, 1.0, steps)
        share = np.where(small, 1 - steps / 2 + steps**2 / 6, -np.expm1(-safe) / safe)
        its_slope = np.where(small, steps / 3 - 0.5, (np.exp(-safe) - share) / safe)
        reaching = np.exp(steps - np.cumsum(steps, axis=1)) * self._widths
        lived = np.cumsum(reaching * share, axis=1)
        whole, q = lived[:, -1:], -np.expm1(-total)
        by_step = (np.exp(-total) - q / whole * (reaching * its_slope - (whole - lived))) / whole
        return np.where(self._initial, q[:, 0], (q / whole)[:, 0]), by_step


def _chosen(table: Observations, ages: tuple[float, float]) -> Array:
    return np.asarray((table.age >= ages[0] - 1e-9) & (table.age <= ages[1] + 1e-9))


def _deaths_at(table: Observations, ages: tuple[float, float]) -> float:
    assert table.deaths is not None
    return float(np.nansum(table.deaths[_chosen(table, ages)]))


def _cells(number: int, table: Observations, ages: tuple[float, float]) -> Array:
    if table.deaths is None:
        raise MortkitError("Effects need deaths and exposures, and these data are rates alone.")
    exposure = getattr(table, table.measure)
    used = _chosen(table, ages) & np.isfinite(table.width + table.deaths) & (exposure > 0)
    initial = table.measure == "initial_exposure"
    columns = np.broadcast_arrays(number, table.age, table.width, table.deaths, exposure, initial)
    return np.array(columns, dtype=float)[:, used]
