"""The rates of a standard that apply to each portion of a population's time at risk.

A standard may hold a table for each calendar year, and a select one has a table for each issue
age. Records are then cut at every new year or policy anniversary, so that each day lived is set
against the rate that applied on it.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Advice, DataWarning, ExtrapolationWarning, MortkitError, Note, Observations
from mortkit_workbench._studies.standards.matching import (
    by_calendar_year,
    group_of,
    of_the_sex,
)
from mortkit_workbench._studies.standards.tables import Table, standard_for

_ULTIMATE = Advice(standard_where={"issue_age": "ultimate"})
_BY_POLICY_YEAR = Note(
    "select-rates",
    "Each policy year has the select rate of the life's issue age. For lives that were not "
    "selected when they entered, give {advice}.",
    advice=_ULTIMATE,
)
_BY_CALENDAR_YEAR = Note(
    "rates-by-year", "Each calendar year has the standard's rates of that year."
)


@attrs.frozen(eq=False)
class Portion:
    """Some of a population's time at risk, with its table."""

    data: Any
    table: Table
    # For one policy year, the age whose rate holds throughout it, whatever the exact ages are.
    rated_age: float | None = None


@attrs.frozen
class Division:
    portions: list[Portion]
    # What was done, and what the user should doubt.
    said: list[Note]
    doubts: list[Note]


def divided(data: Any, standards: Sequence[Table], first_duration: int) -> Division:
    """`first_duration` is what tables of counts call the first policy year: 0 or 1."""
    own = of_the_sex(standards, data.group, "standard")
    by_year = by_calendar_year(own)
    is_dated = len({group_of(one).get("year") for one in own}) > 1 and bool(by_year)
    is_select = len({group_of(one).get("issue_age") for one in own}) > 1
    portions, beyond, unselected = [], set(), 0
    for part, keys in _parts(data, is_dated, is_select, first_duration):
        year = keys.get("year")
        if is_dated and isinstance(year, int):
            nearest = min(by_year, key=lambda known: abs(known - year))
            keys["year"] = group_of(by_year[nearest])["year"]
            beyond |= {year} - {nearest}
        table = standard_for(own, keys, data.age_unit)
        issue_age, rated_age = group_of(table).get("issue_age"), None
        if is_select and not isinstance(issue_age, int):
            unselected += 1
        elif is_select and not isinstance(part, Observations):
            rated_age = keys["issue_age"] + keys["duration"] - 1
        portions.append(Portion(part, table, rated_age))
    said, doubts = [], []
    if is_dated and "year" not in data.group:
        said.append(_BY_CALENDAR_YEAR)
    if is_select and unselected < len(portions):
        said.append(_BY_POLICY_YEAR)
    if unselected:
        doubts.append(_no_select_rates(everyone=unselected == len(portions)))
    if beyond:
        first, last = min(beyond), max(beyond)
        years = "{first}" if first == last else "some years from {first} to {last}"
        template = "The standard has no table for " + years + ", so its nearest year is used."
        doubts.append(
            Note("year-not-in-standard", template, ExtrapolationWarning, first=first, last=last)
        )
    return Division(portions, said, doubts)


def _parts(
    data: Any, by_year: bool, by_policy_year: bool, first_duration: int
) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each part of the data, with the keys by which its table is found."""
    if isinstance(data, Observations):
        duration = data.group.get("duration")
        if by_policy_year and "issue_age" not in data.group and isinstance(duration, int):
            for age in data.age.tolist():
                issue_age = int(np.floor(age)) - duration + first_duration
                yield data.select((age, age)), {**data.group, "issue_age": issue_age}
            return
    elif getattr(data, "is_complete", False):
        keys = ["issue_age", "duration"] if by_policy_year else []
        if by_policy_year and "duration" not in data.group:
            data = data.by_duration()
        if by_year and "year" not in data.group and _has_years(data):
            keys.append("year")
        for part in data.split(*keys) if keys else [data]:
            yield part, dict(part.group)
        return
    yield data, dict(data.group)


def _has_years(lives: Any) -> bool:
    if "year" in lives.covariates:
        return True
    try:
        lives.select(np.arange(len(lives)) == 0).by_year()
    except MortkitError:
        return False
    return True


def _no_select_rates(*, everyone: bool) -> Note:
    if everyone:
        template = (
            "The standard is a select table, and the data give no issue age that it has, so its "
            "ultimate rates are used. Give issue ages, or confirm this with {advice}."
        )
    else:
        template = (
            "Some lives have an issue age that the select table lacks, and they have its ultimate "
            "rates. For those rates throughout, give {advice}."
        )
    return Note("ultimate-rates-used", template, DataWarning, advice=_ULTIMATE)
