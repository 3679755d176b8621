"""Any table or curve as a hazard at every age, for laws and tests that work from a standard.

It takes data, a life table, a curve or a fit. The rows become a hazard for each year of age, which
is carried on beyond both ends by its trend, so that a law that shifts or scales it has a value
wherever it looks.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._model.age_limits import OPEN_INTERVAL_END, SPARSE_DATA_AGE
from mortkit._model.age_units import time_scale
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import running_total
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.notes import ExtrapolationWarning, MortkitWarning, Note
from mortkit._model.observations import Observations
from mortkit._model.table.life_table import LifeTable
from mortkit._plugins import registry
from mortkit._results.fit import Fit
from mortkit._tables.life_tables import as_sources, life_table

# The trend of this many years at each end of a table is carried on
_TREND_YEARS = 10
# for this many more.
_ADDED_YEARS = 60
# The added rates stop rising here, a little above the highest that are measured in people.
_HIGHEST_RATE = 1.0


class Standard:
    """A table or a curve as a hazard to the end of life.

    A table has a constant hazard in each year of age: its own m where it has one, else
    −ln(1 − q). Wider rows are spread smoothly over their years, and a row without deaths shares
    those of the next. A closing q of 1 is a convention and no rate, so from there, as from the
    end of any table, the trend of the last ten years goes on. An open row keeps its mean life.

    Parameters
    ----------
    mortality : Observations, LifeTable, Curve or Fit
    smooth : bool
        Give a table a continuous hazard, with the same q in each year of age.

    Attributes
    ----------
    ages : tuple of float
        The first age, and the age at which its own rates end: inf if it has an open row.
    age_unit : str

    Examples
    --------
    >>> import mortkit
    >>> standard = mortkit.Standard(mortkit.Observations([98, 99, 100], mx=[0.4, 0.5, None]))
    >>> standard.ages, standard.hazard([99.5, 100.5]).round(3)
    ((98.0, 100.0), array([0.5  , 0.625]))
    """

    def __init__(self, mortality: Any, *, smooth: bool = False) -> None:
        sources = as_sources(mortality)
        if len(sources) != 1:
            raise MortkitError(f"The standard holds {len(sources)} populations. Select one.")
        source = sources[0].curve if isinstance(sources[0], Fit) else sources[0]
        self._curve = source if isinstance(source, Curve) else None
        table = _table(source)
        edges, rates = _yearly_rates(table, source)
        # A table that merely stops has been given an open row at its last rate.
        is_open = table.width[-1] == math.inf and table.mx[-1] > 1.001 * table.mx[-2]
        year = math.ceil(time_scale(edges[-1], table.age_unit))
        added = np.arange(1.0, year * _ADDED_YEARS + 1)
        later = _later_rates(rates, added, year, table.ex[-1] if is_open else None)
        earlier = rates[0] * np.exp(-_trend(rates[: year * _TREND_YEARS]) * added[::-1])
        self.ages = float(edges[0]), math.inf if is_open else float(edges[-1])
        self.age_unit = table.age_unit
        self._last_edge = float(edges[-1])
        self._edges = np.concatenate([edges[0] - added[::-1], edges, edges[-1] + added])
        self._rates = np.concatenate([earlier, rates, later])
        totals = running_total(self._rates * np.diff(self._edges))
        self._totals = totals - totals[added.size]
        self._spline = _monotone_spline(self._edges, self._totals) if smooth else None

    @staticmethod
    def saveable(mortality: Any) -> Observations | Curve:
        """A standard in a form that a law can keep among its options, and so in a saved fit.

        Parameters
        ----------
        mortality : Observations, LifeTable, Curve, Fit or str
            A name is that of a published curve.

        Returns
        -------
        Observations or Curve
            A curve only if its law comes from a plugin, and so can be found again.
        """
        if isinstance(mortality, str):
            return registry.curve(mortality)
        if isinstance(mortality, Sequence) and len(mortality) == 1:
            return Standard.saveable(mortality[0])
        source = mortality.curve if isinstance(mortality, Fit) else mortality
        if isinstance(source, Observations) or (isinstance(source, Curve) and source.law.plugin):
            return source
        table = life_table(source)
        names = ("group", "age_unit", "adjustments", "made_with")
        facts = {name: getattr(table, name) for name in names}
        return Observations(table.age, width=table.width, qx=table.qx, ax=table.ax, **facts)

    def hazard(self, x: Any) -> Array:
        """The force of mortality at the ages x."""
        ages = np.asarray(x, dtype=float)
        inside = np.clip(ages, self._edges[0], self._edges[-1])
        rows = np.searchsorted(self._edges[1:-1], inside, side="right")
        hazard = np.array(self._rates[rows] if self._spline is None else self._spline(inside, 1))
        if self._curve is not None and (own := self._within_rows(ages)).any():
            hazard[own] = self._curve._hazard(ages[own])
        return hazard

    def cumulative_hazard(self, x: Any) -> Array:
        """The hazard integrated from the first of `ages` to x."""
        ages = np.asarray(x, dtype=float)
        inside = np.clip(ages, self._edges[0], self._edges[-1])
        if self._spline is None:
            total = np.interp(inside, self._edges, self._totals)
        else:
            total = self._spline(inside)
        total = np.array(total + (ages - inside) * self._rates[np.where(ages < inside, 0, -1)])
        if self._curve is not None and (own := self._within_rows(ages)).any():
            total[own] = self._curve._integrated(np.array(self.ages[0]), ages[own])
        return total

    def notes(self, first: float, end: float) -> list[str]:
        """What to tell the user of a result that rests on the standard between these ages."""
        notes = [] if self._curve is None else self._curve._notes_on_use(first, end)
        if end > self.ages[1]:
            template = (
                "The standard's own rates end at age {age:g}. From there it follows the trend of "
                "its last ages."
            )
            notes.append(
                Note("standard-extended", template, ExtrapolationWarning, age=self.ages[1])
            )
        elif (
            self._curve is None
            and self.age_unit == "years"
            and self._last_edge < min(end, SPARSE_DATA_AGE)
        ):
            template = (
                "The standard has one rate for all ages from {age:g}. It is spread over them by "
                "the trend of the years before."
            )
            age = self._last_edge
            notes.append(Note("standard-open-row-spread", template, ExtrapolationWarning, age=age))
        return notes

    def _within_rows(self, ages: Array) -> Array:
        return np.asarray((ages >= self.ages[0]) & (ages < self._last_edge))


def _table(source: Observations | LifeTable | Curve) -> LifeTable:
    # Its warnings are about the way it ends, which is settled otherwise here.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MortkitWarning)
        table = life_table(
            attrs.evolve(source, fitted_ages=None) if isinstance(source, Curve) else source,
            ages=(None, OPEN_INTERVAL_END)
            if isinstance(source, Curve) and source.age_unit == "years"
            else None,
        )
    if not (table.qx[:-1] > 0).any():
        raise MortkitError("The standard has no rate before its last row. Give a table by age.")
    return table


def _yearly_rates(table: LifeTable, source: Any) -> tuple[Array, Array]:
    """The edges of steps of a year at most, and the hazard in each, up to the last row."""
    width, steps = table.width[:-1], -np.log1p(-table.qx[:-1])
    if isinstance(source, Observations) and source.measure in ("exposure", "mx"):
        steps = np.where(width <= 1, table.mx[:-1] * width, steps)
    # A multiple of a rate of 0 could explain no death.
    kept = np.append(True, steps > 0)
    edges, totals = table.age[kept], running_total(steps)[kept]
    years = np.union1d(edges, np.arange(math.ceil(edges[0]), edges[-1]))
    if years.size > edges.size:
        totals = _monotone_spline(edges, totals)(years)
    return years, np.diff(totals) / np.diff(years)


def _monotone_spline(edges: Array, totals: Array) -> Any:
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(edges, totals)


def _trend(rates: Array) -> float:
    """The yearly rise of the logarithm, or 0 where it falls."""
    if rates.size < 2:
        return 0.0
    return max(float(np.polyfit(np.arange(rates.size), np.log(rates), 1)[0]), 0.0)


def _later_rates(rates: Array, added: Array, year: int, mean_life: float | None) -> Array:
    """`year` units of age play the part of a human year."""
    rise = np.exp(np.minimum(_trend(rates[-year * _TREND_YEARS :]) * added, 100))
    later = trend = np.minimum(rates[-1] * rise, max(rates[-1], _HIGHEST_RATE / year))
    level = 1.0
    for _ in range(0 if mean_life is None else 60):
        alive = np.exp(-running_total(later))
        level *= ((-np.diff(alive) / later).sum() + alive[-1] / later[-1]) / mean_life
        later = np.maximum(level * trend, rates[-1])
    return np.asarray(later)
