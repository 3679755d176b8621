"""The last sheet of a workbook: its sources, options, versions and notes, and what columns mean."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs

import mortkit
from mortkit_workbench._presenting.workbooks.tables import Block, Row, Table
from mortkit_workbench._reading.fingerprints import fingerprints
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.layout.own_workbook import DATA_SHEET, SOURCES_SHEET, WORKBOOK_MARK
from mortkit_workbench._reading.records.account import Account

_MEANINGS = {
    "age": "The exact age at which the row begins.",
    "width": "The length of the row's interval of age. inf marks an open age group.",
    "mx": "The central death rate: deaths divided by time lived.",
    "qx": "The probability of dying within the interval.",
    "ax": "The mean time lived in the interval by those who die in it.",
    "lx": "The survivors to the start of the interval.",
    "dx": "The deaths in the interval, of the life table's cohort.",
    "Lx": "The time lived in the interval.",
    "Tx": "The time lived from the start of the interval on.",
    "ex": "Life expectancy. In the summary, e65 is that at age 65.",
    "ex_lower": "A name that ends in _lower or _upper is one end of the interval of an estimate.",
    "observed_m": "The crude central death rate. observed_q is the crude probability of dying.",
    "residual": "Deaths less expected deaths, in standard deviations; for rates alone, "
    "ln(observed/fitted).",
    "constants": "The number of parameters that were estimated.",
    "relative_error": "The root mean square relative error of the rates, weighted by deaths.",
    "expected": "The deaths that the standard or the fitted curve expects.",
    "annuity": "The present value of 1 a year.",
}


@attrs.frozen
class Provenance:
    """How a workbook came about. `inputs` has the files or data sets of each role."""

    command: str = ""
    inputs: Mapping[str, Sequence[Any]] = attrs.field(factory=dict)
    understood: Sequence[str] = ()
    options: Mapping[str, str] = attrs.field(factory=dict)
    accounts: Sequence[Account] = ()


def sources_table(records: Sequence[Row], tables: Sequence[Table], how: Provenance) -> Table:
    lines = [*_sources(records, how), *_versions(records), *_notes(records), *_key(tables)]
    rows = [dict(zip((WORKBOOK_MARK, "item", "detail"), line, strict=True)) for line in lines]
    return Table(SOURCES_SHEET, [Block({}, rows)])


def _sources(records: Sequence[Row], how: Provenance) -> Iterator[tuple[str, str, str]]:
    if how.command:
        yield "Command", "", how.command
    for role, sources in how.inputs.items():
        for one in fingerprints(sources):
            yield role, one.name, f"SHA-256 {one.sha256}" if one.sha256 else ""
    for line in how.understood:
        yield "Read as", "", line
    for account in how.accounts:
        yield from _reconciliation(account)
    named = {str(source) for sources in how.inputs.values() for source in sources}
    for source in dict.fromkeys(record.get("source") for record in records):
        if source and source not in named:
            yield "Source", "", str(source)
    for name, value in how.options.items():
        yield "Option", name, value


def _reconciliation(account: Account) -> Iterator[tuple[str, str, str]]:
    """What became of every row and death in a file of records."""

    def size(rows: int, deaths: float) -> str:
        return f"Rows: {rows:,}; deaths: {deaths:,.10g}"

    yield "In the file", account.source, size(account.rows_read, account.deaths_read)
    for named in account.left_out:
        yield "Left out", named.reason, size(len(named.rows), named.deaths)
    for named in account.changed:
        lost = f"Rows: {len(named.rows):,}; deaths not counted: {named.deaths:,.10g}"
        yield "Kept, but changed", named.reason, lost
    yield "Used", account.source, size(account.rows_used, account.deaths_used)


def _versions(records: Sequence[Row]) -> Iterator[tuple[str, str, str]]:
    versions = mortkit.made_with("mortkit-workbench")
    for record in records:
        versions |= record.get("made_with") or {}
    for name in sorted(versions):
        yield "Version", name, versions[name]


def _notes(records: Sequence[Row]) -> Iterator[tuple[str, str, str]]:
    """Each once, with the populations that it is about."""
    about: dict[tuple[str, str], dict[str, None]] = {}
    for record in records:
        for note in _notes_of(record):
            whose = {**(record.get("group") or {})}
            if "rank" in record:
                whose["law"] = record.get("law")
            about.setdefault(note, {})[group_text(whose)] = None
    for (kind, text), (first, *others) in about.items():
        # What holds for the total, which has no group, needs no names.
        yield kind, f"{first} and {len(others):,} more" if first and others else first, text


def _notes_of(record: Row) -> Iterator[tuple[str, str]]:
    if isinstance(record.get("error"), str):
        yield "Failed", record["error"]
    for warning in record.get("warnings") or ():
        yield "Warning", warning
    for adjustment in record.get("adjustments") or ():
        yield "Adjustment", adjustment
    for remark in record.get("remarks") or ():
        yield "Remark", remark
    for reason, deaths in (record.get("deaths_left_out") or {}).items():
        yield "Left out", f"Deaths: {deaths:,.10g} ({reason})"
    left_out = record.get("left_out") or ()
    if isinstance(left_out, Mapping):
        left_out = [f"Cells: {count:,} ({reason})" for reason, count in left_out.items()]
    for what in left_out:
        yield "Left out", what


def _key(tables: Sequence[Table]) -> Iterator[tuple[str, str, str]]:
    for table in tables:
        if table.is_data:
            yield DATA_SHEET, table.name, "mortkit reads this sheet when it is given this workbook."
    columns = {name for table in tables if table.blocks for name in table.blocks[0].rows[0]}
    for name, meaning in _MEANINGS.items():
        if name in columns:
            yield "Column", name, meaning
