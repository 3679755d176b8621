"""One reading of files of records: each sheet's lives, selected and split, with their accounts."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit import Advice, MortkitError
from mortkit_workbench._reading.files import File
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.populations import Populations
from mortkit_workbench._reading.questions import Outcome
from mortkit_workbench._reading.records.account import Account, account_of
from mortkit_workbench._reading.records.building import read_lives
from mortkit_workbench._reading.records.columns import Column, covariate_name
from mortkit_workbench._reading.records.plugin import records_plugin
from mortkit_workbench._reading.records.roles import ROLES, Roles
from mortkit_workbench._reading.refusals import refusal
from mortkit_workbench._reading.selection import Selection

if TYPE_CHECKING:
    from mortkit_records import Records


def read_records(files: Sequence[File], options: Options) -> Outcome[Populations]:
    sheets = [(file, columns) for file in files for columns in file.lives]
    labels = [columns[0].sheet.label for _, columns in sheets]
    for draft in (draft for file in files for draft in file.drafts):
        raise MortkitError(
            f"{labels[0]} has a row for each life, and {draft.label} a row for each age. "
            "Read each by itself."
        )
    records_plugin(f"{labels[0]} holds individual records")
    groups = [{"file": label} for label in labels]
    if len({file.name for file, _ in sheets}) == 1:
        groups = [{"sheet": columns[0].sheet.tab} if labels[1:] else {} for _, columns in sheets]
    of_rows = dict(Selection.of(options.where).conditions)
    of_sheets = {key: of_rows.pop(key) for key in groups[0] if key in of_rows}
    outcomes = [
        _read_sheet(*sheets[at], groups[at], of_rows) for at in Selection(of_sheets).choose(groups)
    ]
    members, lines, accounts = zip(*(one.result for one in outcomes), strict=True)
    left_out = tuple(one for file in files for one in file.left_out)
    return Outcome(
        Populations(tuple(chain(*members)), " | ".join(lines), left_out, accounts),
        " | ".join(one.summary for one in outcomes[:3]),
        [figure for one in outcomes for figure in one.figures],
        all(one.credible for one in outcomes),
        [*chain(*(file.doubts for file in files), *(one.doubts for one in outcomes))],
    )


def _read_sheet(
    file: File, columns: list[Column], group: dict[str, str], conditions: dict[str, Any]
) -> Outcome[tuple[Sequence[Records], str, Account]]:
    # A bundled data set comes with its credit, and goes by its name.
    label = file.name if file.credit else columns[0].sheet.label
    try:
        roles = Roles(columns, file.options)
        outcome = read_lives(roles, source=file.credit or label, group=group)
        lives, died = outcome.result
        chosen = lives
        for key, wanted in conditions.items():
            chosen = _kept(chosen, covariate_name(key), wanted)
        keys = dict.fromkeys(map(covariate_name, file.options.by))
        members = chosen.split(*keys) if keys else [chosen]
    except MortkitError as error:
        raise MortkitError(error.note.after(f"{label}: ")) from None
    account = account_of(label, roles, died, lives, chosen)
    line = f"{label}: {_understood(chosen, roles, account)}"
    # A trial that fails is not mended by further options: that would make anything credible.
    doubts = roles.doubts if outcome.credible or not file.options.on_trial else []
    doubts = [note.after(f"{label}: ") for note in doubts]
    return attrs.evolve(outcome, result=(members, line, account), doubts=doubts)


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
    used = [f"{role}={roles[role]}" for role in ROLES if role in roles and not idle.get(role)]
    parts.append(", ".join(used))
    if not lives.entry.any():
        parts.append(f"each followed from {'time 0' if 'duration' in roles else 'birth'}")
    parts += dict.fromkeys(roles.said)
    if "amount" in roles:
        parts.append("by lives (see --amounts)" if lives.amount is None else "by amounts")
    return f"individual records, {'; '.join(parts)}"
