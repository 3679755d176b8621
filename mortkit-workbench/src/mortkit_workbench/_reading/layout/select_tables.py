"""Select tables: rates by age and years since entry, followed along each life's diagonal."""

import math
import re
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from mortkit import Advice, Note
from mortkit_workbench._reading.labels.headings import duration_of, is_age_header
from mortkit_workbench._reading.labels.words import WORDS, key_of, spaced
from mortkit_workbench._reading.layout.column_roles import Roles
from mortkit_workbench._reading.layout.drafts import Draft, Series
from mortkit_workbench._reading.questions import unsettled

ByAge = dict[int, float]
# By issue age and duration.
SelectRates = dict[tuple[int, int], float]

# Tables by attained age have a few select years; those by issue age up to twenty-five.
_LONGEST_BY_ATTAINED_AGE = 5


def diagonals(
    cells: SelectRates, ultimate: ByAge, *, attained: bool
) -> Iterator[tuple[dict[str, Any], ByAge]]:
    """For each issue age its rates by attained age, which run on into the ultimate ones."""
    first = min((duration for _, duration in cells), default=0)
    youngest = min((age for age, _ in cells), default=0)
    by_issue_age: dict[int, ByAge] = {}
    for (age, duration), value in cells.items():
        issue_age = age - (duration - first) * attained
        if issue_age >= youngest:
            by_issue_age.setdefault(issue_age, {})[issue_age + duration - first] = value
    for issue_age, rates in sorted(by_issue_age.items()):
        if not all(map(math.isnan, rates.values())):
            last = max(rates)
            yield {"issue_age": issue_age}, rates | {x: q for x, q in ultimate.items() if x > last}


def duration_columns(roles: Roles) -> dict[int, int | str]:
    """The duration of each column of a select table, or "ultimate"; nothing for other tables."""
    found = {j: duration_of(roles.name(j)) for j in roles.values}
    above = spaced(" ".join(cell for path in roles.paths.values() for cell in path[:-1]))
    numbered = re.search(rf"\b{WORDS['keys']['duration']}\b", f"{above} {roles.context.text}")
    if numbered or "ultimate" in found.values() or _says_issue_age(roles):
        for j in found:
            if number := re.fullmatch(r"(\d\d?)(\+?)", roles.name(j)):
                found[j] = "ultimate" if number[2] else int(number[1])
    durations = {j: duration for j, duration in found.items() if duration is not None}
    stated = any(heading.stated for heading in roles.values.values())
    return durations if len(set(durations.values())) > 1 and not stated else {}


def _says_issue_age(roles: Roles) -> bool:
    return any(key_of(cell) == "issue_age" for cell in roles.paths[roles.panel.age])


def follow_diagonals(drafts: list[Draft], roles: Roles) -> list[Draft]:
    """Drafts of rates by duration become drafts by issue age. Others stay as they are."""
    if not all(map(_is_by_duration, drafts)):
        return drafts
    durations = {draft.group["duration"] for draft in drafts}
    select = [duration for duration in durations if isinstance(duration, int)]
    if not select or len(durations - {*select}) > 1 or len(durations) < 2:
        return drafts
    attained, doubts = _by_attained_age(roles, len(select))
    tables: dict[tuple[Any, ...], list[Draft]] = {}
    for draft in drafts:
        others = tuple(item for item in draft.group.items() if item[0] != "duration")
        tables.setdefault(others, []).append(draft)
    followed = []
    for others, columns in tables.items():
        cells: SelectRates = {}
        ultimate: ByAge = {}
        for draft in columns:
            (series,) = draft.series
            rates = zip(series.age.astype(int).tolist(), series.values.tolist(), strict=True)
            if (duration := draft.group["duration"]) in select:
                cells |= {(age, duration): value for age, value in rates}
            else:
                later = 0 if attained else max(select) - min(select) + 1
                ultimate = {age + later: value for age, value in rates}
        fault = next((d.series[0].fault for d in columns if d.series[0].fault), None)
        lives = list(diagonals(cells, ultimate, attained=attained))
        for group, by_age in [({"issue_age": "ultimate"}, ultimate), *lives]:
            if known := sorted(item for item in by_age.items() if not math.isnan(item[1])):
                age, values = np.array(known).T
                one = Series(columns[0].series[0].heading, age, np.ones(age.size), values, fault)
                group = group | dict(others)
                followed.append(attrs.evolve(columns[0], group=group, series=[one], doubts=doubts))
    return followed


def _is_by_duration(draft: Draft) -> bool:
    """Whether it holds one duration's rates by single age, and nothing else."""
    if "duration" not in draft.group or "issue_age" in draft.group or len(draft.series) > 1:
        return False
    heading = draft.series[0].heading
    is_rate = heading.measure in ("qx", "mx", "rate") or heading.letter in ("q", "m")
    return is_rate and not (draft.series[0].width > 1).any()


def _by_attained_age(roles: Roles, period: int) -> tuple[bool, tuple[Note, ...]]:
    """Whether a row holds the rates at one attained age, and a doubt if nothing says so."""
    if roles.options.column.keys() & {"age", "issue_age"}:
        return "age" in roles.options.column, ()
    names = {j: spaced(name) for j, name in roles.names.items()}
    own = names.pop(roles.panel.age, "")
    text = f"{roles.context.text} {' '.join(names.values())}".replace(" ", "")
    if re.search(r"\[x-[t\d]", text) or "attained" in own:
        return True, ()
    if _says_issue_age(roles) or "[x]+" in text or any(map(is_age_header, names.values())):
        return False, ()
    attained = period <= _LONGEST_BY_ATTAINED_AGE
    # "Durations 2+" is the heading of the British tables, which go by attained age.
    if attained and re.search(r"durations?\d+(?:\+|andover)", text):
        return True, ()
    address = roles.address(roles.panel.age)
    roles_of_age = ("age", "issue_age") if attained else ("issue_age", "age")
    taken = unsettled(
        "select-ages",
        "the ages of this select table are taken as {kind} ages.",
        [Advice(column={role: address}) for role in roles_of_age],
        always_ask=True,
        kind="attained" if attained else "issue",
    )
    return attained, (taken,)
