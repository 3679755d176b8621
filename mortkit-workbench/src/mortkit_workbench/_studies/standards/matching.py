"""Which of several standards or improvement scales goes with a population.

The candidates are narrowed to the population's sex, and then by each of its other keys that some of
them share. If several remain, the error says how to choose one.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from mortkit import Advice, MortkitError, Note
from mortkit_workbench._reading.labels.words import fold, key_of, sex_of
from mortkit_workbench._reading.selection import describe_groups

_Candidate = TypeVar("_Candidate")
# The table to take where the population does not say.
_GENERAL = {"sex": "total", "issue_age": "ultimate"}
_PERIOD = re.compile(r"(\d{4})[-+]?(\d{4})?")


def years_of(label: Any) -> range:
    """The calendar years in a group's label, such as 2010 or 2010-2014; none if it is no period."""
    period = _PERIOD.fullmatch(str(label))
    return range(int(period[1]), int(period[2] or period[1]) + 1) if period else range(0)


def by_calendar_year(tables: Iterable[_Candidate]) -> dict[int, _Candidate]:
    """Where periods overlap, as 2017-2019 and 2018-2020 do, a year takes that centred on it."""
    nearest: dict[int, tuple[int, _Candidate]] = {}
    for table in tables:
        years = years_of(group_of(table).get("year"))
        for year in years:
            off_centre = abs(2 * year - years[0] - years[-1])
            if year not in nearest or off_centre <= nearest[year][0]:
                nearest[year] = off_centre, table
    return {year: table for year, (_, table) in nearest.items()}


def group_of(item: Any) -> dict[str, Any]:
    """A curve has none."""
    return dict(getattr(item, "group", {}))


def sex_key(keys: Iterable[str]) -> str | None:
    """The one that names the sex, in whatever words."""
    return next((key for key in keys if key_of(fold(key)) == "sex"), None)


def _sex(group: Mapping[str, Any]) -> str | None:
    key = sex_key(group)
    return key and (sex_of(fold(str(group[key]))) or str(group[key]))


def of_the_sex(
    candidates: Sequence[_Candidate], group: Mapping[str, Any], what: str
) -> list[_Candidate]:
    """Those of the population's sex, or failing that those for both sexes."""
    if (sex := _sex(group)) is None:
        return list(candidates)
    same = [one for one in candidates if _sex(group_of(one)) == sex]
    found = same or [one for one in candidates if _sex(group_of(one)) in (None, "total")]
    if not found:
        note = Note(
            "other-sex",
            "The {what} is for {sexes}, and a population has sex {sex}. Give one for each sex, "
            "or choose the population ({advice}).",
            what=what,
            sexes=describe_groups([{"sex": _sex(group_of(one))} for one in candidates]),
            sex=sex,
            advice=Advice(where={"sex": _sex(group_of(candidates[0]))}),
        )
        raise MortkitError(note)
    return found


def matching(
    candidates: Sequence[_Candidate],
    group: Mapping[str, Any],
    what: str,
    mend: Callable[[dict[str, Any]], str],
) -> _Candidate:
    """The one of the population's sex; among several, the one that shares its other keys too.

    `mend` words the advice for an error, given the keys that would single out one candidate.
    """
    left = of_the_sex(candidates, group, what)
    for key, value in (*group.items(), *_GENERAL.items()):
        left = [one for one in left if group_of(one).get(key) == value] or left
    if len(left) == 1:
        return left[0]
    groups = [group_of(one) for one in left]
    telling = {k: v for k, v in groups[-1].items() if any(one.get(k) != v for one in groups)}
    note = Note(
        "several-tables",
        "The {what} holds {count} tables{groups}, and the population's own group does not tell "
        "which to use. {mend}",
        what=what,
        count=len(left),
        groups=f" ({describe_groups(groups)})" if telling else "",
        mend=mend(telling) if telling else "Give one alone.",
    )
    raise MortkitError(note)
