"""What a reading leaves unexplained: spare columns, times that look rounded, and repeated rows."""

import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.formats.distinct import first_alike
from mortkit_workbench._reading.questions import MOST_CHOICES
from mortkit_workbench._reading.records.columns import NEARLY_ALL, Column
from mortkit_workbench._reading.records.doubts import ask, doubt
from mortkit_workbench._reading.records.ends import ends_inclusive
from mortkit_workbench._reading.records.roles import CLOCK, Roles, as_role
from mortkit_workbench._reading.records.timeline import Timeline
from mortkit_workbench._reading.records.units import ADULT

# Deaths at so many different times can hardly all be multiples of one step by chance.
_MANY_TIMES = 8


def doubt_all(roles: Roles, line: Timeline) -> None:
    for check in (_spare_columns, _duration, _visits, _rounding, _ranges):
        check(roles, line)


def _spare_columns(roles: Roles, line: Timeline) -> None:
    """Ask about any unused column that could be an entry, an age, a follow-up or a count."""
    end, entry = roles.end, roles.get("entry")
    numeric = [one for one in roles.spare if one.is_numeric and not one.is_coded and one.is_full]
    could_be: dict[str, list[Column]] = {}
    if not (roles.any_of("birth", "entry_age") or end.says_age or (entry and entry.says_age)):
        could_be["entry_age"] = [one for one in numeric if one.says_age]
    if line.entry is None and not line.window:
        dated = [
            x for x in roles.spare if x.is_calendar and x.is_dated == end.is_dated and x.is_full
        ]
        could_be["entry"] = dated if end.is_calendar else [x for x in numeric if x.hints("entry")]
        if line.born is not None and end.is_dated == line.is_dated and (line.died == 0).any():
            _ask_of_late_entry(roles, line, dated)
    if end.role == "age":
        could_be["duration"] = [one for one in numeric if one.unit and not one.is_calendar]
    if "count" not in roles:
        whole = [one for one in roles.spare if all(map(str.isdecimal, one.sample))]
        could_be["count"] = [one for one in whole if one.hints("count")]
    if unused := {one.address: role for role, columns in could_be.items() for one in columns}:
        together = Advice(column={role: header for header, role in reversed(unused.items())})
        alone = [Advice(column={role: header}) for header, role in unused.items()]
        others = [together, *alone[: MOST_CHOICES - 1], Advice(column={"spare": [*unused]})]
        uses = [
            f"{header} could be the {role.replace('_', ' ')}" for header, role in unused.items()
        ]
        doubt("spare-column", "{uses}, but is not used.", others, uses=", or ".join(uses))


def _duration(roles: Roles, line: Timeline) -> None:
    """In lifelines a duration runs from birth, and then none is less than its entry."""
    entry = roles.get("entry")
    if "duration" not in roles.keys() - roles.stated or not entry:
        return
    if not (
        entry.says_age or entry.is_calendar or any(roles.read("duration") < roles.read("entry"))
    ):
        template = "{header} is taken to run from the entry, but might run from birth."
        others = as_role("exit", [roles.end]) + as_role("duration", [roles.end])
        doubt("duration-from-birth", template, others, header=roles.end.header)


def _ask_of_late_entry(roles: Roles, line: Timeline, dated: list[Column]) -> None:
    """Adults who are known by a date that none of them died before were not followed from birth."""
    for column in dated:
        try:
            times = column.dates(roles.day_first) if column.is_dated else column.numbers(roles.mark)
        except MortkitError:
            continue
        age = times[0] - line.born
        adult = age > (np.timedelta64(ADULT * 365, "D") if line.is_dated else ADULT)
        if (adult & ~((times[0] if line.is_dated else age) > line.exit)).mean() >= NEARLY_ALL:
            aside = Advice(column={"spare": [one.address for one in dated]})
            template = "No column is known to be the entry, and {header} could be."
            raise ask(
                "spare-entry", template, [*as_role("entry", dated), aside], header=column.header
            )


def _visits(roles: Roles, line: Timeline) -> None:
    """An id that recurs may number each cage afresh. But then it would often die twice."""
    if "id" not in roles.keys() - roles.stated or "entry" in roles:
        return
    ids = roles["id"].distinct
    alike = (line.exit == line.exit[ids.first[ids.codes]]).all()
    if ids.first.size < 0.8 * ids.codes.size and (
        alike or np.bincount(ids.codes, line.died == 1).max() < 2
    ):
        template = "Each row is taken as a life, though the same {header} has several."
        doubt("visits", template, as_role("id", [roles["id"]]), header=roles["id"].header)


def _rounding(roles: Roles, line: Timeline) -> None:
    """Ages at death that are all whole, or some days apart, were not seen exactly."""
    if (
        line.is_dated
        or line.died_before is not None
        or np.nansum(line.exit[line.exit < np.inf] % 1)
    ):
        return
    times = np.unique(line.exit[(line.died == 1) & np.isfinite(line.exit)]).astype(int)
    if line.age_unit == "years":
        template = (
            "Every age is a whole number, and is taken as exact. A death at 70 may instead lie "
            "between 70 and 71, and half a year moves mortality by 5%."
        )
        doubt("whole-ages", template, [Advice(completed_ages=True)], always_ask=True)
    elif times.size >= _MANY_TIMES and (step := int(np.gcd.reduce(np.diff(times)))) > 1:
        template = "Deaths are found only every {step} {unit}, and each is taken to be just then."
        doubt(
            "inspections", template, [Advice(inspected_every=step)], step=step, unit=line.age_unit
        )


def _ranges(roles: Roles, line: Timeline) -> None:
    """Skeletons may be of adults alone, and a range such as 20-29 may run up to 30."""
    if "died_before" not in roles or line.is_dated or line.age_unit != "years":
        return
    if (
        line.entry is None
        and not roles.options.first_age
        and (first := np.nanmin(line.exit)) >= ADULT / 2
    ):
        template = "Nobody dies before {age:g}, yet every life is counted from birth."
        doubt("no-young-deaths", template, [Advice(first_age=float(first))], age=first)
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
