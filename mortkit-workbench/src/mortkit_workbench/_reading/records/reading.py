"""From a sheet with a row for each life to the `Records` of each population.

Each reading gives the columns their roles, makes a timeline of them, and is judged by the lives
that come of it. The search tries others wherever one of those steps is in doubt.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit import Advice, Array, DataWarning, MortkitError, Note
from mortkit_workbench._reading.formats.cells import read_sheets
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.questions import Outcome, search, with_options
from mortkit_workbench._reading.records import loose_ends, units
from mortkit_workbench._reading.records.account import Account, account_of
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN, Column, covariate_name
from mortkit_workbench._reading.records.dates import calendar_years
from mortkit_workbench._reading.records.doubts import ask
from mortkit_workbench._reading.records.headers import header_row, is_summary, with_ranges_split
from mortkit_workbench._reading.records.judging import are_adults, judged
from mortkit_workbench._reading.records.options import RecordOptions
from mortkit_workbench._reading.records.plugin import records_plugin
from mortkit_workbench._reading.records.roles import Roles, as_role
from mortkit_workbench._reading.records.timeline import Timeline, timeline
from mortkit_workbench._reading.refusals import refusal
from mortkit_workbench._reading.selection import Selection

if TYPE_CHECKING:
    from mortkit_records import Records

    Reading = tuple[Records, Roles, Timeline]


def read_records(
    sheets: Sequence[Sheet], where: Any, source: str | None = None, **stated: Any
) -> tuple[list[Records], str, list[Account]]:
    """The populations, a line that says how each sheet was understood, and each sheet's account."""
    options, conditions = RecordOptions.of(stated), Selection.of(where).conditions
    records_plugin(f"{sheets[0].label} holds individual records")
    one_file = len({sheet.name for sheet in sheets}) == 1
    groups = [{"sheet": sheet.tab} if one_file else {"file": sheet.label} for sheet in sheets]
    if len(sheets) == 1:
        groups = [{}]
    members, lines, accounts = [], [], []
    for at in Selection({k: v for k, v in conditions.items() if k in groups[0]}).choose(groups):
        # A bundled data set comes with its credit, and goes by its name.
        label = Path(sheets[at].name).stem if source else sheets[at].label
        try:
            lives, roles, line = _searched(sheets[at], options, source or label, groups[at])
            chosen = lives
            for key in (key for key in conditions if key not in groups[at]):
                chosen = _kept(chosen, covariate_name(key), conditions[key])
            keys = dict.fromkeys(map(covariate_name, options.by))
            members += chosen.split(*keys) if keys else [chosen]
        except MortkitError as error:
            raise MortkitError(error.note.after(f"{label}: ")) from None
        accounts.append(account_of(label, roles, line.died, lives, chosen))
        lines.append(f"{label}: {_understood(chosen, roles, accounts[-1])}")
    return members, " | ".join(lines), accounts


def read_bundled(path: Path, source: str, where: Mapping[str, Any]) -> Records:
    return read_records(list(read_sheets(path)), where, source)[0][0]


def _searched(sheet: Sheet, stated: RecordOptions, source: str, group: dict[str, str]) -> Reading:
    named = {role: headers[-1] for role, headers in stated.column.items() if role != "spare"}
    top = header_row(sheet, named, surely=False) or 0
    sheet = with_ranges_split(sheet, top)
    if not (rows := sheet.filled_rows(top + 1)).size:
        raise MortkitError("There are no rows below the header.")
    while rows.size > 1 and is_summary(sheet, rows[-1], rows[:-1]):
        template = "{source}: Row {row} sums up the others, and is left out."
        note = Note("summary-row", template, DataWarning, source=source, row=rows[-1] + 1)
        warnings.warn(note.warning(), stacklevel=1)
        rows = rows[:-1]
    columns = [Column(sheet, at, header, rows) for at, header in enumerate(sheet.row(top))]

    def run(added: Mapping[str, Any]) -> Outcome[Reading]:
        keywords = with_options({**attrs.asdict(stated), "column": named}, added)
        # Columns that the search sets aside join those that the user has.
        spare = [*stated.column.get("spare", ()), *np.ravel(keywords["column"].get("spare", ()))]
        options = RecordOptions(**{**keywords, "column": {**keywords["column"], "spare": spare}})
        with warnings.catch_warnings(record=True, action="always") as caught:
            roles = Roles(columns, options, "." if sheet.comma_separated else None, named)
            outcome = _read(roles, source, group, on_trial=bool(added))
        notes = [Note.of(one.message) for one in caught if isinstance(one.message, DataWarning)]
        notes = [note if note.code == "bad-rows" else note.after(f"{source}: ") for note in notes]
        # A trial that fails is not mended by further options: that would make anything credible.
        return attrs.evolve(outcome, doubts=notes if outcome.credible or not added else [])

    return search(run, apart=True)


def _read(roles: Roles, source: str, group: dict[str, str], on_trial: bool) -> Outcome[Reading]:
    for header, unit in roles.options.unit.items():
        column = roles.get(header) or roles.named(header)
        displaced = "duration" in roles.stated and column.role == "duration"
        if column not in roles.values() and not displaced:
            template = "{given} is for a column of times, and that is not read as one."
            others = [] if on_trial else as_role("duration", [column])
            raise ask("unit-unused", template, others, given=Advice(unit={header: unit}))
    line = timeline(roles)
    loose_ends.doubt_all(roles, line)
    lives, numbers = _lives(roles, line, source=source, group=group), roles.end.rows + 1
    lost = [bad for bad in lives.bad_rows if bad.action == "left out"]
    if 2 * sum(len(bad.rows) for bad in lost) > numbers.size:
        starts = [roles[role] for role in ("entry", "birth") if role in roles]
        others = [] if on_trial else as_role("duration", [roles.end]) + as_role("spare", starts)
        worst = max(lost, key=lambda bad: len(bad.rows)).note
        raise ask("rows-unusable", "Most rows cannot be used. {worst}", others, worst=worst)
    loose_ends.check_entry(roles, lives)
    outcome = judged(lives, roles, line)
    roles.changes["every cell repeats an identical row above"] = loose_ends.identical_rows(roles)
    if outcome.credible and lives.age_unit == "years":
        old = np.isin(numbers, lives.rows[lives.exit > OLDEST_HUMAN])
        rules = roles.faults if are_adults(lives) else roles.changes
        rules[f"the age is above {OLDEST_HUMAN} years"] = old
        if old.any() and rules is roles.faults:  # such as 999 for an unknown age
            return _read(roles, source, group, on_trial)
    for reason, changed in roles.changes.items():
        if rows := [str(row) for row in numbers[changed]]:
            named = ", ".join(rows if len(rows) < 9 else [*rows[:8], f"and {len(rows) - 8:,} more"])
            template = "In rows {rows}, {reason}." if rows[1:] else "In row {rows}, {reason}."
            note = Note("rows-named", template, DataWarning, rows=named, reason=reason)
            warnings.warn(note.warning(), stacklevel=1)
    return attrs.evolve(outcome, result=(lives, roles, line))


def _lives(roles: Roles, line: Timeline, **keywords: Any) -> Records:
    options, kind = roles.options, records_plugin("Records").Records
    study = options.study_start, options.study_end
    if line.is_dated and line.born is None:
        keywords["entry_age"] = units.in_unit(units.entry_ages(roles), "years", line.age_unit)
    keywords |= {"amount": _amounts(roles), "count": roles.optional("count")}
    keywords |= {"covariates": _covariates(roles, line.born), **attrs.asdict(line, recurse=False)}
    keywords |= {"life": _life(roles, keywords["covariates"]), "rows": roles.end.rows + 1}
    if line.is_dated:
        lives = kind.from_dates(start=study[0], end=study[1], left_out=roles.faults, **keywords)
    else:
        lives = kind(left_out=roles.faults, **keywords)
        lives = lives.during(*study) if any(study) else lives
    found: Records = lives.above(options.first_age) if options.first_age else lives
    return found


def _covariates(roles: Roles, born: Array | None) -> dict[str, Array]:
    for column in roles.columns:
        taken = column in [*roles.values(), *roles.covariates.values()]
        if column.header and (not taken or column is roles.get("amount")):
            roles.covariates.setdefault(column.name, column)
    mark, stated = roles.mark, roles.options.decimal is not None
    found = {name: one.as_covariate(name, mark, stated) for name, one in roles.covariates.items()}
    if born is not None and "cohort" not in found:
        found["cohort"] = calendar_years(born)
    for values in found.values():
        values.flags.writeable = False  # so that `Records` need not copy them
    return found


def _amounts(roles: Roles) -> Array | None:
    if roles.options.amounts and not ("amount" in roles and roles["amount"].sample):
        numeric = [one for one in roles.spare if one.is_numeric and not one.is_coded]
        template = "No column is known to hold the amounts."
        raise ask("no-amounts", template, as_role("amount", numeric), otherwise="Add one.")
    weighted = roles.options.amounts is not False or "amount" in roles.stated
    return roles.optional("amount") if weighted else None


def _life(roles: Roles, covariates: Mapping[str, Array]) -> Array | None:
    """A column called "id" may number the animals of each cage afresh, so it is taken for the life
    only where rows have entries, and those that share it agree in sex and cohort."""
    if "id" not in roles or not ("entry" in roles or "id" in roles.stated):
        return None
    ids = roles["id"].distinct
    if ids.first.size == ids.codes.size:
        return ids.codes
    fixed = [covariates[name].astype(str) for name in ("sex", "cohort") if name in covariates]
    agree = all((column == column[ids.first[ids.codes]]).mean() > 0.99 for column in fixed)
    trusted = agree or "id" in roles.stated
    return np.where(roles["id"].filled, ids.codes, np.nan) if trusted else None


def _kept(lives: Records, key: str, wanted: Any) -> Records:
    """The rows that meet a condition of `where`, which stay one population."""
    if key not in lives.covariates:
        if key not in ("year", "duration", "issue_age"):
            template = "{given}: the records have no such column. They have: {known}."
            known = ", ".join(lives.covariates) or "none"
            raise refusal("no-such-key", template, given=Advice(where={key: wanted}), known=known)
        lives = lives.by_year() if key == "year" else lives.by_duration()
    column = lives.covariates[key]
    levels = np.unique(column)
    named = [int(v) if isinstance(v, float) and v.is_integer() else v for v in levels.tolist()]
    chosen = levels[Selection({key: wanted}).choose([{key: value} for value in named])]
    lives = lives.select(np.isin(column, chosen))
    return lives.split(key)[0] if chosen.size == 1 else lives


def _understood(lives: Records, roles: Roles, account: Account) -> str:
    parts = [repr(lives).strip("<>").partition(": ")[2]]
    if unused := account.rows_read - account.rows_used:
        parts.append(f"{unused:,} of the file's {account.rows_read:,} not used")
    idle = {"status": True, "amount": lives.amount is None, "id": lives.life is None}
    used = [f"{role}={column.address}" for role, column in roles.items() if not idle.get(role)]
    parts.append(", ".join(used))
    if not lives.entry.any():
        parts.append(f"each followed from {'time 0' if 'duration' in roles else 'birth'}")
    parts += dict.fromkeys(roles.said)
    if "amount" in roles:
        parts.append("by lives (see --amounts)" if lives.amount is None else "by amounts")
    return f"individual records, {'; '.join(parts)}"
