"""Mortality through time from any plugin, and intervals over its simulated futures.

A forecast reaches the workbench as an object with the few methods of `Projection`, so that the
workbench need not import the distribution that made it. Each simulated future multiplies the
central rates of a life table, and an interval is a pair of percentiles over those futures.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, runtime_checkable

import attrs
import numpy as np

import mortkit
from mortkit import Array, LifeTable, Observations
from mortkit_workbench._studies.quiet import quietly

# Futures are ranked by their mean effect over runs of so many rows of the table.
_ROWS_IN_A_RUN = 5
# The change in a log rate by which a figure's slope is measured.
_STEP = 0.02
# A figure is worked out in full for this many futures on each side of a percentile's rank.
_NEIGHBOURS = 7


@runtime_checkable
class Projection(Protocol):
    """One population's mortality in each year, past and future, as a forecast gives it.

    `tabulate` and `annuities` take any object that has these members, and the commands take any
    file that a plugin's `Format` loads as one, or as several.
    """

    @property
    def group(self) -> Mapping[str, Any]:
        """The keys of the population, such as its sex, but no year."""

    def table(self, *, year: int | None = None, cohort: int | None = None) -> LifeTable:
        """The period life table of a calendar year, or the life table of a year of birth."""

    def paths(self, *, year: int | None = None, cohort: int | None = None) -> Array:
        """Simulated central death rates: a row for each future, a column for each row of `table`.

        They are seeded, and each row is the same future in every year, cohort and sex.
        """


@attrs.frozen(eq=False)
class Futures:
    """A life table, and for each simulated future the factors by which its rates are multiplied."""

    table: LifeTable
    factors: Array

    @classmethod
    def of(cls, central: LifeTable, paths: Array, adjusted: LifeTable) -> "Futures":
        """`adjusted` is the central table with any multiple, which may have ended it earlier."""
        factors = np.asarray(paths) / np.where(central.mx > 0, central.mx, 1.0)
        return cls(adjusted, factors[:, : len(adjusted)])

    def risks(self, factors: Array) -> tuple[Array, Array]:
        """The q and the ax of each row under these factors."""
        table = self.table
        is_open, rates = np.isinf(table.width), table.mx * factors
        with np.errstate(all="ignore"):
            q = table.width * rates / (1 + (table.width - table.ax) * rates)
            ax = np.where(is_open, 1 / rates, table.ax)
        # Only the last row may take every life.
        return np.where(table.qx < 1, np.minimum(q, 1 - 1e-9), 1.0), ax

    def life_table(self, factors: Array) -> LifeTable:
        q, ax = self.risks(factors)
        with quietly():
            return mortkit.life_table(
                Observations(self.table.age, width=self.table.width, qx=q, ax=ax)
            )

    def row_intervals(self, ages: Array, level: float) -> dict[str, list[float]]:
        """For qx and ex, in a table whose rows begin at some of this one's ages."""
        q, ax = self.risks(self.factors)
        alive = np.cumprod(np.column_stack([np.ones(len(q)), 1 - q]), axis=1)
        whole_width = np.where(self.table.qx < 1, self.table.width, 0.0)
        lived = whole_width * alive[:, 1:] - ax * np.diff(alive)
        to_live = np.cumsum(lived[:, ::-1], axis=1)[:, ::-1]
        starts = np.searchsorted(self.table.age, ages - 1e-9)
        ends = np.append(starts[1:], len(self.table))
        figures = {
            "qx": 1 - alive[:, ends] / alive[:, starts],
            "ex": to_live[:, starts] / alive[:, starts],
        }
        return {
            f"{name}_{side}": np.quantile(values, share, axis=0).tolist()
            for name, values in figures.items()
            for side, share in zip(("lower", "upper"), _shares(level), strict=True)
        }


def prediction_interval(
    lives: Sequence[Futures], figure: Callable[[list[LifeTable]], float], level: float
) -> tuple[float, float]:
    """The percentiles of a figure of one life or two, over the futures that they share.

    To work it out in each of a thousand futures would take seconds. So they are ranked by its
    linear approximation, and it is worked out only for those that rank near each percentile.
    """
    count = min(len(life.factors) for life in lives)
    central = [life.table for life in lives]
    estimate, scores = figure(central), np.zeros(count)
    for place, life in enumerate(lives):
        runs = np.arange(len(life.table)) // _ROWS_IN_A_RUN
        for run in np.unique(runs):
            tables = central.copy()
            tables[place] = life.life_table(np.exp(_STEP * (runs == run)))
            slope = (figure(tables) - estimate) / _STEP
            scores += slope * np.log(life.factors[:count, runs == run]).mean(axis=1)
    ranked, ends = np.argsort(scores), []
    for share in _shares(level):
        rank = round(share * (count - 1))
        reach = min(_NEIGHBOURS, rank, count - 1 - rank)
        values = [
            figure([life.life_table(life.factors[future]) for life in lives])
            for future in ranked[rank - reach : rank + reach + 1]
        ]
        ends.append(float(np.median(values)))
    return ends[0], ends[1]


def _shares(level: float) -> tuple[float, float]:
    return (1 - level) / 2, (1 + level) / 2
