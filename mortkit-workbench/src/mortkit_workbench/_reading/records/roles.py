"""Which column of a file of records holds what, and its values.

A role goes to the column that the user names, or else to one with its usual header. One that is
still needed goes to a column whose header hints at it and whose cells suit it. Where several would
do, the search tries each.
"""

import itertools
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.labels.numbers import is_number, marks_shown
from mortkit_workbench._reading.labels.words import WORDS
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.records import dates
from mortkit_workbench._reading.records.columns import Column
from mortkit_workbench._reading.records.headers import ALIASES, position
from mortkit_workbench._reading.records.options import RecordOptions
from mortkit_workbench._reading.records.status import names_a_death

ROLES = (*WORDS["roles"], "entry_age", "withdrawn")
WINDOWS = (("window_from", "window_to"), ("window_from_2", "window_to_2"))
# These are all told on one clock: as dates, as calendar years or days, or as ages.
CLOCK = ("entry", "exit", "death", "withdrawn", "died_before", *itertools.chain(*WINDOWS))
# A birth or an entry that a header only hints at must be there in this share of the rows.
NEARLY_ALL = 0.9


def doubt(code: str, template: str, candidates: Iterable[Advice], **fields: Any) -> None:
    """The present reading stands, and the search offers any other that is credible."""
    warnings.warn(unsettled(code, template, candidates, **fields).warning(), stacklevel=2)


def as_role(role: str, columns: Iterable[Column]) -> list[Advice]:
    return [Advice(column={role: column.address}) for column in columns]


class Roles(dict[str, Column]):
    """The column of each role.

    `spare` holds the others, and `stated` the roles that the user named. `said` gathers what the
    first line should tell, `faults` the rows that cannot be used, by reason, and `changes` those
    that are used and should be named.
    """

    def __init__(self, columns: list[Column], options: RecordOptions, point: bool) -> None:
        self.options, self.stated, self._point = options, set(options.column), point
        self.said: list[str] = []
        self.faults: dict[str, Array] = {}
        self.changes: dict[str, Array] = {}
        self.covariates: dict[str, Column] = {}
        self._columns = columns
        for name, given in options.column.items():
            for header in [given] if isinstance(given, str) else given:
                column = self.named(header)
                if ALIASES.get(name, name) in ROLES:
                    self[ALIASES.get(name, name)] = column
                    self.stated.add(ALIASES.get(name, name))
                else:
                    self.covariates[column.name if name == "spare" else name] = column
        self._by_usual_headers()
        self._by_hints()
        self._settle_age()
        self._settle_ends()

    def named(self, header: str) -> Column:
        at = position(header, [column.header for column in self._columns])
        if at is None:
            headers = ", ".join(column.header for column in self._columns[:30] if column.header)
            raise MortkitError(f"There is no column {header}. The headers are {headers}.")
        return self._columns[at]

    @property
    def spare(self) -> list[Column]:
        taken = [*self.values(), *self.covariates.values()]
        return [column for column in self._columns if column not in taken and column.sample]

    @property
    def end(self) -> Column:
        return next(self[role] for role in ("exit", "death", "duration") if role in self)

    def values_of(self, role: str) -> Array | None:
        """Dates or numbers; None if the file has no such column, or one that is empty."""
        return self.read(self[role], role) if role in self and self[role].sample else None

    def read(self, column: Column, role: str, *, checked: bool = True) -> Array:
        if column.is_dated and role in ("birth", *CLOCK):
            days, wrong = dates.read_dates(column.distinct.labels, self._day_first)
            values, faulty = days[column.distinct.codes], wrong[column.distinct.codes]
            kind = "date"
            if dates.lacks_day(column.sample[0]):
                self.said.append("dates with no day taken as the 15th")
        else:
            values, faults = column.numbers(self.mark, self.options.decimal is not None)
            kind, faulty = "number", np.zeros(values.size, dtype=bool)
            faulty[list(faults)] = True
        if 2 * faulty.sum() > faulty.sum() + np.count_nonzero(~np.isnan(values)):
            raise MortkitError(self._unreadable(column, role, int(np.argmax(faulty))))
        if faulty.any() and checked and role != "amount":
            self.faults[f"{column.header} is not a {kind}"] = faulty
        return values

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark."""
        numeric = [column for column in self.values() if not column.is_dated]
        marks = marks_shown(itertools.chain(*(column.sample for column in numeric)))
        return self.options.decimal or (
            marks.pop() if len(marks) == 1 else "." * self._point or None
        )

    @cached_property
    def _day_first(self) -> bool:
        if self.options.dates:
            return self.options.dates == "dmy"
        dated = [self[role] for role in ("birth", *CLOCK) if role in self and self[role].is_dated]
        return dates.day_comes_first(itertools.chain(*(one.distinct.labels for one in dated)))

    def _unreadable(self, column: Column, role: str, at: int) -> Note:
        fields: dict[str, Any] = {"header": column.header, "cell": column.cells()[at][:30]}
        if is_number(fields["cell"]):
            template = "{header} holds {cell!r}, which could have a decimal point or comma."
            return unsettled("decimal-mark", template, [Advice(decimal=m) for m in ".,"], **fields)
        template = (
            "In row {row} and most others, {header} is neither a number nor a date, as {cell!r}. "
            "Dates are read as 1950-12-31, 31/12/1950, 12/31/1950, 19501231, 31 Dec 1950, 1950-12."
        )
        others = as_role(role, filter(_is_time, self.spare))
        return unsettled(
            "unreadable-column",
            template,
            others,
            always_ask=True,
            row=column.rows[at] + 1,
            **fields,
        )

    def _by_usual_headers(self) -> None:
        found: dict[str, list[Column]] = {}
        for column in self._columns:
            if column not in [*self.values(), *self.covariates.values()]:
                found.setdefault(_usual_role(column) or "", []).append(column)
        for role, columns in found.items():
            # Of "entry date" and "entry age" the date is the entry, and "age" is more than "days".
            first, *others = sorted(columns, key=lambda column: _rank(column, role))
            if role and role not in self:
                self[role] = first
                rivals = [other for other in others if _rank(other, role) == _rank(first, role)]
                if rivals and role not in ("id", "amount"):
                    template = "{header} is taken as the {role}, though another column could be."
                    doubt(
                        "rival-column",
                        template,
                        as_role(role, rivals),
                        header=first.header,
                        role=role,
                    )

    def _by_hints(self) -> None:
        self._take_interval()
        timed = [column for column in self.spare if _is_time(column)]
        self._take("birth", [one for one in timed if not one.says_age and _is_full(one)])
        self._take("entry", [one for one in timed if _is_full(one)])
        if "exit" not in self and "duration" not in self:
            self._take("death", [one for one in timed if not _is_full(one)])
        if not ("death" in self and self["death"].filled.all()):
            self._take("exit", [one for one in timed if "duration" not in self or one.is_dated])
        if "exit" in self or "death" in self:
            self._take(
                "withdrawn",
                [x for x in timed if x.is_dated == self.end.is_dated and not x.filled.all()],
            )
        else:
            self._take("death", timed)
        if not self.keys() & {"exit", "death"}:
            spans = [one for one in self.spare if one.is_numeric and not one.is_coded]
            self._take(
                "duration", [one for one in spans if not (one.says_age or one.in_calendar_years)]
            )

    def _take_interval(self) -> None:
        """Such as "left" and "right", or "age min" and "age max"."""
        free = [one for one in [*self.spare, self.get("exit")] if one and one.is_numeric]
        lower, upper = (
            [x for x in free if x.hints(role)] for role in ("died_after", "died_before")
        )
        if (
            len(lower) == len(upper) == 1
            and not self.keys() & {"death", "duration", "died_before"}
            and self.setdefault("exit", lower[0]) is lower[0]
        ):
            self["died_before"] = upper[0]

    def _take(self, role: str, suitable: list[Column]) -> None:
        found = [] if role in self else [x for x in self.spare if x in suitable and x.hints(role)]
        if len(found) > 1:
            template = "Each of {headers} could be the {role}."
            headers = ", ".join(column.header for column in found)
            candidates = as_role(role, found)
            raise MortkitError(
                unsettled("which-column", template, candidates, headers=headers, role=role)
            )
        if found:
            self[role] = found[0]

    def _settle_age(self) -> None:
        """A bare "age" is the exit if nothing else is, and otherwise may be the age at entry."""
        age = self.pop("age", None)
        if age and not self.keys() & {"exit", "death", "duration"}:
            self["exit"] = age
        if not self.keys() & {"exit", "death", "duration"}:
            spare = [column for column in self.spare if not column.is_coded]
            ends = [
                *as_role("exit", filter(_is_time, spare)),
                *as_role("duration", (x for x in spare if x.is_numeric)),
            ]
            template = (
                "No column gives the exit, the death or the time that each life was followed."
            )
            raise MortkitError(
                unsettled("no-exit", template, ends, always_ask=True, otherwise="Add one.")
            )
        ages = [
            x
            for x in self.spare
            if x.says_age and x.is_numeric and (x.role == "entry" or x.hints("entry"))
        ]
        if age and age.says_age and age in self.spare:
            ages.append(age)
        if "entry" in self and self["entry"].is_numeric and self.end.is_dated:
            self["entry_age"] = self.pop("entry")
        elif ages and "entry" not in self and self.end is self.get("duration"):
            self["entry"] = ages[0]
        elif ages and "entry" in self and "birth" not in self and self["entry"].is_calendar:
            self.setdefault("entry_age", ages[0])

    def _settle_ends(self) -> None:
        """Of several columns that end a life, keep those that are needed and of one kind."""
        if "exit" in self and "death" in self and self["exit"].is_dated != self["death"].is_dated:
            by_dates = "birth" in self and self["birth"].is_dated and self["death"].is_dated
            del self["exit" if by_dates and self["death"].filled.all() else "death"]
        if "exit" in self or ("death" in self and self["death"].filled.all()):
            self.pop("duration", None)
        if "status" not in self and self.options.died != ("all",):
            worded = [column for column in self.spare if column.is_coded and names_a_death(column)]
            flags = [x for x in self.spare if {*x.sample} == {"0", "1"} and x.hints("death")]
            if found := worded or (flags if len(flags) == 1 and "death" not in self else []):
                self["status"] = found[0]


def _usual_role(column: Column) -> str | None:
    """That of its header, unless its cells say otherwise."""
    role = column.role
    if role == "status" and not column.is_coded and column.sample:
        timed = column.is_dated or column.is_numeric
        return role if not timed else "death" if column.hints("death") else None
    if role == "duration" and not column.is_numeric:
        return None
    if role == "count" and column.distinct.first.size == column.rows.size > 20:
        return "id"
    if role in ("entry", "exit", "duration", "birth") and {*column.sample} == {"0", "1"}:
        return "status" if column.words == "survival" else None
    return role


def _rank(column: Column, role: str) -> tuple[bool, ...]:
    if role == "status":
        return not column.hints("death"), "cens" in column.words
    return (not column.says_age,) if role == "age" else (not column.is_dated, column.says_age)


def _is_time(column: Column) -> bool:
    said = column.says_date or column.says_age or column.in_calendar_years
    return column.is_dated or (column.is_numeric and said)


def _is_full(column: Column) -> bool:
    return bool(column.filled.mean() >= NEARLY_ALL)
