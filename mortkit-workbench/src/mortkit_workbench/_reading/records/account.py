"""What became of every row and column of a file of records."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit import Array
from mortkit_workbench._reading.records.roles import Roles


@attrs.frozen
class NamedRows:
    """Some rows, numbered as in the file; the `reason` why they are named; and their deaths."""

    reason: str
    rows: tuple[int, ...] = attrs.field(repr=False)
    deaths: float


@attrs.frozen
class Account:
    """The rows read are those used and those `left_out`; and the deaths, with those `changed`.

    Attributes
    ----------
    left_out : tuple of NamedRows
        Each row that is not used, once: bad rows, and those outside the study or not selected.
    changed : tuple of NamedRows
        Rows that are used, and that a rule applied to. Their `deaths` are those not counted.
    columns : mapping
        For each header, its role, or "covariate".
    """

    source: str
    rows_read: int
    rows_used: int
    deaths_read: float
    deaths_used: float
    left_out: tuple[NamedRows, ...]
    changed: tuple[NamedRows, ...]
    columns: Mapping[str, str]


def account_of(source: str, roles: Roles, died: Array, lives: Any, chosen: Any) -> Account:
    """`died` is what each row said, `lives` are all the `Records`, and `chosen` those selected."""
    numbers, count = roles.end.rows + 1, roles.optional("count")
    deaths = np.nan_to_num(died if count is None else died * np.maximum(count, 0))

    def among(rows: Any) -> Array:
        return np.isin(numbers, rows, kind="table")

    def named(reason: str, rows: Array, lost: Array) -> list[NamedRows]:
        own = NamedRows(reason, tuple(numbers[rows].tolist()), float(deaths[rows & lost].sum()))
        return [own] if own.rows else []

    used, counted = among(chosen.rows), among(chosen.rows[chosen.died])
    faults = {x.reason: among(x.rows) for x in lives.bad_rows if x.action == "left out"}
    others = [bad for bad in lives.bad_rows if bad.action != "left out"]
    changes = {f"{bad.reason}: {bad.action}": among(bad.rows) for bad in others}
    reasons = {**faults, "not selected": among(lives.rows), "the count is 0": count == 0, **changes}
    left_out, rest = [], ~used
    for reason, rows in {**reasons, "outside the study's dates or ages": rest}.items():
        left_out += named(reason, rest & rows, rest)
        rest = rest & np.logical_not(rows)
    lost = used & ~counted & (deaths > 0)
    changed = named("the death is outside the study, or is the life's second", lost, lost)
    for reason, rows in {**changes, **roles.changes}.items():
        changed += named(reason, rows & used, ~used)
    uses = {str(column): "covariate" for column in roles.covariates.values()}
    uses |= {str(column): role for role, column in roles.items()}
    totals = numbers.size, int(used.sum()), float(deaths.sum()), float(deaths[counted].sum())
    return Account(source, *totals, tuple(left_out), tuple(changed), uses)
