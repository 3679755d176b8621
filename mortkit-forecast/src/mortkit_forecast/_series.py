"""From populations by year to the tables of deaths and exposure that a model is fitted to.

The years of one population may differ in their age groups, lack cells, or hold rates without
counts. Each population becomes one `Series`, on the finest age groups that its recent years share.
"""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, MortkitError, Note, Observations
from mortkit_forecast._checks import named, refusal, year_list

LAST_AGE = 110  # where the open row of every table begins
FEWEST_YEARS = 5  # with data; fewer leave nothing from which to judge the scatter about a trend
SHORTEST_SPAN = 10  # calendar years, the first and the last included
_RECENT_YEARS = 30  # whose age groups decide those of the series, and whose scatter is measured
# Smooth rates are given no more weight than a country of about 80 million people.
_MOST_BIRTHS = 1e6
_YEAR_OR_PERIOD = re.compile(r"(\d{4})(?:\.0|\s*[-–/]\s*(\d{4}))?")
SAME_VALUES = attrs.cmp_using(eq=np.array_equal)


@attrs.frozen(kw_only=True, repr=False, unsafe_hash=False)
class Series:
    """One population through time, as a forecast model is given it.

    Attributes
    ----------
    group : mapping
        The population's keys, without the year.
    years : array
        The years that have data, in order. A period of years stands at its middle.
    age, width : array
        Where each age group begins, and its length: inf for an open last one.
    deaths, exposure : array
        A row for each year and a column for each age group. Both are 0 in a missing cell.
    counted : bool
        False if the data were rates. The counts are then those that their scatter suggests.
    made_with : mapping
        The versions of any plugins that read the data.
    """

    group: Mapping[str, Any]
    years: Array = attrs.field(eq=SAME_VALUES)
    age: Array = attrs.field(eq=SAME_VALUES)
    width: Array = attrs.field(eq=SAME_VALUES)
    deaths: Array = attrs.field(eq=SAME_VALUES)
    exposure: Array = attrs.field(eq=SAME_VALUES)
    counted: bool = True
    made_with: Mapping[str, str] = attrs.field(factory=dict, eq=False)

    @property
    def middle(self) -> Array:
        """The mean age last birthday in each group; the first age of an open one."""
        return np.asarray(self.age + np.where(np.isinf(self.width), 0, self.width - 1) / 2)

    def take(self, years: Any = slice(None), cells: Any = slice(None)) -> "Series":
        """Some of the rows and columns, each chosen by a mask or a slice."""
        return attrs.evolve(
            self,
            years=self.years[years],
            age=self.age[cells],
            width=self.width[cells],
            deaths=self.deaths[years][:, cells],
            exposure=self.exposure[years][:, cells],
        )

    def __repr__(self) -> str:
        return f"<Series of {named(self.group)}, {self.years[0]}-{self.years[-1]}>"


def families(populations: Any, ages: Any) -> tuple[list[list[Series]], list[Note]]:
    """Series that differ only in sex, and why any could not be made."""
    by_group: dict[frozenset[Any], dict[int, Observations]] = {}
    is_many = isinstance(populations, Iterable) and not isinstance(populations, str)
    for data in map(_as_observations, populations if is_many else [populations]):
        keys = frozenset(item for item in data.group.items() if item[0] != "year")
        by_year, year = by_group.setdefault(keys, {}), _year_of(data)
        if year in by_year:
            template = "The data hold {name} twice. Give each year once, or add a key such as sex."
            raise refusal("year-twice", template, name=named(data.group))
        by_year[year] = data
    if not by_group:
        raise refusal("no-data", "There are no populations to forecast. Give one for each year.")
    found: dict[Any, list[Series]] = {}
    failures = []
    for keys, by_year in by_group.items():
        try:
            series = _series(dict(sorted(by_year.items())), ages)
        except MortkitError as error:
            failures.append(error.note)
            continue
        found.setdefault(frozenset(key for key in keys if key[0] != "sex"), []).append(series)
    return list(found.values()), failures


def check_length(series: Series, span: int = FEWEST_YEARS) -> None:
    """What is left of a series, once crises and the like are left out, may span fewer years."""
    if series.years.size < FEWEST_YEARS or np.ptp(series.years) + 1 < span:
        template = (
            "The series is too short to forecast: {name} has usable data for {years}. A forecast "
            f"needs at least {FEWEST_YEARS} years of data that span {SHORTEST_SPAN} years or more."
        )
        years = year_list(series.years.tolist()) or "no year"
        raise refusal("short-series", template, name=named(series.group), years=years)


def standardised(series: Series) -> tuple[Array, Array, Array]:
    """The years with data, ln(actual / expected deaths) at the mean rates, and the deaths."""
    rates = series.deaths.sum(axis=0) / np.maximum(series.exposure.sum(axis=0), 1e-300)
    deaths, expected = series.deaths.sum(axis=1) + 0.5, series.exposure @ rates
    seen = expected > 0
    return series.years[seen], np.log(deaths[seen] / expected[seen]), deaths[seen]


def as_counts(series: Series) -> Series:
    """The series with its counts cut to what their scatter warrants, as for amounts of pension."""
    excess = max(_dispersion(series), 1.0)
    return attrs.evolve(series, deaths=series.deaths / excess, exposure=series.exposure / excess)


def _dispersion(series: Series) -> float:
    """How many times as much as Poisson counts the deaths vary from one year to the next.

    Given a cell's deaths in two years together, the later year's share is binomial. Pearson's
    statistic for that share has a mean of 1 however few the deaths.
    """
    deaths, exposure = series.deaths[-_RECENT_YEARS:], series.exposure[-_RECENT_YEARS:]
    both = deaths[1:] + deaths[:-1]
    used = (exposure[1:] > 0) & (exposure[:-1] > 0) & (both > 0)
    ratios = []
    for row in np.flatnonzero(used.sum(axis=1) > 2):
        cells = used[row]
        total, later = both[row, cells], deaths[row + 1, cells]
        odds = exposure[row + 1, cells] / exposure[row, cells]
        expected = (total * odds / (1 + odds)).sum()
        # A change that all ages share is the trend, and no scatter.
        odds *= later.sum() / expected * (total.sum() - expected) / max((total - later).sum(), 1e-9)
        if odds.min() > 0:
            pearson = (later * (1 + odds) - total * odds) ** 2 / (total * odds)
            ratios.append(pearson.sum() / (cells.sum() - 1))
    return float(np.median(ratios)) if ratios else 1.0


def _as_observations(given: Any) -> Observations:
    if isinstance(given, mortkit.Microdata):
        given = given.observations()
    elif isinstance(given, mortkit.LifeTable):
        given = Observations(given.age, mx=given.mx, width=given.width, group=given.group)
    if not isinstance(given, Observations):
        template = "A forecast takes Observations by year, as `read` gives them, and not {kind}."
        raise refusal("not-observations", template, kind=type(given).__name__)
    if given.age_unit != "years":
        raise refusal(
            "age-unit", "A forecast needs ages in years, not {unit}.", unit=given.age_unit
        )
    return given


def _year_of(data: Observations) -> int:
    found = _YEAR_OR_PERIOD.fullmatch(str(data.group.get("year")))
    if not found:
        template = "A forecast needs data by calendar year, and {name} has no year such as 2010."
        raise refusal("no-year", template, name=named(data.group))
    return (int(found[1]) + int(found[2] or found[1])) // 2


def _series(by_year: Mapping[int, Observations], ages: Any) -> Series:
    given = list(by_year.values())
    edges = _shared_edges(given[-_RECENT_YEARS:])
    if ages is not None:
        chosen = given[-1].select(ages)
        edges = edges[(edges >= chosen.age[0]) & (edges <= chosen.age[-1] + chosen.width[-1])]
    counts = np.array([_regrouped(data, edges) for data in given])
    series = Series(
        group={key: value for key, value in given[0].group.items() if key != "year"},
        years=np.array(list(by_year)),
        age=edges[:-1],
        width=np.diff(edges),
        deaths=counts[:, 0],
        exposure=counts[:, 1],
        made_with=mortkit.made_with(given),
        counted=all(data.has_counts for data in given),
    )
    seen = series.exposure > 0
    # An early year whose groups are too wide for these may fill a cell or two, and is left out.
    whole = seen.sum(axis=1) > 0.25 * seen.sum(axis=1).max(initial=0)
    series = series.take(whole, seen[whole].any(axis=0))
    check_length(series, SHORTEST_SPAN)
    if np.isfinite(series.width).sum() < 3 or not series.deaths.any():
        template = (
            "A forecast needs deaths and three closed age groups or more, which {name} lacks."
        )
        raise refusal("few-ages", template, name=named(series.group))
    if series.counted:
        return series
    if any(data.has_counts for data in given):
        template = "Some years of {name} have counts and others only rates. Give one kind for all."
        raise refusal("counts-and-rates", template, name=named(series.group))
    # All years get one exposure, or a rate that is high by chance would lower its own weight.
    seen = series.exposure > 0
    rates = series.deaths / np.where(seen, series.exposure, 1)
    exposure = seen * series.exposure.sum(axis=0) / seen.sum(axis=0)
    series = attrs.evolve(series, deaths=rates * exposure, exposure=exposure)
    births = 1 / max(_dispersion(series), 1 / _MOST_BIRTHS)
    return attrs.evolve(series, deaths=series.deaths * births, exposure=series.exposure * births)


def _shared_edges(recent: Sequence[Observations]) -> Array:
    """The whole ages at which some group begins or ends, and which no group straddles."""
    starts = np.concatenate([data.age for data in recent]).round(6)
    ends = np.concatenate([data.age + data.width for data in recent]).round(6)
    edges = np.unique([starts, ends])
    # An open group holds the others back only if it is that of the last year.
    ends[:-1][np.isinf(ends[:-1])] = 0
    straddled = ((starts < edges[:, None]) & (edges[:, None] < ends)).any(axis=1)
    edges = edges[~straddled & (edges == np.floor(edges)) & (edges >= 0)]
    return np.asarray(edges[: np.searchsorted(edges, LAST_AGE, side="right") + 1])


def _regrouped(data: Observations, edges: Array) -> Array:
    """Deaths and exposure between the edges, and zeros where the data do not fill a group."""
    deaths, exposure = _counts(data)
    ends = (data.age + data.width).round(6)
    cell = np.searchsorted(edges, data.age.round(6), side="right") - 1
    inside = (cell >= 0) & (cell < edges.size - 1) & np.isfinite(deaths + exposure)
    inside[inside] &= ends[inside] <= edges[cell[inside] + 1]

    def total(values: Array) -> Array:
        return np.bincount(cell[inside], values[inside], max(edges.size - 1, 0))

    missing = np.where(np.isinf(edges[1:]), 0, np.diff(edges)) - total(np.minimum(data.width, 1e3))
    filled = (missing < 1e-3) & (total(exposure) > 0)
    return np.where(filled, [total(deaths), total(exposure)], 0.0)


def _counts(data: Observations) -> tuple[Array, Array]:
    """Deaths and person-years. For rates they are those of one birth a year."""
    if data.deaths is not None and data.exposure is not None:
        return data.deaths, data.exposure
    if data.deaths is not None and data.initial_exposure is not None:
        return data.deaths, (data.initial_exposure - data.deaths / 2) * data.width
    rate = _central_rates(data)
    span = np.where(np.isinf(data.width), 1 / np.fmax(rate, 1e-2), data.width)
    hazard = np.nan_to_num(rate * span)
    exposure = span * np.exp(hazard / 2 - np.cumsum(hazard))
    return rate * exposure, exposure


def _central_rates(data: Observations) -> Array:
    if data.mx is not None:
        return data.mx
    rate = np.full(len(data), math.nan)
    if data.qx is not None:
        usable = (data.qx < 1) & np.isfinite(data.width)
        rate[usable] = -np.log1p(-data.qx[usable]) / data.width[usable]
    # A life table also knows when in each group people die. Its open row may be a mere convention.
    table = mortkit.life_tables([data])[0]
    is_published = data.ex is not None or data.Lx is not None
    rows = (table.qx < 1) | (np.isinf(table.width) & is_published & np.isinf(data.width[-1]))
    own = np.isin(data.age, table.age[rows]) & (np.isfinite(data.width) | is_published)
    rate[own] = table.mx[np.isin(table.age, data.age[own])]
    return rate
