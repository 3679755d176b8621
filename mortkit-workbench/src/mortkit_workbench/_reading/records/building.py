"""From the roles of one sheet's columns to its `Records`, judged by the lives that come of it.

The search tries other roles wherever a step is in doubt.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit import Advice, Array
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.questions import Outcome, ask
from mortkit_workbench._reading.records.columns import OLDEST_HUMAN
from mortkit_workbench._reading.records.dates import calendar_years
from mortkit_workbench._reading.records.judging import are_adults, judged
from mortkit_workbench._reading.records.loose_ends import check_entry, doubt_all, identical_rows
from mortkit_workbench._reading.records.plugin import records_plugin
from mortkit_workbench._reading.records.roles import Roles
from mortkit_workbench._reading.records.timeline import Timeline, timeline
from mortkit_workbench._reading.records.units import entry_ages, in_unit
from mortkit_workbench._reading.refusals import as_role, doubt

if TYPE_CHECKING:
    from mortkit_records import Records

# So many survivors may all have faults by chance.
_FEW_ROWS = 10


def read_lives(roles: Roles, **keywords: Any) -> Outcome[Any]:
    """The lives, and what each row said of its death."""
    for header, unit in roles.options.unit.items():
        column = roles.get(header) or roles.named(header)
        displaced = "duration" in roles.stated and column.role == "duration"
        if column not in roles.values() and not displaced:
            template = "{given} is for a column of times, and that is not read as one."
            others = [] if roles.options.on_trial else as_role("duration", [column])
            raise ask("unit-unused", template, others, given=Advice(unit={header: unit}))
    line, numbers = timeline(roles), roles.end.rows + 1
    doubt_all(roles, line)
    lives = _lives(roles, line, **keywords)
    _check_losses(roles, line, lives)
    check_entry(roles, lives)
    outcome = judged(lives, roles, line)
    roles.changes["every cell repeats an identical row above"] = identical_rows(roles)
    if outcome.credible and lives.age_unit == "years":
        old = np.isin(numbers, lives.rows[lives.exit > OLDEST_HUMAN])
        rules = roles.faults if are_adults(lives) else roles.changes
        rules[f"the age is above {OLDEST_HUMAN} years"] = old
        if old.any() and rules is roles.faults:  # such as 999 for an unknown age
            return read_lives(roles, **keywords)
    for reason in (reason for reason, rows in roles.changes.items() if rows.any()):
        rows = listed("row", map(str, numbers[roles.changes[reason]]), 8)
        roles.doubts.append(doubt("rows-named", "In {rows}, {reason}.", rows=rows, reason=reason))
    return outcome


def _check_losses(roles: Roles, line: Timeline, lives: Records) -> None:
    """Without most of its rows, or of its survivors, a file would be read as another."""
    if not (lost := [bad for bad in lives.bad_rows if bad.action == "left out"]):
        return
    gone = np.isin(roles.end.rows + 1, [row for bad in lost for row in bad.rows])
    alive = gone[line.died == 0] if "status" in roles else gone[:0]
    if gone.mean() > 0.5 or alive.sum() > max(alive.size / 2, gone.size / 10, _FEW_ROWS):
        worst = max(lost, key=lambda bad: len(bad.rows)).note
        template = "Most {rows} cannot be used. {worst}"
        rows = "rows" if gone.mean() > 0.5 else "survivors"
        raise ask("rows-unusable", template, roles.other_readings(), rows=rows, worst=worst)


def _lives(roles: Roles, line: Timeline, **keywords: Any) -> Any:
    options, kind = roles.options, records_plugin("Records").Records
    study = options.study_start, options.study_end
    if line.is_dated and line.born is None:
        keywords["entry_age"] = in_unit(entry_ages(roles), "years", line.age_unit)
    keywords |= {"amount": _amounts(roles), "count": roles.optional("count")}
    keywords |= {"covariates": _covariates(roles, line.born), **attrs.asdict(line, recurse=False)}
    keywords |= {"life": _life(roles, keywords["covariates"]), "rows": roles.end.rows + 1}
    if line.is_dated:
        lives = kind.from_dates(start=study[0], end=study[1], left_out=roles.faults, **keywords)
    else:
        lives = kind(left_out=roles.faults, **keywords)
        lives = lives.during(*study) if any(study) else lives
    return lives.above(options.first_age) if options.first_age else lives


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
    if roles.options.amounts and "amount" not in roles.stated:
        others = as_role("amount", (one for one in roles.spare if one.role == "amount"))
        template = "{header} is taken as the amount, though another column could be."
        roles.doubt("rival-amount", template, others, header=roles["amount"].header)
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
