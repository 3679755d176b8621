"""A table or a curve with the q of each year of age multiplied by a factor.

The factors are a function of age, so one method serves both a multiple and an improvement. No q
passes 1: where one would, life ends in that year. A table gives a table, and a curve a curve.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, Curve, Law, LifeTable, MortkitError, Observations
from mortkit_workbench._studies.quiet import quietly

Factors = Callable[[Array], Array]
# A curve is adjusted year by year up to this age, and keeps its last rate after it.
_LAST_AGE = {"years": 200.0}


def _scaled_hazard(hazard: Array, factors: Array) -> Array:
    """The hazard over a year whose q is multiplied; infinite where that reaches 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(np.maximum(factors * np.expm1(-hazard), -1)))


def _mean_share(total: Array) -> Array:
    """The share of a row that its dead live through, if its hazard is constant."""
    return np.where(total < 1e-4, 0.5 - total / 12, 1 / total - 1 / np.expm1(total))


def scaled_table(table: LifeTable, factors: Factors, age: float | None) -> LifeTable:
    """From the row that holds `age`. A wide or open row is scaled as its average year would be."""
    if age is not None and not table.age[0] <= age < table.age[-1] + table.width[-1]:
        raise MortkitError(f"The table has no row for age {age:g}: {_ages_of(table)}.")
    rows = slice(0 if age is None else np.searchsorted(table.age, age, side="right") - 1, None)
    start, width, q, ax = (getattr(table, name)[rows] for name in ("age", "width", "qx", "ax"))
    is_open, years = np.isinf(width), np.maximum(width, 1)
    with np.errstate(all="ignore"):
        hazard = np.where(is_open, 1 / ax, -np.log1p(-q) / years)
        middle = start + np.where(is_open, np.minimum(ax, 50), width / 2)
        new = _scaled_hazard(hazard, factors(middle))
        new_q = np.where(q < 1, -np.expm1(-new * years), 1.0)
        # A higher hazard brings deaths forward, unless ax is a convention for single years.
        moves = (width > 1) & (table.ax_convention != "midpoint") | (table.ax_convention == "law")
        earlier = width * (_mean_share(hazard * years) - _mean_share(new * years))
        earlier = np.where(moves & (new_q < 1), earlier, 0.0)
        new_ax = np.clip(ax - earlier, 0, width)
        new_ax = np.where(is_open & (ax < np.inf), np.where(new < np.inf, 1 / new, 0.5), new_ax)
        # So many lives give the new q the relative error that the old one had.
        weight = np.where((q > 0) & (new_q < 1), q * (1 - new_q) / (new_q * (1 - q)), 1.0)
    kept = slice(int(np.argmax(new_q == 1)) + 1)
    data = Observations(start[kept], width=width[kept], qx=new_q[kept], ax=new_ax[kept])
    with quietly():
        made = mortkit.life_table(data, radix=table.lx[rows][0])
    closing = f"Before it was adjusted: {table.closing}" if is_open[-1] else table.closing
    if len(made) < start.size:
        closing = f"The adjusted q reaches 1 at age {made.age[-1]:g}."
    columns: dict[str, Any] = {name: getattr(made, name) for name in made.to_dict()}
    at_risk = None if table.at_risk is None else (table.at_risk[rows] * weight)[kept]
    return attrs.evolve(table, **columns, at_risk=at_risk, closing=closing)


def _ages_of(table: LifeTable) -> str:
    return f"its rows begin from {table.age[0]:g} to {table.age[-1]:g}"


@attrs.frozen(eq=False)
class _ScaledHazard:
    """Within each row the curve's own hazard times a constant, and after the rows `last_rate`.
    Where the constant is infinite, q is 1 and deaths are spread evenly, as in a table."""

    curve: Curve
    edges: Array
    totals: Array
    ratios: Array
    last_rate: float

    def hazard(self, x: Array, level: Any) -> Any:
        ages, row = self._placed(x)
        with quietly():
            inside = self.ratios[row] * self.curve.hazard(ages)
            inside = np.where(self.ratios[row] < np.inf, inside, 1 / (self.edges[-1] - ages))
        return level * self._from_first(x, np.where(x < self.edges[-1], inside, self.last_rate))

    def cumulative_hazard(self, x: Array, level: Any) -> Any:
        ages, row = self._placed(x)
        with quietly():
            part = self.ratios[row] * self.curve.cumulative_hazard(ages, self.edges[row])
            even = -np.log((self.edges[-1] - ages) / (self.edges[-1] - self.edges[row]))
            total = self.totals[row] + np.where(self.ratios[row] < np.inf, part, even)
            total += np.where(x > ages, (x - ages) * self.last_rate, 0.0)
        return level * self._from_first(x, total)

    def limit(self, level: Any) -> float:
        return float(self.edges[-1])

    def _placed(self, x: Array) -> tuple[Array, Array]:
        ages = np.clip(np.asarray(x), self.edges[0], self.edges[-1])
        return ages, np.searchsorted(self.edges[1:-1], ages, side="right")

    def _from_first(self, x: Array, values: Array) -> Array:
        return np.where(x < self.edges[0], np.nan, values)


def scaled_curve(curve: Curve, factors: Factors, age: float | None) -> Curve:
    """From the birthday before `age`. The hazard keeps its shape within each year."""
    whole = attrs.evolve(curve, fitted_ages=None)
    first = None if age is None else math.floor(age)
    with quietly():
        table = whole.life_table(ages=(first, _LAST_AGE.get(curve.age_unit)))
    ends = math.isfinite(table.width[-1])
    edges = np.append(table.age, table.age[-1] + table.width[-1]) if ends else table.age
    with quietly():
        old = np.append(whole.cumulative_hazard(table.age[1:], table.age[:-1]), table.mx[-1])
        new = _scaled_hazard(old, factors(table.age))
        ratios = np.where(old > 0, new / old, 1.0)
    # The year in which the curve itself ends is left as it is.
    if ends:
        ratios[-1], last_rate = 1.0, math.inf
    else:
        last_rate = new[-1] if _goes_on(whole, edges[-1]) else math.nan
    if np.isinf(ratios[: edges.size - 1]).any():
        edges, last_rate = edges[: np.argmax(np.isinf(ratios)) + 2], math.inf
    scaled = _ScaledHazard(whole, edges, np.append(0.0, np.cumsum(new)), ratios, last_rate)
    origin = float(edges[0])
    law = Law(
        name=f"adjusted-{curve.law.name}",
        title=f"{curve!r}, adjusted",
        parameters={"level": 1.0},
        hazard=scaled.hazard,
        cumulative_hazard=scaled.cumulative_hazard,
        origin=origin,
        limit=scaled.limit if last_rate == math.inf else None,
        ages=(max(origin, curve.law.ages[0]), max(origin, curve.law.ages[1])),
    )
    return Curve(law, {"level": 1.0}, fitted_ages=curve.fitted_ages, age_unit=curve.age_unit)


def _goes_on(curve: Curve, age: float) -> bool:
    """Whether the formula gives any mortality in the year after this age."""
    try:
        with quietly():
            curve.q(age)
    except MortkitError:
        return False
    return True
