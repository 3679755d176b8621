"""The forecast of one population, from which any year's or cohort's life table can be had."""

import functools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Array, LifeTable, Note, Observations
from mortkit_forecast import _paths
from mortkit_forecast._checks import named, probability, refusal, whole_number
from mortkit_forecast._interface import Shock
from mortkit_forecast._series import LAST_AGE, SAME_VALUES, Series, as_counts
from mortkit_forecast._smoothing import graduate, local_lines

_SMOOTHING_YEARS = 2.0  # the reach through time over which past improvement is smoothed
_MANY_DEATHS = 40_000  # a year; with fewer, that reach is up to three times as long


@attrs.frozen(kw_only=True, repr=False, slots=False, unsafe_hash=False)
class Forecast:
    """One population's mortality at single ages, in the years of its data and all later ones.

    A table is asked for by `year`, for the period table of that calendar year, or by `cohort`,
    for those born in that year, who are aged x in the year cohort + x. Years before the last of
    the data have their own graduated rates, which are taken as known.

    Attributes
    ----------
    model : str
    data : Series
    to : int
        The last year asked for. Rates go on beyond it, until those born in that year have died.
    log_rates : array
        The median of ln m, with a row for each year from the last of the data, and a column for
        each of `ages`.
    shocks : tuple of Shock
    level : float
        That of the prediction intervals, unless another is asked for.
    seed, path_count : int
    discounted : tuple of int
        The years that the model was not shown.
    parameters : mapping
        By name, the model's estimates by age, year or year of birth.
    deviance : float or None
    assumptions, warnings : tuple of str
    made_with : mapping
        The version of each distribution that took part.
    """

    model: str
    data: Series
    to: int
    log_rates: Array = attrs.field(eq=SAME_VALUES)
    shocks: tuple[Shock, ...]
    level: float
    seed: int
    path_count: int
    discounted: tuple[int, ...]
    parameters: Mapping[str, Mapping[int, float]]
    deviance: float | None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    made_with: Mapping[str, str]

    @property
    def group(self) -> Mapping[str, Any]:
        """The keys of the population, such as its sex."""
        return self.data.group

    @property
    def ages(self) -> Array:
        """The single ages of its tables. The last, 110, is open."""
        return np.arange(LAST_AGE + 1 - self.log_rates.shape[1], LAST_AGE + 1)

    @property
    def years(self) -> range:
        """The future years that were asked for."""
        return range(self._last_year + 1, self.to + 1)

    def table(self, *, year: int | None = None, cohort: int | None = None) -> LifeTable:
        """The central life table of one year or one cohort."""
        years, ages = self._cells(year, cohort)
        said = []
        if cohort is not None:
            template = "The cohort born in {born} is aged x in the year {born} + x."
            said.append(Note("cohort", template, born=cohort))
        which = {"year": year} if cohort is None else {"cohort": cohort}
        table = self._tabulated(ages, self._central(years, ages), which)
        return attrs.evolve(table, adjustments=(*self.assumptions, *said), warnings=self.warnings)

    def observed(self, year: int) -> LifeTable:
        """The graduated life table of one year of the data, whatever the model makes of it."""
        if year not in self.data.years:
            raise refusal("no-such-year", "The data have no year {year!r}.", year=year)
        return self._tabulated(self.ages, self._graduated(year), {"year": year})

    def paths(self, *, year: int | None = None, cohort: int | None = None) -> Array:
        """Simulated rates m, with a row for each path and a column for each row of that table.

        Row k is the same future in every year, cohort and sex of the forecast.
        """
        years, ages = self._cells(year, cohort)
        cells = years, ages, ages - self.ages[0]
        rates = _paths.simulate(
            self._central(years, ages), self.shocks, cells, self.seed, self.path_count
        )
        past = years < self._last_year
        rates[:, past] = np.exp(self._central(years[past], ages[past]))
        return rates

    def intervals(
        self, *, year: int | None = None, cohort: int | None = None, level: float | None = None
    ) -> dict[str, list[float]]:
        """That table's prediction intervals: qx_lower, qx_upper, ex_lower and ex_upper."""
        level = self.level if level is None else probability(level)
        table = self.table(year=year, cohort=cohort)
        q, e = _paths.expectancies(self.paths(year=year, cohort=cohort), np.minimum(table.ax, 1))
        columns: dict[str, list[float]] = {}
        for name, values in {"qx": q, "ex": e}.items():
            # Sorting first is several times as quick as letting numpy partition.
            lower, upper = np.quantile(
                np.sort(values.T), [(1 - level) / 2, (1 + level) / 2], axis=1
            )
            columns |= {f"{name}_lower": lower.tolist(), f"{name}_upper": upper.tolist()}
        return columns

    def improvement(self) -> tuple[Array, Array]:
        """Years from the data's second on, and for each the fall in q at each age since the last.

        The past is smoothed over a few years, leaving out those that were discounted.
        """
        years = np.arange(self.data.years[0], self._last_year + 1)
        known = {int(y): self._graduated(y) for y in self.data.years if y not in self.discounted}
        known.setdefault(self._last_year, self.log_rates[0])
        filled = [np.interp(years, list(known), age) for age in np.transpose([*known.values()])]
        fewness = np.clip(_MANY_DEATHS / (as_counts(self.data).deaths[-1].sum() + 1), 1, 81)
        past = local_lines(np.transpose(filled), _SMOOTHING_YEARS * fewness**0.25)
        falls = []
        for log_rates in (past, self.log_rates):
            q = 1 / (np.exp(-log_rates) + 0.5)
            falls.append(1 - q[1:] / q[:-1])
        return np.arange(years[1], self._last_year + len(self.log_rates)), np.vstack(falls)

    def __repr__(self) -> str:
        return f"<Forecast of {named(self.group)} by {self.model}, {self._last_year + 1}-{self.to}>"

    @property
    def _last_year(self) -> int:
        return int(self.data.years[-1])

    def _tabulated(self, ages: Array, log_rates: Array, which: dict[str, Any]) -> LifeTable:
        width = np.append(np.ones(ages.size - 1), np.inf)
        data = Observations(ages, mx=np.exp(log_rates), width=width, group={**which, **self.group})
        closing = f"The open row {LAST_AGE}+ keeps the rate of age {LAST_AGE}."
        return attrs.evolve(mortkit.life_tables([data])[0], closing=closing)

    def _cells(self, year: Any, cohort: Any) -> tuple[Array, Array]:
        """The year and the age of each row of a table."""
        if (year is None) == (cohort is None):
            raise refusal("year-or-cohort", "Give either a calendar year or a year of birth.")
        first, end = int(self.data.years[0]), self._last_year + len(self.log_rates) - 1
        if cohort is None:
            return np.full(self.ages.size, whole_number(year, "year", first, end)), self.ages
        if isinstance(cohort, int) and cohort > self.to:
            template = "The forecast ends in {to}. For a later cohort, make it with {mend}."
            raise refusal("cohort-too-late", template, to=self.to, mend=Advice(to=cohort))
        born = whole_number(cohort, "cohort", first - LAST_AGE + 1, end - LAST_AGE)
        ages = self.ages[born + self.ages >= first]
        return born + ages, ages

    def _central(self, years: Array, ages: Array) -> Array:
        columns = ages - self.ages[0]
        log_rates = self.log_rates[np.maximum(years - self._last_year, 0), columns]
        known = self.data.years
        for year in np.unique(years[years < self._last_year]):
            # A year without data lies on the line between its neighbours.
            before, after = known[known <= year][-1], known[known >= year][0]
            share = (year - before) / max(after - before, 1)
            between = (1 - share) * self._graduated(before) + share * self._graduated(after)
            log_rates[years == year] = between[columns[years == year]]
        return np.asarray(log_rates)

    def _graduated(self, year: int) -> Array:
        if year not in self._past:
            data, row = self.data, np.searchsorted(self.data.years, year)
            found = graduate(data.age, data.width, data.deaths[row], data.exposure[row])
            self._past[year] = np.minimum(found.log_rates[self.ages], _paths.HIGHEST)
        return self._past[year]

    @functools.cached_property
    def _past(self) -> dict[int, Array]:
        return {}
