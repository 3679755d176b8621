"""What the data say with no law: crude death rates, and the share who survive.

These are the points of every figure. Rates are central death rates, whatever the data's measure,
so that any two populations can share an axis.
"""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, Observations
from mortkit_workbench._reading.records.plugin import is_records, records_plugin
from mortkit_workbench._studies.quiet import quietly

# With more deaths than this, the steps of Kaplan-Meier are too fine to see.
MAX_SURVIVAL_STEPS = 2000


def by_age(population: Any) -> Observations:
    """A table by age as it is, and individual records as their table by age."""
    return population if isinstance(population, Observations) else population.observations()


def crude_rates(data: Observations) -> tuple[Array, Array, Array]:
    """Ages, widths and central rates. From q, the hazard is taken as constant in each interval."""
    with quietly():
        if data.measure in ("lx", "dx"):
            table = mortkit.life_table(data)
            return table.age, table.width, table.mx
        rates = getattr(data, data.measure)
        if data.deaths is not None:
            rates = data.deaths / rates
        if data.measure in ("initial_exposure", "qx"):
            rates = -np.log1p(-rates) / data.width
    return data.age, data.width, rates


def rate_intervals(data: Observations, level: float = 0.95) -> tuple[Array, Array]:
    """Garwood's confidence interval for deaths over central exposure, exact for Poisson deaths."""
    from scipy.special import gammaincinv

    assert data.deaths is not None
    tail = (1 - level) / 2
    with np.errstate(all="ignore"):
        fewest = np.where(data.deaths > 0, gammaincinv(data.deaths, tail), 0.0)
        return fewest / data.exposure, gammaincinv(data.deaths + 1, 1 - tail) / data.exposure


@attrs.frozen(eq=False)
class Survival:
    """Of those alive at the first age, the share alive at each age.

    `interval` is Kaplan-Meier's 95% confidence interval, and None for survivors that come from a
    table by age. `stepped` says that each age is that of a death.
    """

    age: Array
    share: Array
    interval: tuple[Array, Array] | None = None
    stepped: bool = False


def steady_start(population: Any, first: float) -> float:
    """The age from which to follow survival: `first`, or later if too few are at risk there."""
    if not is_records(population):
        return float(population.age[population.age >= first].min(initial=np.inf))
    start = max(first, float(population.entry.min()))
    if not population.is_complete:
        return start
    steady = _kaplan_meier(population, start).steady_from
    if steady <= start:
        return start
    edges = _edges(population.observations())
    return float(edges[np.searchsorted(edges, steady)])


def survival(population: Any, start: float, end: float, *, by_cell: bool = False) -> Survival:
    """Kaplan-Meier's estimate where the data allow it, and else that of the table by age.

    Kaplan-Meier is wrong for a register of deaths, and for deaths within intervals. With `by_cell`
    it is given only at the ends of the cells of age, so that no one's age at death shows.
    """
    if not (is_records(population) and population.is_complete):
        return _survival_by_age(population, start, end)
    estimate = _kaplan_meier(population, start)
    stepped = not by_cell and estimate.age.size <= MAX_SURVIVAL_STEPS
    if stepped:
        ages = np.append(estimate.age, estimate.end)
    elif by_cell:
        ages = _edges(population.observations())
    else:
        ages = np.linspace(start, min(end, estimate.end), MAX_SURVIVAL_STEPS)
    ages = np.append(start, ages[(ages > start) & (ages <= min(end, estimate.end))])
    step = np.searchsorted(estimate.age, ages, side="right")
    columns = (estimate.survivors, *estimate.limits())
    share, lower, upper = (np.append(1.0, column)[step] for column in columns)
    return Survival(ages, share, (lower, upper), stepped)


def _survival_by_age(population: Any, start: float, end: float) -> Survival:
    age, width, rates = crude_rates(by_age(population))
    if is_records(population):
        # Nobody was at risk in such a cell, and Kaplan-Meier too would stay level across it.
        rates = np.where(np.isnan(rates), 0.0, rates)
    cells = (age + width > start) & (age < end) & np.isfinite(width)
    ends = (age + width)[cells]
    hazard = rates[cells] * (ends - np.maximum(age[cells], start))
    return Survival(np.append(start, ends), np.exp(-np.append(0.0, np.cumsum(hazard))))


def _kaplan_meier(lives: Any, start: float) -> Any:
    with quietly():
        return records_plugin("This plots individual records").kaplan_meier(lives, start)


def _edges(table: Observations) -> Array:
    return np.append(table.age, table.age[-1] + table.width[-1])
