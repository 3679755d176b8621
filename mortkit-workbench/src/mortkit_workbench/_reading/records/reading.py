"""From a sheet with a row for each life to the `Records` of each population."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Array, MortkitError, MortkitWarning
from mortkit_workbench._reading.formats.cells import read_sheets
from mortkit_workbench._reading.formats.sheet import Sheet, factorise
from mortkit_workbench._reading.records.columns import Columns
from mortkit_workbench._reading.records.headers import Layout, covariate_name, find_layout
from mortkit_workbench._reading.records.options import RecordOptions
from mortkit_workbench._reading.records.plugin import records_plugin
from mortkit_workbench._reading.records.timeline import Timeline
from mortkit_workbench._reading.selection import Selection

if TYPE_CHECKING:
    from mortkit_records import Records


def read_records(
    sheets: Sequence[Sheet],
    *,
    columns: Mapping[str, str],
    where: Mapping[str, Any] | None,
    age_unit: str | None = None,
    decimal: str | None = None,
    source: str | None = None,
    **stated: Any,
) -> tuple[list[Records], str]:
    """The populations, and a line that says how each sheet was understood."""
    options, selection = RecordOptions.of(stated), Selection.of(where)
    plugin = records_plugin(f"{sheets[0].label} holds individual records")
    members, lines = [], []
    group: dict[str, str] = {}
    for sheet in sheets:
        layout = find_layout(sheet, columns)
        assert layout is not None
        # A bundled data set comes with its credit, and goes by its name.
        label = Path(sheet.name).stem if source else sheet.label
        if len(sheets) > 1:
            one_file = len({other.name for other in sheets}) == 1
            group = {"sheet": sheet.tab} if one_file else {"file": sheet.label}
        try:
            cells = Columns(sheet, layout, decimal, options.dates)
            lives, line = _lives(plugin, cells, options, age_unit, source or sheet.label, group)
            for key, wanted in selection.conditions.items():
                lives = lives if key in group else _kept(lives, covariate_name(key), wanted)
            members += lives.split(*dict.fromkeys(map(covariate_name, options.by)))
        except MortkitError as error:
            raise MortkitError(f"{label}: {error}") from None
        lines.append(f"{label}: {line}")
    by_sheet = Selection({k: v for k, v in selection.conditions.items() if k in group})
    return [members[i] for i in by_sheet.choose([m.group for m in members])], " | ".join(lines)


def _kept(lives: Records, key: str, wanted: Any) -> Records:
    """The rows that meet a condition of `where`, which stay one population."""
    lives = lives.by_year() if key == "year" else lives
    if key not in lives.covariates:
        known = ", ".join(lives.covariates) or "none"
        raise MortkitError(f"--where {key}: the records have no such column. They have: {known}.")
    column = lives.covariates[key]
    levels = np.unique(column)
    named = [int(v) if isinstance(v, float) and v.is_integer() else v for v in levels.tolist()]
    chosen = levels[Selection({key: wanted}).choose([{key: value} for value in named])]
    lives = lives.select(np.isin(column, chosen))
    return lives.split(key)[0] if chosen.size == 1 else lives


def read_bundled(path: Path, source: str, where: Mapping[str, Any]) -> Records:
    return read_records(list(read_sheets(path)), columns={}, where=where, source=source)[0][0]


def _lives(
    plugin: Any,
    columns: Columns,
    options: RecordOptions,
    unit: str | None,
    source: str,
    group: Mapping[str, Any],
) -> tuple[Records, str]:
    layout = columns.layout
    timeline = Timeline(columns, options, unit)
    weighted = options.amounts is not False or "amount" in layout.stated
    if options.amounts and "amount" not in layout.roles:
        raise MortkitError(f"--amounts needs a column of them. {layout.advice('amount')}")
    covariates = {name: columns.covariate(name) for name in layout.covariates}
    if timeline.cohort is not None:
        covariates.setdefault("cohort", timeline.cohort)
    keywords = {
        "count": columns.values("count"),
        "amount": columns.values("amount") if weighted else None,
        "life": _life(columns, covariates),
        "covariates": covariates,
        "rows": columns.rows + 1,
        "left_out": columns.faults,
        "source": source,
        "group": group,
    }
    lives = timeline.records(plugin.Records, keywords)
    lost = [bad for bad in lives.bad_rows if bad.action == "left out"]
    if 2 * sum(len(bad.rows) for bad in lost) > columns.rows.size:
        worst = max(lost, key=lambda bad: len(bad.rows))
        raise MortkitError(f"Most rows cannot be used. {worst} Check the columns, with --column.")
    for doubt in timeline.doubts:
        warnings.warn(f"{source}: {doubt}", MortkitWarning, stacklevel=2)
    unused = [role for role in ("amount", "id") if keywords[role.replace("id", "life")] is None]
    return lives, _understood(lives, layout, timeline.said, {*unused, *timeline.unused}, options)


def _life(columns: Columns, covariates: Mapping[str, Array]) -> Array | None:
    """A column called "id" may number the animals of each cage afresh, so it is taken for the life
    only where rows have entries, and those that share it agree in sex and cohort."""
    layout = columns.layout
    if "id" not in layout.roles:
        return None
    labels, codes = factorise(columns.cells("id"))
    life = np.where(np.array([label == "" for label in labels])[codes], np.nan, codes)
    if "id" in layout.stated:
        return life
    first = np.unique(codes, return_index=True)[1][codes]
    fixed = [covariates[name].astype(str) for name in ("sex", "cohort") if name in covariates]
    agree = all((column == column[first]).mean() > 0.99 for column in fixed)
    return life if agree and "entry" in layout.roles else None


def _understood(
    lives: Records, layout: Layout, said: Sequence[str], unused: set[str], options: RecordOptions
) -> str:
    roles = [
        f"{role}={layout.header(role)}" for role in layout.roles if role not in {"status", *unused}
    ]
    parts = [repr(lives).strip("<>").partition(": ")[2], ", ".join(roles), *said]
    if "amount" in layout.roles:
        parts.append("by lives (see --amounts)" if "amount" in unused else "by amounts")
    if layout.covariates and not options.by:
        parts.append(f"--by can split them by {', '.join(list(layout.covariates)[:8])}")
    return f"individual records, {'; '.join(parts)}"
