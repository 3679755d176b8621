"""Which column of a file of records holds what, and its values.

A role goes to the column that the user names, or else to one with its usual header. One that is
still needed goes to a column whose header hints at it and whose cells suit it. Where several would
do, the search tries each.
"""

import itertools
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from mortkit import Advice, Array, MortkitError
from mortkit_workbench._reading.labels.numbers import is_number, marks_shown
from mortkit_workbench._reading.labels.words import WORDS
from mortkit_workbench._reading.records import candidates, dates
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN, Column
from mortkit_workbench._reading.records.doubts import ask, doubt
from mortkit_workbench._reading.records.headers import ALIASES, position
from mortkit_workbench._reading.records.options import RecordOptions
from mortkit_workbench._reading.records.status import names_a_death
from mortkit_workbench._reading.refusals import refusal

ROLES = (*WORDS["roles"], "entry_age", "withdrawn")
WINDOWS = (("window_from", "window_to"), ("window_from_2", "window_to_2"))
# These are all told on one clock: as dates, as calendar years or days, or as ages.
CLOCK = ("entry", "exit", "death", "withdrawn", "died_before", *itertools.chain(*WINDOWS))
# Beside so many other measurements, a bare age is most often one of those taken at entry.
_MANY_MEASURES = 5
_MANY_LIVES = 20
_RIVAL = "{header} is taken as the {role}, though another column could be."


def as_role(role: str, columns: Iterable[Column]) -> list[Advice]:
    return [Advice(column={role: column.address}) for column in columns]


class Roles(dict[str, Column]):
    """The column of each role.

    `said` gathers what the first line should tell. By reason, `faults` gathers the rows that cannot
    be used, and `changes` those that are used and should be named.
    """

    def __init__(
        self, columns: list[Column], options: RecordOptions, mark: str | None, given: Iterable[str]
    ) -> None:
        """`given` has the roles that the user named. `options` also has those that are on trial."""
        self.columns, self.options, self._usual_mark = columns, options, mark
        self._given = set(given)
        self.said: list[str] = []
        # Whether a follow-up with no unit was taken as years, which stands only if it is credible.
        self.years_assumed = False
        self.faults: dict[str, Array] = {}
        self.changes: dict[str, Array] = {}
        self.covariates: dict[str, Column] = {}
        for name, headers in options.column.items():
            for column in map(self.named, [headers] if isinstance(headers, str) else headers):
                if ALIASES.get(name, name) in ROLES:
                    self[ALIASES.get(name, name)] = column
                else:
                    self.covariates[column.name if name == "spare" else name] = column
        self.stated = {*self, *options.column}
        self._by_usual_headers()
        self._by_hints()
        split = self._split_duration()
        self._settle_ends()
        self._settle_entry(split)

    def named(self, header: str) -> Column:
        headers = [column.header for column in self.columns]
        if (at := position(header, headers)) is None:
            template, known = (
                "There is no column {header} among {headers}.",
                ", ".join(headers[:30]),
            )
            raise refusal("no-such-column", template, header=header, headers=known)
        return self.columns[at]

    def any_of(self, *roles: str) -> bool:
        return any(role in self for role in roles)

    @property
    def spare(self) -> list[Column]:
        taken = [*self.values(), *self.covariates.values()]
        return [column for column in self.columns if column not in taken and column.sample]

    @property
    def end(self) -> Column:
        return next(self[role] for role in ("exit", "death", "duration") if role in self)

    @property
    def is_plain(self) -> bool:
        """Whether the usual reading may stand: the user names the end, or else a plain header
        does, and its unit is known or could be years."""
        if not self._given.isdisjoint(("exit", "death", "duration")):
            return True
        end = self.end
        known = end.unit or self.options.age_unit or end.is_dated
        return end.is_plain and bool(known or not (end.some_numbers > OLDEST_HUMAN).any())

    def query(
        self, code: str, template: str, others: list[Advice], kept: Advice, **fields: Any
    ) -> None:
        """Warn of `others` where the file is plain, and else ask. `kept` is the present reading."""
        if not self.is_plain:
            raise ask(code, template, [*others, kept], always_ask=False, **fields)
        doubt(code, template, others, **fields)

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark."""
        marks = marks_shown(x for one in self.values() if not one.is_dated for x in one.sample)
        return self.options.decimal or (marks.pop() if len(marks) == 1 else self._usual_mark)

    @cached_property
    def day_first(self) -> bool:
        if self.options.dates:
            return self.options.dates == "dmy"
        dated = [self[role] for role in ("birth", *CLOCK) if role in self and self[role].is_dated]
        return dates.day_comes_first(x for one in dated for x in one.distinct.labels)

    def read(self, role: str) -> Array:
        """Dates or numbers. Cells that are neither join the `faults`."""
        column = self[role]
        if column.is_dated and role in ("birth", *CLOCK):
            kind, (values, faulty) = "date", column.dates(self.day_first)
            if dates.lacks_day(column.sample[0]):
                self.said.append("dates with no day taken as the 15th")
        else:
            kind, (values, faulty) = "number", column.numbers(self.mark, bool(self.options.decimal))
        if faulty.any() and faulty.sum() > np.count_nonzero(~np.isnan(values)):
            raise self._unreadable(role, int(np.argmax(faulty)))
        if faulty.any() and role != "amount":
            self.faults[f"{column.header} is not a {kind}"] = faulty
        return values

    def optional(self, role: str) -> Array | None:
        return self.read(role) if role in self and self[role].sample else None

    def _unreadable(self, role: str, at: int) -> MortkitError:
        column = self[role]
        cell, row = column.cells()[at][:30], column.rows[at] + 1
        where = {"header": column.header, "cell": cell, "row": row}
        if is_number(cell):
            template = "{header} holds {cell!r}, which could have a decimal point or comma."
            return ask("decimal-mark", template, [Advice(decimal=m) for m in ".,"], **where)
        template = (
            "In row {row} and most others, {header} is neither a number nor a date, as {cell!r}. "
            "Dates are read as 1950-12-31, 31/12/1950, 12/31/1950, 19501231, 31 Dec 1950, 1950-12."
        )
        others = [one for one in self.spare if one.is_time]
        return ask("unreadable-column", template, as_role(role, others), **where)

    def _by_usual_headers(self) -> None:
        free = [x for x in self.columns if x not in [*self.values(), *self.covariates.values()]]
        for role in dict.fromkeys(filter(None, map(_usual_role, free))):
            if role in self:
                continue
            found = [column for column in free if _usual_role(column) == role]
            best = min(_rank(column, role) for column in found)
            self[role], *rivals = [column for column in found if _rank(column, role) == best]
            if rivals and role not in ("id", "amount"):
                doubt("rival", _RIVAL, as_role(role, rivals), header=self[role].header, role=role)

    def _by_hints(self) -> None:
        timed = [column for column in self.spare if column.is_time]
        numeric = [one for one in self.spare if one.is_numeric and not one.is_coded]
        self._take_interval()
        self._take("birth", [one for one in timed if one.is_full and not one.says_age])
        self._take("entry", [one for one in timed if one.is_full])
        if not self.any_of("status", "duration"):
            self._take("death", [one for one in timed if not one.is_full])
        if "death" not in self or not self["death"].filled.all():
            self._take("exit", [one for one in timed if one.is_dated or "duration" not in self])
        if self.any_of("exit", "death"):
            alike = [one for one in timed if one.is_dated == self.end.is_dated]
            self._take("withdrawn", [one for one in alike if not one.filled.all()])
        else:
            self._take("death", timed)
        # With an entry that is an age, a bare "age" is the exit.
        spell = "age" in self and "entry" in self and not self["entry"].is_calendar
        if not (spell or self.any_of("exit", "death")):
            self._take("duration", [x for x in numeric if not (x.is_time or x.hints("entry"))])

    def _take(self, role: str, suitable: list[Column]) -> None:
        found = [column for column in self.spare if column in suitable and column.hints(role)]
        if role in self or not found:
            return
        found = [column for column in found if column.is_dated] or found
        if len(found) > 1:
            template, others = "More than one column could be the {role}.", as_role(role, found)
            others = self._likely(found) if role == "duration" else others
            raise ask("which-column", template, others, always_ask=False, role=role)
        self[role] = found[0]

    def _likely(self, times: list[Column]) -> list[Advice]:
        aged = self.any_of("age", "entry", "birth") or any(one.role == "age" for one in self.spare)
        spare = [] if self.options.died == ("all",) else self.spare
        return candidates.likely_readings(times, spare, self.get("status"), aged)

    def _take_interval(self) -> None:
        """Such as "left" and "right", or "age min" and "age max"."""
        free = [one for one in [*self.spare, self.get("exit")] if one and one.is_numeric]
        lower = [one for one in free if one.hints("died_after") and self.get("exit", one) is one]
        upper = [one for one in free if one.hints("died_before")]
        if len(lower) == len(upper) == 1 and not self.any_of("death", "duration", "died_before"):
            self["exit"], self["died_before"] = lower[0], upper[0]

    def _settle_ends(self) -> None:
        """Of the columns that end a life, keep those that are needed and of one kind."""
        age = self.pop("age", None)
        worded = (one for one in self.spare if one.is_coded and names_a_death(one))
        if "status" not in self and self.options.died != ("all",) and (found := next(worded, None)):
            self["status"] = found
        if not self.any_of("exit", "death", "duration"):
            if age is None:
                raise self._no_exit()
            self._take_age_as_exit(age)
        all_dead = "death" in self and self["death"].filled.all()
        if "exit" in self and "death" in self and self["exit"].is_dated != self["death"].is_dated:
            del self["exit" if all_dead and "birth" in self else "death"]
        if "exit" in self or all_dead:
            named = "duration" in self.stated and "exit" in self.keys() - self.stated
            self.pop("exit" if named else "duration", None)
        if "status" not in self and self.options.died != ("all",):
            flags = [x for x in self.spare if x.is_flag and (x.hints("death") or x.words == "d")]
            if len(flags) == 1 and (all_dead or "death" not in self):
                self["status"] = flags[0]

    def _take_age_as_exit(self, age: Column) -> None:
        """Unless it could as well be the age at entry, before a time that another column holds."""
        times = [one for one in candidates.times_among(self.spare) if one is not age]
        statuses = [self["status"]] if "status" in self else candidates.statuses_among(self.spare)
        followed = [one for one in times if candidates.is_follow_up(one, statuses)]
        if "entry" not in self and not age.unit and (followed or len(times) >= _MANY_MEASURES):
            template = "{header} may be the age at exit, or at entry, which needs {form} too."
            form = Advice(column={"duration": "HEADER"})
            others = [*self._likely(followed)[:2], *as_role("exit", [age])]
            raise ask("age-alone", template, others, header=age.header, form=form)
        self["exit"] = age

    def _split_duration(self) -> bool:
        """Whether the time to death has a column, and the time to the last visit another."""
        if (first := self.get("duration")) is None or first.is_full or self.any_of("exit", "death"):
            return False
        alike = [x for x in [first, *self.spare] if x.unit == first.unit and x.is_numeric]
        deaths = [one for one in alike if one.hints("death") and not one.is_coded]
        visits = [one for one in alike if one.hints("exit") and not (one.is_coded or one in deaths)]
        if split := len(deaths) == len(visits) == 1 and first in deaths + visits:
            self["death"], self["exit"] = deaths + visits
        return split

    def _no_exit(self) -> MortkitError:
        """Dates that every row has are likeliest to be a birth, an entry and an exit, in order."""
        dated = [one for one in self.spare if one.is_dated and one.is_full]
        dated.sort(key=lambda one: np.median(one.dates(True)[0].view(int)))
        roles = [role for role in ("birth", "entry") if role not in self][: len(dated) - 1]
        named = zip([*roles, "exit"], [*dated[: len(roles)], *dated[-1:]], strict=False)
        ends = [Advice(column={role: one.address for role, one in named})] if dated else []
        ends += as_role("exit", (one for one in self.spare if one.is_calendar))
        ends += self._likely(candidates.times_among(self.columns))
        template = "The headers do not say which column tells how long each life was seen."
        return ask("no-exit", template, ends)

    def _settle_entry(self, split: bool) -> None:
        """An age is the entry before a duration, and ties an entry that is a date to an age."""
        ages = [column for column in candidates.times_among(self.spare) if column.says_age]
        ages = [x for x in ages if x.hints("entry")] + [x for x in ages if x.role == "age"]
        if (entry := self.get("entry")) is None:
            if ages and (split or self.end is self.get("duration")):
                self["entry_age" if split else "entry"] = ages[0]
        elif entry.says_age and (split or self.end.is_calendar):
            self["entry_age"] = self.pop("entry")
        elif ages and entry.is_calendar and "birth" not in self:
            self.setdefault("entry_age", ages[0])
        elif ages and "entry" not in self.stated and entry.role is None and "duration" in self:
            doubt("rival", _RIVAL, as_role("entry", ages), header=entry.header, role="entry")


def _usual_role(column: Column) -> str | None:
    """That of its header, unless its cells say otherwise."""
    role = column.role
    if role == "status" and not column.is_coded and (column.is_dated or column.is_numeric):
        return "death" if column.hints("death") else None
    if role == "id" and column.is_coded and names_a_death(column):
        return "status"
    if role == "count" and (kinds := column.distinct.first.size) > _MANY_LIVES:
        # "n" or "num" may number the lives, and then none recurs once it has passed.
        return "id" if np.count_nonzero(np.diff(column.distinct.codes)) < kinds else role
    if role == "duration" and (column.is_flag or not column.is_numeric):
        return "status" if column.words == "survival" else None
    labels = column.is_flag or (column.is_coded and not column.is_numeric)
    return None if role in ("entry", "exit", "birth") and labels else role


def _rank(column: Column, role: str) -> tuple[bool, ...]:
    """The least is best: "died" before "censored", "survival" before "time", "age" before "days",
    and "entry date" before "entry age"."""
    if role == "duration":
        return (column.phrase in ("time", "t"),)
    if role == "status":
        return not column.hints("death"), "cens" in column.words
    return (not column.says_age,) if role == "age" else (not column.is_dated, column.says_age)
