"""Which column of a file of records holds what, and its values.

A role goes to the column that the user names. The times go by the likeliest of the `Candidates`,
and the search tries any that comes close to it. Other roles go by their usual headers.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from mortkit import Advice, Array, MortkitError, Note
from mortkit_workbench._reading.labels.numbers import is_number, marks_shown
from mortkit_workbench._reading.labels.words import WORDS
from mortkit_workbench._reading.layout.age_column import named_column
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.questions import ask, unsettled
from mortkit_workbench._reading.records.candidates import ENDS, ByRole, Candidates, usual_role
from mortkit_workbench._reading.records.choice import Choice
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN, Column
from mortkit_workbench._reading.records.dates import day_comes_first, lacks_day
from mortkit_workbench._reading.records.headers import ALIASES
from mortkit_workbench._reading.records.status import names_a_death
from mortkit_workbench._reading.refusals import as_role, refusal

ROLES = (*WORDS["roles"], "entry_age", "withdrawn")
WINDOWS = (("window_from", "window_to"), ("window_from_2", "window_to_2"))
# These are all told on one clock: as dates, as calendar years or days, or as ages.
CLOCK = ("entry", "exit", "death", "withdrawn", "died_before", *chain(*WINDOWS))
_MARKS = ("*", "†")


class Roles(ByRole):
    """The column of each role.

    `said` gathers what the first line should tell, and `doubts` the warnings. By reason, `faults`
    gathers the rows that cannot be used, and `changes` those that are used and should be named.
    """

    def __init__(self, columns: list[Column], options: Options) -> None:
        self.columns, self.options = columns, options
        self.said: list[str] = []
        self.doubts: list[Note] = []
        self.faults: dict[str, Array] = {}
        self.changes: dict[str, Array] = {}
        self.covariates: dict[str, Column] = {}
        for name, header in options.stated_columns():
            column, role = self.named(header), ALIASES.get(name, name)
            if role in ROLES:
                self[role] = column
            else:
                self.covariates[column.name if name == "spare" else name] = column
        self.stated = {*self, *options.column}
        for column in self.spare:
            if (usual := usual_role(column)) in ("id", "amount", *chain(*WINDOWS)):
                self.setdefault(str(usual), column)
        needs_status = "status" not in self and options.died != ("all",)
        if needs_status:
            self._find_status()
        self._choice = Choice(Candidates(self.spare, self.get("status")).ranked(dict(self)))
        self.update(self._choice.best)
        self.doubts += self._choice.doubts(self.is_plain)
        # A lone flag that hints at death will do, unless deaths have a column that survivors lack.
        flags = [x for x in self.spare if x.is_flag and (x.hints("death") or x.words == "d")]
        if needs_status and len(flags) == 1 and self.get("death", flags[0]).filled.all():
            self.setdefault("status", flags[0])

    def named(self, header: str) -> Column:
        headers = [[column.header] for column in self.columns]
        for at in (at for at in named_column(header, headers) if at < len(headers)):
            return self.columns[at]
        known = ", ".join(map(str, self.columns[:30]))
        template = "There is no column {header} among {headers}."
        raise refusal("no-such-column", template, header=header, headers=known)

    @property
    def spare(self) -> list[Column]:
        taken = [*self.values(), *self.covariates.values()]
        return [column for column in self.columns if column not in taken and column.sample]

    @property
    def is_plain(self) -> bool:
        """Whether the usual reading may stand: the user names the end, or else a plain header
        does, and its unit is known or could be years."""
        if self.stated.intersection(ENDS) - {*self.options.on_trial.get("column", ())}:
            return True
        known = self.end.unit or self.options.age_unit or self.end.is_dated
        return self.end.is_plain and bool(known or not (self.end.some_numbers > OLDEST_HUMAN).any())

    def doubt(self, code: str, template: str, others: Iterable[Advice], **fields: Any) -> None:
        """The present reading stands, and the search offers any other that is credible."""
        self.doubts.append(unsettled(code, template, others, **fields))

    def other_readings(self, *, ending_all: bool = False) -> list[Advice]:
        """For when this one fails. A trial gets none: enough options make anything credible."""
        return [] if self.options.on_trial else self._choice.others(ending_all)

    def _find_status(self) -> None:
        """By its header, "died" before "status" and that before "censored"; or by its words."""
        ranks = {
            column: (not column.hints("death"), "cens" in column.words)
            for column in self.spare
            if usual_role(column) == "status"
        }
        found = [column for column in ranks if ranks[column] == min(ranks.values())]
        found = found or [one for one in self.spare if one.is_coded and names_a_death(one)][:1]
        if found:
            self["status"] = found[0]
        if found and not found[0].hints("death"):
            found += [x for x in self.spare if x.is_flag and (x.hints("death") or x.words == "os")]
        if found[1:]:
            template = "{header} is taken as the status, though another column could be."
            self.doubt("rival", template, as_role("status", found[1:]), header=found[0].header)

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark."""
        marks = marks_shown(x for one in self.values() if not one.is_dated for x in one.sample)
        usual = "." if self.columns[0].sheet.comma_separated else None
        return self.options.decimal or (marks.pop() if len(marks) == 1 else usual)

    @cached_property
    def day_first(self) -> bool:
        if self.options.dates:
            return self.options.dates == "dmy"
        dated = [self[role] for role in ("birth", *CLOCK) if role in self and self[role].is_dated]
        return day_comes_first(x for one in dated for x in one.distinct.labels)

    def read(self, role: str) -> Array:
        """Dates or numbers. Cells that are neither join the `faults`."""
        column = self[role]
        if column.is_dated and role in ("birth", *CLOCK):
            kind, (values, faulty) = "date", column.dates(self.day_first)
            if any(map(lacks_day, column.sample[:20])):
                self.said.append("dates with no day taken at the middle of their month or year")
        else:
            kind, (values, faulty) = "number", column.numbers(self.mark, bool(self.options.decimal))
        if faulty.any() and faulty.sum() > np.count_nonzero(~np.isnan(values)):
            raise self._unreadable(role, int(np.argmax(faulty)))
        if role in ENDS and any(cell.endswith(_MARKS) for cell in column.sample):
            reason = f"{column} has a mark, which is ignored though it may mean censored"
            self.changes[reason] = np.array([cell.endswith(_MARKS) for cell in column.cells()])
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
        return ask("unreadable-column", template, self.other_readings(), **where)
