"""Life tables as the command gives them: adjusted, cut to shape, and with intervals.

A table that is improved follows one cohort, that of its first age. Its later rows are then those of
the same life in later years, which is easily mistaken, so the result says when each age is reached.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Fit, LifeTable, MortkitError, Note
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.rows import as_rows
from mortkit_workbench._studies.standards.lives import (
    Basis,
    Life,
    check_level,
    checked_sources,
    is_forecast,
)
from mortkit_workbench._studies.standards.results import (
    Result,
    Results,
    attempt,
    versions_behind,
    warned_of,
)
from mortkit_workbench._studies.standards.table_intervals import Columns, table_intervals

# The ages, in years, whose life expectancy sums up a table, beside its first.
_SUMMARY_AGES = (20, 65, 80)
# The row that is most often read from a whole table.
_PENSION_AGE = 65


@attrs.define(kw_only=True, repr=False, eq=False)
class Tabulation(Result):
    """One population's life table, from `tabulate`.

    Attributes
    ----------
    table : mortkit.LifeTable
    intervals : dict of str to list
        The columns qx_lower, qx_upper, ex_lower and ex_upper; empty if there are none.
    lifetimes : list of dict
        The remaining life at each of the ages `at`.
    group, law, level, age_unit, deaths_left_out, adjustments, remarks, warnings, made_with
    error : str or None
        Why there is no table.
    """

    table: LifeTable = attrs.field(factory=LifeTable)
    intervals: Columns = attrs.field(factory=dict)
    lifetimes: list[dict[str, float]] = attrs.field(factory=list)

    def rows(self) -> list[dict[str, float]]:
        """The rows of the table, each with its intervals."""
        return as_rows(self.table.to_dict() | self.intervals)

    def summary(self) -> dict[str, Any]:
        """Life expectancy at the first age, with its interval, and at 20, 65 and 80."""
        age, ex = self.table.age.tolist(), self.table.ex.tolist()
        shown = (age[0], *_SUMMARY_AGES)
        figures = {f"e{x:g}": e for x, e in zip(age, ex, strict=True) if x in shown}
        if self.intervals:
            for side in ("lower", "upper"):
                figures[f"e{age[0]:g}_{side}"] = self.intervals[f"ex_{side}"][0]
        return {name: round(value, 2) for name, value in figures.items()}

    def record(self) -> dict[str, Any]:
        """As the command's JSON."""
        record: dict[str, Any] = {"group": self.group, "law": self.law}
        record |= {"ax_convention": self.table.ax_convention, "closing": self.table.closing}
        if self.intervals:
            record["level"] = self.level
        if self.lifetimes:
            record["lifetimes"] = self.lifetimes
        return record | {"rows": self.rows()} | self._account()

    def _flat(self) -> list[dict[str, Any]]:
        return self.lifetimes or self.rows()


def tabulate(
    mortality: Any,
    *,
    ages: tuple[float | None, float | None] | None = None,
    radix: float | None = None,
    abridge: Any = False,
    at: Sequence[float] = (),
    quantiles: Sequence[float] = (),
    level: float | None = None,
    multiple: float | None = None,
    improvement: Any = None,
    improvement_sign: str | None = None,
    base_year: int | None = None,
    year: int | None = None,
    cohort: int | None = None,
) -> Results[Tabulation]:
    """A life table for each population, with all that ``mortkit table`` gives.

    Parameters
    ----------
    mortality : data, LifeTable, Curve, Fit or Projection, or several
    ages, radix, abridge
        As for `mortkit.life_table`.
    at : sequence of float
        Ages at which to describe the remaining life.
    quantiles : sequence of float
        With `at`, also the years within which these shares die.
    level : float, optional
        Of intervals for qx and ex, such as 0.95. By default there are none.
    multiple, improvement, improvement_sign, base_year
        As for `adjust`.
    year : int, optional
        With `improvement`, the year in which the table's first age is reached. Of a forecast,
        the calendar year whose period table is wanted.
    cohort : int, optional
        The year of birth to follow through `improvement`, a forecast, or tables by year.

    Returns
    -------
    list of Tabulation
        It has ``to_dict()`` and ``records()``. A population that fails stops no other.

    Examples
    --------
    >>> from mortkit_workbench import dataset, tabulate
    >>> (found,) = tabulate(dataset("graunt-1662"), at=[16])
    >>> round(found.lifetimes[0]["mean"], 2)
    20.25
    """
    if level is not None:
        check_level(level)
    at, quantiles = (np.atleast_1d(np.asarray(one, float)).tolist() for one in (at, quantiles))
    if quantiles and not at:
        raise MortkitError("quantiles are of the remaining life at some ages. Give those as at.")
    basis = Basis.of(multiple, improvement, improvement_sign, base_year, year, cohort)
    shape = {"ages": ages, "radix": radix, "abridge": abridge}
    mortkit.life_tables([], **shape)  # checks the keywords, whose faults are no one population's
    sources, first = checked_sources(mortality), ages[0] if ages else None
    age = None if any(map(is_forecast, sources)) else first
    lives = basis.lives(sources, [age], rows=ages, past_rows=bool(at))
    results = []
    for life in lives:
        result = Tabulation(
            group=life.group, law=life.law, level=level, made_with=versions_behind([life])
        )
        with attempt(result, [life]):
            _fill(result, life, shape, at, quantiles)
        results.append(result)
    return warned_of(results)


def _fill(
    result: Tabulation, life: Life, shape: Mapping[str, Any], at: list[float], shares: list[float]
) -> None:
    table = _shaped(life, shape)
    result.warnings += life.doubts
    # A table repeats its fit's warnings under the law's name, and once is enough.
    said = {Note.of(note).code for note in life.doubts} if isinstance(life.source, Fit) else set()
    result.warnings += [note for note in table.warnings if Note.of(note).code not in said]
    if table.error:
        raise MortkitError(table.error)
    facts = life.facts()
    result.age_unit, result.adjustments = facts["age_unit"], facts["adjustments"]
    result.deaths_left_out = facts["deaths_left_out"]
    if result.level:
        result.intervals = table_intervals(life, table, result)
    if at:
        result.lifetimes = _lifetimes(life, table, at, shares)
    if at and result.intervals:
        rows, ends = table, result.intervals
        if not np.isin(at, table.age).all():
            rows = _shaped(life, {"ages": (table.age[0], None)})
            ends = table_intervals(life, rows, result)
        _add_intervals(result.lifetimes, rows, ends)
    _place_in_time(result, life, table.age[0], stated=bool(shape["ages"] and shape["ages"][0]))
    # An adjusted curve knows nothing of the fit that it came from.
    own_facts: dict[str, Any] = {"group": life.group, "deaths_left_out": result.deaths_left_out}
    result.table = attrs.evolve(table, **own_facts) if life.keywords else table


def _shaped(life: Life, shape: Mapping[str, Any]) -> LifeTable:
    mortality = life.mortality
    asked = any(value is not None and value is not False for value in shape.values())
    if isinstance(mortality, LifeTable) and not asked:
        return mortality
    return mortkit.life_tables([mortality], **shape)[0]


def _lifetimes(
    life: Life, table: LifeTable, ages: list[float], shares: list[float]
) -> list[dict[str, float]]:
    own = life.mortality.curve if isinstance(life.mortality, Fit) else life.mortality
    mean, survival = own.life_expectancy(ages), own.survival(ages, min(*ages, table.age[0]))
    columns = {"survival": survival, "mean": mean, "median": own.median_life(ages)}
    columns |= {f"quantile_{share:g}": own.life_quantile(ages, share) for share in shares}
    columns |= {"spread": own.life_spread(ages), "mean_age": mean + ages}
    columns["modal_age"] = own.modal_age(ages)
    return as_rows({"age": ages} | {name: column.tolist() for name, column in columns.items()})


def _add_intervals(lifetimes: list[dict[str, float]], table: LifeTable, ends: Columns) -> None:
    """Between the table's ages, the distances from the mean to its two ends are interpolated."""
    for row in lifetimes:
        for side in ("lower", "upper"):
            distances = np.array(ends[f"ex_{side}"]) - table.ex
            distance = np.interp(row["age"], table.age, distances, left=np.nan, right=np.nan)
            row[f"mean_{side}"] = row["mean"] + float(distance)


def _place_in_time(result: Tabulation, life: Life, first_age: float, *, stated: bool) -> None:
    """Say when each age is reached, and warn where `year` may be taken to mean another life."""
    first = math.floor(first_age)
    later = [math.floor(row["age"]) for row in result.lifetimes if row["age"] >= first + 1]
    year, born = life.keywords.get("year"), life.keywords.get("cohort") or life.when.get("cohort")
    if year is not None:
        born = year - first
    if born is not None:
        for row in result.lifetimes:
            row["reached_in"] = born + math.floor(row["age"])
    if year is None:
        return
    if not result.lifetimes and not stated and first < _PENSION_AGE < _last_age(life):
        later = [_PENSION_AGE]
    if later:
        result.warnings.insert(0, _another_life(life, year, first, later[0]))


def _last_age(life: Life) -> float:
    return float(life.source.age[-1]) if isinstance(life.source, LifeTable) else math.inf


def _another_life(life: Life, year: int, first: int, age: int) -> Note:
    with quietly():
        other: Any = Life(life.source, {**life.keywords, "age": age}).mortality
        expectancy = other.life_expectancy(age)
    return Note(
        "year-of-first-age",
        "These figures follow a life aged {first} in {year}, who is {age} only in {reached}. A "
        "life aged {age} in {year}, as an annuity would take it, can expect {expectancy:.2f} more "
        "years. For that life, give {advice}.",
        first=first,
        year=year,
        age=age,
        reached=year + age - first,
        expectancy=expectancy,
        advice=Advice(ages=(age, None)),
    )
