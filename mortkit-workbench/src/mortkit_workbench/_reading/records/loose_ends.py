"""What a reading leaves unexplained: spare columns, times that look rounded, and repeated rows.

Each check names the options that would read the file otherwise. The search runs them, and the user
hears only of those that are credible and change the result.
"""

from typing import Any

import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.formats.distinct import first_alike
from mortkit_workbench._reading.questions import MOST_CHOICES
from mortkit_workbench._reading.records.candidates import (
    ADULT,
    NAMES_AN_AGE,
    affinity,
    ages_among,
    is_follow_up,
    times_among,
)
from mortkit_workbench._reading.records.columns import NEARLY_ALL, Column
from mortkit_workbench._reading.records.doubts import ask, doubt
from mortkit_workbench._reading.records.ends import ends_inclusive
from mortkit_workbench._reading.records.roles import CLOCK, Roles, as_role
from mortkit_workbench._reading.records.timeline import Timeline

# Deaths at so many different times can hardly all be multiples of one step by chance.
_MANY_TIMES = 8
# Two columns tell one time if their first so many rows have this correlation.
_SEEN = 1000
_ALIKE = 0.99


def doubt_all(roles: Roles, line: Timeline) -> None:
    for check in (
        _visit_times,
        _visits,
        _spare_times,
        _spare_columns,
        _duration,
        _rounding,
        _ranges,
    ):
        check(roles, line)


def _spare_times(roles: Roles, line: Timeline) -> None:
    """Numbers whose cells, whatever their header, show an entry or a likelier follow-up."""
    end, status = roles.end, roles.get("status")
    if end.is_calendar or line.window or line.died_before is not None:
        return
    times = [one for one in times_among(roles.spare) if one.is_full]
    if line.entry is None and "id" not in roles.stated:
        starts = [one for one in times if _is_always_before(one, end)]
        others = [Advice(column={"entry": one.address, "exit": end.address}) for one in starts]
        if end is roles.get("duration") and not end.says_age:
            ages = [x for x in ages_among(times) if NAMES_AN_AGE(x.phrase) and x not in starts]
            starts, others = starts + ages, others + as_role("entry", ages)
        if starts:
            headers = [one.address for one in starts]
            template = "No column is known to be the entry, but {headers} could be."
            aside = Advice(column={"spare": headers})
            roles.query("spare-entry", template, others, aside, headers=" or ".join(headers))
    if status and end is roles.get("duration") and "duration" not in roles.stated:
        rivals = [one for one in times if one.hints("duration") and one.sample != end.sample]
        rivals = [one for one in rivals if is_follow_up(one, [status])]
        if rivals := [one for one in rivals if affinity(one, status) > affinity(end, status)]:
            template = "Another column than {header} could be the time that goes with {status}."
            others, (kept,) = as_role("duration", rivals), as_role("duration", [end])
            roles.query("rival", template, others, kept, header=end.header, status=status.header)


def _is_always_before(column: Column, end: Column) -> bool:
    """Whether it is below the end in each row, though it often passes that of other rows."""
    start, last = column.some_numbers, end.some_numbers
    by_chance = np.mean(np.searchsorted(np.sort(last), start[~np.isnan(start)]))
    # The time of a relapse is never later either, but it is the same in all who had none.
    before = np.mean(start < last) > NEARLY_ALL
    return bool(before and by_chance > _MANY_TIMES * (1 + 2 * np.sum(start > last)))


def _spare_columns(roles: Roles, line: Timeline) -> None:
    """Ask about any unused column that could be an entry, an age, a follow-up or a count."""
    end, entry = roles.end, roles.get("entry", roles.end)
    full = [one for one in roles.spare if (one.is_numeric or one.is_dated) and one.is_full]
    numeric = [one for one in full if one.is_numeric and not one.is_coded]
    could_be: dict[Column, str] = {}
    if not (roles.any_of("birth", "entry_age") or end.says_age or entry.says_age):
        could_be |= {one: "entry_age" for one in numeric if one.says_age}
    if line.entry is None and not line.window:
        starts = [one for one in numeric if one.hints("entry")]
        if end.is_calendar:
            starts = [one for one in full if one.is_calendar and one.is_dated == end.is_dated]
        could_be |= dict.fromkeys(starts, "entry")
    if end is roles.get("exit") and not (end.is_calendar or end.says_age):
        could_be |= {one: "duration" for one in numeric if one.role == "duration"}
    if end.role == "age":
        could_be |= {one: "duration" for one in numeric if one.unit and not one.is_calendar}
    if "count" not in roles:
        could_be |= {x: "count" for x in full if x.hints("count") and "".join(x.sample).isdecimal()}
    if not could_be:
        return
    together = Advice(column={role: one.address for one, role in reversed(could_be.items())})
    alone = [Advice(column={role: one.address}) for one, role in could_be.items()]
    aside = Advice(column={"spare": [one.address for one in could_be]})
    others = [together, *alone[: MOST_CHOICES - 1], aside]
    uses = ", or ".join(f"{x.address} could be the {role}" for x, role in could_be.items())
    if any(role == "entry" and _is_late_entry(one, roles, line) for one, role in could_be.items()):
        raise ask("spare-entry", "No entry is known, but {uses}.", others, uses=uses)
    template = "Some columns are not used: {uses}."
    if ages_among(one for one, role in could_be.items() if role == "entry_age"):
        roles.query("spare-column", template, others[:-1], aside, uses=uses)
    else:
        doubt("spare-column", template, others, uses=uses)


def _is_late_entry(column: Column, roles: Roles, line: Timeline) -> bool:
    """Adults who are known by a date that none of them died before were not followed from birth."""
    if line.born is None or line.is_dated != column.is_dated or (line.died == 1).all():
        return False
    if line.is_dated:
        when, year = column.dates(roles.day_first)[0], np.timedelta64(365, "D")
        fits = (when - line.born > ADULT * year) & ~(when > line.exit)
    else:
        age = column.numbers(roles.mark)[0] - line.born
        fits = (age > ADULT) & ~(age > line.exit)
    return bool(fits.mean() >= NEARLY_ALL)


def _duration(roles: Roles, line: Timeline) -> None:
    """In lifelines a duration runs from birth, and then none is less than its entry."""
    entry = roles.get("entry")
    if "duration" not in roles.keys() - roles.stated or not entry or entry.is_time:
        return
    if not (roles.read("duration") < roles.read("entry")).any():
        template = "{header} is taken to run from the entry, but might run from birth."
        others = as_role("exit", [roles.end]) + as_role("duration", [roles.end])
        doubt("duration-from-birth", template, others, header=roles.end.header)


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


def _visit_times(roles: Roles, line: Timeline) -> None:
    """Where each row of a life tells how it ended, the rows' own times are those of visits."""
    if not (life := _recurring_id(roles)) or roles.end.is_calendar or "exit" in roles.stated:
        return
    later = (line.died == 1)[1:][np.diff(life.distinct.codes) == 0]
    mixed = _MANY_TIMES <= later.sum() < later.size
    if not mixed or not _is_fixed(line.died == 1, life) or _is_fixed(line.exit, life):
        return
    whole = [x for x in times_among(roles.spare) if _is_fixed(x.distinct.codes, life)]
    whole = sorted({*whole} - {life}, key=lambda x: (-affinity(x, roles.get("status")), x.index))
    named: dict[str, Any] = {"id": life.address}
    if "entry" in roles and not roles["entry"].says_age:
        named["spare"] = [roles["entry"].address]
    others = [Advice(column={"duration": one.address, **named}) for one in whole[:2]]
    others += as_role("spare", [life])
    template = "Rows with the same {header} share a status, so {end} may be the time of a visit."
    raise ask("visit-times", template, others, header=life.header, end=roles.end.header)


def _visits(roles: Roles, line: Timeline) -> None:
    """An id that recurs may number each cage afresh. But then it would often die twice."""
    settled = "id" in roles.stated or ("id" in roles and "entry" in roles)
    if settled or not (life := _recurring_id(roles)):
        return
    died, header, one_life = line.died == 1, life.header, as_role("id", [life])
    others = one_life if "id" in roles else one_life + as_role("spare", [life])
    if _is_fixed(line.exit, life):
        # Animals that were found dead together differ in no measurement.
        measured = (not _is_fixed(x.distinct.codes, life) for x in times_among(roles.spare))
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
        doubt("visits", template, one_life, header=header)


def _rounding(roles: Roles, line: Timeline) -> None:
    """Ages at death that are all whole, or some days apart, were not seen exactly."""
    known, unit = np.isfinite(line.exit), line.age_unit
    if line.is_dated or line.died_before is not None or (line.exit[known] % 1).any():
        return
    times = np.unique(line.exit[known & (line.died == 1)]).astype(int)
    if unit == "years":
        template = (
            "Every age is a whole number, and is taken as exact. A death at 70 may instead lie "
            "between 70 and 71, and half a year moves mortality by 5%."
        )
        doubt("whole-ages", template, [Advice(completed_ages=True)], always_ask=True)
    elif times.size >= _MANY_TIMES and (step := int(np.gcd.reduce(np.diff(times)))) > 1:
        template = "Deaths are found only every {step} {unit}, and each is taken to be just then."
        doubt("inspections", template, [Advice(inspected_every=step)], step=step, unit=unit)


def _ranges(roles: Roles, line: Timeline) -> None:
    """Skeletons may be of adults alone, and a range such as 20-29 may run up to 30."""
    if "died_before" not in roles or line.is_dated or line.age_unit != "years":
        return
    first = float(np.nanmin(line.exit))
    if first >= ADULT / 2 and line.entry is None and not roles.options.first_age:
        template = "Nobody dies before {age:g}, yet every life is counted from birth."
        doubt("no-young-deaths", template, [Advice(first_age=first)], age=first)
    if not roles.options.completed_ages and ends_inclusive(line.exit, roles.read("died_before")):
        template = "A range such as 20-29 is taken to end on the 29th birthday."
        doubt("inclusive-ranges", template, [Advice(completed_ages=True)])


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
