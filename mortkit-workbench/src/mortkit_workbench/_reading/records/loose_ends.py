"""What a reading leaves unexplained: rows that may be of one life, and times that look rounded.

Each check names the options that would read the file otherwise. The search runs them, and the user
hears only of those that are credible and change the result.
"""

from typing import Any

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.formats.distinct import first_alike
from mortkit_workbench._reading.questions import ask
from mortkit_workbench._reading.records.columns import ADULT, NEARLY_ALL, Column
from mortkit_workbench._reading.records.ends import ends_inclusive
from mortkit_workbench._reading.records.evidence import affinity
from mortkit_workbench._reading.records.roles import CLOCK, Roles
from mortkit_workbench._reading.records.timeline import Timeline
from mortkit_workbench._reading.refusals import as_role

# Deaths at so many different times can hardly all be multiples of one step by chance.
_MANY_TIMES = 8
# Two columns tell one time if their first so many rows have this correlation.
_SEEN = 1000
_ALIKE = 0.99


def doubt_all(roles: Roles, line: Timeline) -> None:
    if life := _recurring_id(roles):
        _visit_times(roles, line, life)
        _visits(roles, line, life)
    if not line.is_dated:
        _rounding(roles, line)
        _ranges(roles, line)


def check_entry(roles: Roles, lives: Any) -> None:
    """An age at entry never foretells the follow-up, unless it is really the age at exit."""
    column = roles.get("entry_age", roles.get("entry"))
    entry, lived = lives.entry[:_SEEN], lives.exit[:_SEEN] - lives.entry[:_SEEN]
    varied = min(np.unique(entry).size, np.unique(lived).size) >= _MANY_TIMES
    if column and varied and entry.all() and np.corrcoef(entry, lived)[0, 1] > _ALIKE:
        template = "{header} grows in step with the follow-up, so it is not the entry."
        others = as_role("exit", [column]) + as_role("spare", [column])
        raise ask("entry-is-exit", template, others, always_ask=False, header=column.header)


def _recurring_id(roles: Roles) -> Column | None:
    """Under an unknown header, an id shows itself by the runs of rows that it keeps together."""
    in_runs = (one for one in roles.spare if one.is_in_runs and not roles.end.is_sorted)
    column = roles.get("id") or next(in_runs, None)
    recurs = column and column.distinct.first.size < NEARLY_ALL * column.rows.size
    return column if recurs else None


def _is_fixed(values: Array, life: Column) -> bool:
    ids = life.distinct
    return bool(np.array_equal(values, values[ids.first[ids.codes]], equal_nan=True))


def _visit_times(roles: Roles, line: Timeline, life: Column) -> None:
    """Where each row of a life tells how it ended, the rows' own times are those of visits."""
    if roles.end.is_calendar or "exit" in roles.stated:
        return
    later = (line.died == 1)[1:][np.diff(life.distinct.codes) == 0]
    mixed = _MANY_TIMES <= later.sum() < later.size
    if not mixed or not _is_fixed(line.died == 1, life) or _is_fixed(line.exit, life):
        return
    whole = [x for x in roles.spare if x.is_quantity and _is_fixed(x.distinct.codes, life)]
    whole = [one for one in whole if one is not life]
    whole.sort(key=lambda one: -affinity(one, roles.get("status", life)))
    named: dict[str, Any] = {"id": str(life)}
    if "entry" in roles and not roles["entry"].says_age:
        named["spare"] = [str(roles["entry"])]
    others = [Advice(column={"duration": str(one), **named}) for one in whole[:2]]
    others += as_role("spare", [life])
    template = "Rows with the same {header} share a status, so {end} may be the time of a visit."
    raise ask("visit-times", template, others, header=life.header, end=roles.end.header)


def _visits(roles: Roles, line: Timeline, life: Column) -> None:
    """An id that recurs may number each cage afresh. But then it would often die twice."""
    if "id" in roles.stated or ("id" in roles and "entry" in roles):
        return
    died, header, one_life = line.died == 1, life.header, as_role("id", [life])
    others = one_life if "id" in roles else one_life + as_role("spare", [life])
    if _is_fixed(line.exit, life):
        # Animals that were found dead together differ in no measurement.
        measured = (not _is_fixed(x.distinct.codes, life) for x in roles.spare if x.is_quantity)
        if "id" in roles or any(measured):
            template = "Rows with the same {header} have the same exit, as if they were one life."
            raise ask("visits", template, others, always_ask=False, header=header)
    elif np.bincount(life.distinct.codes, died).max() < 2:
        again = np.diff(life.distinct.codes) == 0
        in_order = (line.exit[1:] > line.exit[:-1])[again].all() and not died[:-1][again].any()
        if in_order and died[1:][again].sum() >= _MANY_TIMES:
            template = "Of the rows with the same {header}, only the latest is ever a death."
            raise ask("visits", template, others, always_ask=False, header=header)
        template = "Each row is taken as a life, though the same {header} has several."
        roles.doubt("visits", template, one_life, header=header)


def _rounding(roles: Roles, line: Timeline) -> None:
    """Ages at death that are all whole, or some days apart, were not seen exactly."""
    known, unit = np.isfinite(line.exit), line.age_unit
    if line.died_before is not None or (line.exit[known] % 1).any():
        return
    times = np.unique(line.exit[known & (line.died == 1)]).astype(int)
    if unit == "years":
        template = (
            "Every age is a whole number, and is taken as exact. A death at 70 may instead lie "
            "between 70 and 71, and half a year moves mortality by 5%."
        )
        roles.doubt("whole-ages", template, [Advice(completed_ages=True)], always_ask=True)
    elif times.size >= _MANY_TIMES and (step := int(np.gcd.reduce(np.diff(times)))) > 1:
        template = "Deaths are found only every {step} {unit}, and each is taken to be just then."
        roles.doubt("inspections", template, [Advice(inspected_every=step)], step=step, unit=unit)


def _ranges(roles: Roles, line: Timeline) -> None:
    """Skeletons may be of adults alone, and a range such as 20-29 may run up to 30."""
    if "died_before" not in roles or line.age_unit != "years":
        return
    first = float(np.nanmin(line.exit))
    if first >= ADULT / 2 and line.entry is None and not roles.options.first_age:
        template = "Nobody dies before {age:g}, yet every life is counted from birth."
        roles.doubt("no-young-deaths", template, [Advice(first_age=first)], age=first)
    if not roles.options.completed_ages and ends_inclusive(line.exit, roles.read("died_before")):
        template = "A range such as 20-29 is taken to end on the 29th birthday."
        roles.doubt("inclusive-ranges", template, [Advice(completed_ages=True)])


def identical_rows(roles: Roles) -> Array:
    """Rows that repeat an earlier one in every cell, where that can hardly be chance: some column
    otherwise tells the rows apart, or they share three dates."""
    size = roles.end.rows.size
    earliest = np.zeros(size, dtype=np.int64)
    for column in sorted(roles.columns, key=lambda column: column is not roles.get("id")):
        if column.distinct.first.size == size:
            return np.zeros(size, dtype=bool)
        earliest = first_alike([earliest, column.distinct.codes])
    repeated = earliest != np.arange(size)
    times = [roles.get(role) for role in ("duration", *CLOCK)]
    most = max((one.distinct.first.size for one in roles.columns if one not in times), default=0)
    named = most == size - repeated.sum() > size / 2
    return np.asarray(repeated & (named or sum(one.is_dated for one in roles.values()) > 2))
