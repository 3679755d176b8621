"""From a sheet with a row for each life to the `Records` of each population.

Each reading gives the columns their roles, makes a timeline of them, and is judged by the lives
that come of it. The search tries others wherever one of those steps is in doubt.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import attrs
import numpy as np

from mortkit import Advice, Array, DataWarning, MortkitError, Note
from mortkit_workbench._reading.formats.cells import read_sheets
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.questions import Outcome, search, unsettled, with_options
from mortkit_workbench._reading.records import judging
from mortkit_workbench._reading.records.account import Account, NamedRows
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN, Column, covariate_name
from mortkit_workbench._reading.records.headers import header_row
from mortkit_workbench._reading.records.options import RecordOptions
from mortkit_workbench._reading.records.plugin import records_plugin
from mortkit_workbench._reading.records.roles import Roles, as_role
from mortkit_workbench._reading.records.timeline import calendar_years, timeline
from mortkit_workbench._reading.selection import Selection

if TYPE_CHECKING:
    from mortkit_records import Records


class Reading(NamedTuple):
    lives: Records
    roles: Roles
    # For each row of the file, the lives that it says died.
    deaths: Array


def read_records(
    sheets: Sequence[Sheet],
    *,
    where: Mapping[str, Any] | None,
    source: str | None = None,
    **stated: Any,
) -> tuple[list[Records], str, list[Account]]:
    """The populations, a line that says how each sheet was understood, and each sheet's account."""
    options, selection = RecordOptions.of(stated), Selection.of(where)
    records_plugin(f"{sheets[0].label} holds individual records")
    one_file = len({sheet.name for sheet in sheets}) == 1
    groups = [{"sheet": sheet.tab} if one_file else {"file": sheet.label} for sheet in sheets]
    groups = groups if len(sheets) > 1 else [{}]
    by_sheet = Selection({k: v for k, v in selection.conditions.items() if k in groups[0]})
    members, lines, accounts = [], [], []
    for at in by_sheet.choose(groups):
        # A bundled data set comes with its credit, and goes by its name.
        label = Path(sheets[at].name).stem if source else sheets[at].label
        facts = {"source": source or label, "group": groups[at]}
        try:
            reading = _searched(sheets[at], attrs.asdict(options, recurse=False), facts)
            lives = reading.lives
            for key, wanted in selection.conditions.items():
                lives = lives if key in groups[at] else _kept(lives, covariate_name(key), wanted)
            members += (
                lives.split(*dict.fromkeys(map(covariate_name, options.by)))
                if options.by
                else [lives]
            )
        except MortkitError as error:
            raise MortkitError(error.note.after(f"{label}: ")) from None
        accounts.append(_account(label, reading, lives))
        lines.append(f"{label}: {_understood(lives, reading.roles, accounts[-1])}")
    return members, " | ".join(lines), accounts


def read_bundled(path: Path, source: str, where: Mapping[str, Any]) -> Records:
    return read_records(list(read_sheets(path)), where=where, source=source)[0][0]


def _searched(sheet: Sheet, stated: dict[str, Any], facts: dict[str, Any]) -> Reading:
    named = {name: h if isinstance(h, str) else h[-1] for name, h in stated["column"].items()}
    top = header_row(sheet, named, surely=False)
    assert top is not None
    rows = sheet.filled_rows(top + 1)
    if not rows.size:
        raise MortkitError("There are no rows below the header.")
    columns = [Column(sheet, at, header, rows) for at, header in enumerate(sheet.row(top))]
    # Columns that the search sets aside join the user's own.
    stated["column"] = {
        name: h if name == "spare" else named[name] for name, h in stated["column"].items()
    }
    aside = list(stated["column"].pop("spare", ()))

    def run(added: Mapping[str, Any]) -> Outcome[Reading]:
        options = with_options(stated, added)
        more = options["column"].get("spare", [])
        spare = [*aside, *([more] if isinstance(more, str) else more)]
        options["column"] = {**options["column"], "spare": spare}
        with warnings.catch_warnings(record=True, action="always") as caught:
            outcome = _read(
                Roles(columns, RecordOptions(**options), sheet.comma_separated), columns, facts
            )
        notes = [Note.of(one.message) for one in caught if isinstance(one.message, DataWarning)]
        prefix = f"{facts['source']}: "
        return attrs.evolve(
            outcome, doubts=[x if x.code == "bad-rows" else x.after(prefix) for x in notes]
        )

    return search(run)


def _read(roles: Roles, columns: list[Column], facts: dict[str, Any]) -> Outcome[Reading]:
    options, kind = roles.options, records_plugin("Records").Records
    for header in options.unit:
        if (roles.get(header) or roles.named(header)) not in roles.values():
            template = "{given} is for a column of times, and {header} is not read as one."
            advice = as_role("duration", [roles.named(header)])
            given = Advice(unit={header: options.unit[header]})
            raise MortkitError(
                unsettled("unit-unused", template, advice, given=given, header=header)
            )
    dated, keywords = timeline(roles)
    judging.doubt_spare_columns(roles, keywords)
    covariates, count = _covariates(roles, keywords["born"]), roles.values_of("count")
    more = {"count": count, "amount": _amounts(roles), "life": _life(roles, covariates), **facts}
    more |= {"covariates": covariates, "rows": roles.end.rows + 1, "left_out": roles.faults}
    lives = kind.from_dates(**keywords, **more) if dated else kind(**keywords, **more)
    if not dated and not options.register and (options.study_start or options.study_end):
        lives = lives.during(options.study_start, options.study_end)
    if options.first_age:
        lives = lives.above(options.first_age)
    lost = [bad for bad in lives.bad_rows if bad.action == "left out"]
    if 2 * sum(len(bad.rows) for bad in lost) > roles.end.rows.size:
        worst = max(lost, key=lambda bad: len(bad.rows)).note
        template = "Most rows cannot be used. {worst}"
        others = [
            *as_role("duration", [roles.end]),
            *as_role("spare", filter(None, map(roles.get, ("entry", "birth")))),
        ]
        otherwise = "Check which column is which."
        raise MortkitError(
            unsettled(
                "rows-unusable", template, others, always_ask=True, otherwise=otherwise, worst=worst
            )
        )
    outcome = judging.judged(lives, roles, keywords)
    judging.doubt_rounding(roles, keywords)
    roles.changes["every cell is identical to that of an earlier row"] = judging.identical_rows(
        roles, columns
    )
    if outcome.credible and lives.age_unit == "years":
        old = lives.rows[lives.exit > OLDEST_HUMAN]
        roles.changes[f"the age is above {OLDEST_HUMAN} years"] = np.isin(roles.end.rows + 1, old)
    for reason, changed in roles.changes.items():
        if changed.any():
            warnings.warn(_changed(reason, roles.end.rows[changed] + 1).warning(), stacklevel=1)
    deaths = np.nan_to_num(keywords["died"] * (1 if count is None else np.maximum(count, 0)))
    return attrs.evolve(outcome, result=Reading(lives, roles, deaths))


def _changed(reason: str, rows: Array) -> Note:
    named = ", ".join(map(str, rows[:8])) + (", …" if rows.size > 8 else "")
    template = (
        "In row {named}, {reason}."
        if rows.size == 1
        else "In {count:,} rows, {reason} (rows {named})."
    )
    return Note("rows-named", template, DataWarning, count=rows.size, reason=reason, named=named)


def _covariates(roles: Roles, born: Array | None) -> dict[str, Array]:
    columns = dict(roles.covariates)
    for column in [*roles.spare, *filter(None, [roles.get("amount")])]:
        if column.header:
            columns.setdefault(column.name, column)
    roles.covariates = dict(sorted(columns.items(), key=lambda item: item[1].index))
    stated = roles.options.decimal is not None
    found = {
        name: one.as_covariate(name, roles.mark, stated) for name, one in roles.covariates.items()
    }
    return found if born is None else {**found, "cohort": found.get("cohort", calendar_years(born))}


def _amounts(roles: Roles) -> Array | None:
    if roles.options.amounts and "amount" not in roles:
        template = "{given} needs a column of them."
        numeric = as_role(
            "amount", (one for one in roles.spare if one.is_numeric and not one.is_coded)
        )
        raise MortkitError(
            unsettled(
                "no-amounts",
                template,
                numeric,
                always_ask=True,
                otherwise="Add one.",
                given=Advice(amounts=True),
            )
        )
    weighted = roles.options.amounts is not False or "amount" in roles.stated
    return roles.values_of("amount") if weighted else None


def _life(roles: Roles, covariates: Mapping[str, Array]) -> Array | None:
    """A column called "id" may number the animals of each cage afresh, so it is taken for the life
    only where rows have entries, and those that share it agree in sex and cohort."""
    if "id" not in roles:
        return None
    ids = roles["id"].distinct
    if ids.first.size == ids.codes.size:
        return ids.codes if "entry" in roles or "id" in roles.stated else None
    life, first = np.where(roles["id"].filled, ids.codes, np.nan), ids.first[ids.codes]
    fixed = [covariates[name] for name in ("sex", "cohort") if name in covariates]
    agree = all(((one == one[first]) | (one != one)).mean() > 0.99 for one in fixed)
    return life if "id" in roles.stated or (agree and "entry" in roles) else None


def _kept(lives: Records, key: str, wanted: Any) -> Records:
    """The rows that meet a condition of `where`, which stay one population."""
    if key not in lives.covariates:
        cut = {"year": lives.by_year, "duration": lives.by_duration, "issue_age": lives.by_duration}
        if key not in cut:
            template = "{given}: the records have no such column. They have: {known}."
            known, given = ", ".join(lives.covariates) or "none", Advice(where={key: wanted})
            raise MortkitError(Note("no-such-key", template, given=given, known=known))
        lives = cut[key]()
    column = lives.covariates[key]
    levels = np.unique(column)
    named = [int(v) if isinstance(v, float) and v.is_integer() else v for v in levels.tolist()]
    chosen = levels[Selection({key: wanted}).choose([{key: value} for value in named])]
    lives = lives.select(np.isin(column, chosen))
    return lives.split(key)[0] if chosen.size == 1 else lives


def _account(label: str, reading: Reading, chosen: Records) -> Account:
    lives, roles, deaths = reading
    numbers = roles.end.rows + 1

    def among(rows: Any) -> Array:
        marks = np.zeros(numbers[-1] + 1, dtype=bool)
        marks[np.asarray(rows, dtype=int)] = True
        return np.asarray(marks[numbers])

    def named(reasons: Sequence[tuple[str, Array]], lost: Array) -> tuple[NamedRows, ...]:
        """Each row's death is counted under the first reason that names it."""
        found = []
        for reason, rows in (pair for pair in reasons if pair[1].any()):
            found.append(
                NamedRows(reason, tuple(numbers[rows].tolist()), float(deaths[rows & lost].sum()))
            )
            lost = lost & ~rows
        return tuple(found)

    used, counted = among(chosen.rows), among(chosen.rows[chosen.died])
    reasons = [(bad.reason, among(bad.rows)) for bad in lives.bad_rows if bad.action == "left out"]
    reasons += [("not selected", among(lives.rows))]
    changes = [
        (f"{bad.reason}: {bad.action}", among(bad.rows))
        for bad in lives.bad_rows
        if bad.action != "left out"
    ]
    count = roles.values_of("count")
    reasons += [
        ("the count is 0", np.zeros(numbers.size, bool) if count is None else count == 0),
        *changes,
    ]
    rest, left_out = ~used, []
    for reason, rows in [*reasons, ("outside the study's dates or ages", ~used)]:
        left_out.append((reason, rows & rest))
        rest = rest & ~rows
    lost = used & ~counted & (deaths > 0)
    changed = [(reason, rows & used) for reason, rows in [*changes, *roles.changes.items()]]
    beyond = lost & ~np.any([rows for _, rows in changes] or [False], axis=0)
    changed.insert(0, ("the death is outside the study, and is not counted", beyond))
    uses = {one.address: "covariate" for one in roles.covariates.values()}
    uses |= {one.address: role for role, one in roles.items()}
    totals = float(deaths.sum()), float(deaths[counted].sum())
    return Account(
        label,
        numbers.size,
        int(used.sum()),
        *totals,
        named(left_out, ~used),
        named(changed, lost),
        uses,
    )


def _understood(lives: Records, roles: Roles, account: Account) -> str:
    idle = {
        "status",
        *(
            role
            for role, column in (("amount", lives.amount), ("id", lives.life))
            if column is None
        ),
    }
    parts = [repr(lives).strip("<>").partition(": ")[2]]
    if account.rows_used < account.rows_read:
        parts.append(
            f"{account.rows_used:,} of the {account.rows_read:,} rows that were read are used"
        )
    parts.append(
        ", ".join(f"{role}={one.address}" for role, one in roles.items() if role not in idle)
    )
    parts += dict.fromkeys(roles.said)
    if "amount" in roles:
        parts.append("by lives (see --amounts)" if lives.amount is None else "by amounts")
    if roles.covariates and not roles.options.by:
        parts.append(f"--by can split them by {', '.join(list(roles.covariates)[:8])}")
    return f"individual records, {'; '.join(parts)}"
