"""From JSON records to tidy tables.

A record is one result. Its single values make its row of the summary. Each list of rows inside it,
such as a life table, goes to a sheet of its own, behind the keys that say whose it is. The rules go
by the shape of each value, so that they hold for the records of any plugin.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mortkit import Fit, MortkitError
from mortkit_workbench._presenting import palette
from mortkit_workbench._presenting.standings import is_formula
from mortkit_workbench._presenting.workbooks.tables import Block, Row, Table
from mortkit_workbench._studies.rows import as_rows

SUMMARY = "Summary"
LIFE_TABLES = "Life tables"
FITTED = "Observed and fitted"
BY_AGE = "By age"
BANDS = "Age bands"
DETAILS = "Details"
_SHEET_NAMES = {"bands": BANDS, "diagnostics": "Tests", "tests": "Tests", "fitted": FITTED}
# Beside its group, these say which result a record is.
_IDENTIFYING = ("name", "year", "cohort", "model", "law", "basis", "above")
# These go to the sheet of sources and notes, or only repeat the rest.
_NOT_TABULATED = {
    *("warnings", "adjustments", "made_with", "source", "left_out", "deaths_left_out"),
    *("group", "saved", "notes", "remarks", "standard_errors"),
}
# Where a record has one of these lists, that is its answer, and stands in the summary.
_ANSWERS = ("effects", "lifetimes")
# The summary of a life table gives its life expectancy at the first age, and at these in years.
SUMMARY_AGES = (20, 65, 80)
# The parameters of a law with more than this many are in their own sheet only.
MAX_PARAMETERS_IN_SUMMARY = 12
# What the summary says of a fit, after its parameters. The rest is in the sheet of details.
_FIT_SUMMARY = (
    *("rank", "constants", "relative_error", "delta_aic", "delta_bic", "aic_weight", "passed"),
    *("tests", "life_expectancy", "usable", "ending_checked", "deviance"),
    *("aic", "bic", "converged", "misfit"),
)


def tables_of(records: Sequence[Row]) -> list[Table]:
    """The summary, and then the other tables that have rows, the largest results first."""
    first = (SUMMARY, LIFE_TABLES, BY_AGE, BANDS, FITTED)
    tables = {name: Table(name, is_data=name in (LIFE_TABLES, BY_AGE)) for name in first}
    if records and all("exit" in record for record in records):
        return [Table("Lives", [Block({}, records)])]
    # In a study of experience, the total has none of the keys that its groups have.
    total = {key: "all" for one in records if "basis" in one for key in one.get("group", ())}
    for record in records:
        _sort_out(record, total, tables, SUMMARY)
    tables[SUMMARY].blocks = _in_series(tables[SUMMARY].blocks)
    if DETAILS in tables:
        tables[DETAILS] = tables.pop(DETAILS)
    for name in {SUMMARY, DETAILS} & tables.keys():
        _drop_empty_columns(tables[name])
    return [table for table in tables.values() if table.blocks or table.name == SUMMARY]


def _sort_out(record: Row, outer_keys: Row, tables: dict[str, Table], home: str) -> None:
    """Put each part of a record in its table. Its single values go to the table `home`."""
    keys = {**outer_keys, **_keys_of(record)}
    single: dict[str, Any] = {}
    answer: list[Row] = []

    def add(name: str, rows: Sequence[Row]) -> None:
        if rows:
            tables.setdefault(name, Table(name)).blocks.append(Block(keys, rows))

    record = _with_fitted_rates(record)
    for name, value in record.items():
        if name in _NOT_TABULATED or name == "profile" or (name in _IDENTIFYING and name in keys):
            continue
        if name == "parameters" and isinstance(value, Mapping):
            add("Parameters", _parameter_rows(record))
        elif _is_result(value):
            _sort_out(value, keys, tables, "Models")
        elif _is_rows(value) and "rows" in value[0]:
            for inner in value:
                _sort_out(inner, keys, tables, _sheet_name(name, value))
        elif _is_rows(value) and name in _ANSWERS:
            answer = [_flat(row) for row in value]
        elif _is_rows(value):
            sheet = _sheet_name(name, value)
            if sheet in (LIFE_TABLES, BY_AGE):
                # With its unit beside it, a table by age is read back with nothing guessed.
                unit = record.get("age_unit", "years")
                add(sheet, [{**row, "age_unit": unit} for row in value] + _ageless_rows(record))
            else:
                add(sheet, [_flat(row) for row in value])
            if sheet == LIFE_TABLES and not answer:
                answer = [_life_expectancies(value, record)]
            elif sheet == BY_AGE:
                single |= {"first_age": value[0]["age"], "last_age": value[-1]["age"]}
        elif isinstance(value, Mapping) and value and all(map(_is_mapping, value.values())):
            add(_sheet_name(name, ()), [_named_row(name, *item) for item in value.items()])
        else:
            single |= _flat({name: value}, record)
    if not answer and home == SUMMARY and "fitter" in record:
        figures = {name: single.pop(name) for name in _FIT_SUMMARY if name in single}
        answer = [_estimates(record) | figures]
    if answer and home == SUMMARY:
        failure = {"error": single.pop("error")} if "error" in single else {}
        add(SUMMARY, [{**row, **failure} for row in answer])
        add(DETAILS, [single])
    elif single:
        add(home, [single])


def _keys_of(record: Row) -> dict[str, Any]:
    # In a listing, the year is that of a law's publication, and identifies nothing.
    names = ["name"] if "name" in record else _IDENTIFYING
    own = {name: record[name] for name in names if record.get(name) is not None}
    group = record.get("group") or record.get("profile") or {}
    clashing = {key for key in own.keys() & group.keys() if own[key] != group[key]}
    return {f"group_{key}" if key in clashing else key: v for key, v in group.items()} | own


def _with_fitted_rates(record: Row) -> Row:
    """A fit's record with its data beside its curve, which only its saved form holds."""
    if "fitted" in record or not record.get("saved") or record.get("error"):
        return record
    try:
        return with_fit(record, Fit.from_json(json.dumps(record["saved"])))
    except MortkitError:  # something else than a fit was saved
        return record


def with_fit(record: Row, fit: Fit) -> Row:
    """The record, with the rates by age, and without parameters that mean nothing one by one."""
    kept = {name: v for name, v in record.items() if name != "parameters" or is_formula(fit)}
    return kept | {"fitted": as_rows(fit.by_age())}


def _ageless_rows(record: Row) -> list[dict[str, Any]]:
    """Deaths that data hold at no age, as in CSV, so that they too are read back."""
    lost = record.get("deaths_left_out") if "measure" in record else None
    return [{"deaths": deaths, "left_out": reason} for reason, deaths in (lost or {}).items()]


def _sheet_name(name: str, rows: Sequence[Row]) -> str:
    if name == "rows" and "age" in rows[0]:
        return LIFE_TABLES if "ex" in rows[0] and "qx" in rows[0] else BY_AGE
    return _SHEET_NAMES.get(name, name.replace("_", " ").capitalize())


def _life_expectancies(rows: Sequence[Row], record: Row) -> dict[str, Any]:
    ages = (rows[0]["age"], *(SUMMARY_AGES if record.get("age_unit", "years") == "years" else ()))
    return {
        f"e{row['age']:g}{end}": row[f"ex{end}"]
        for row in rows
        if row["age"] in ages
        for end in ("", "_lower", "_upper")
        if f"ex{end}" in row
    }


def _estimates(record: Row) -> dict[str, Any]:
    """A fit's parameters as columns; but not those of ranked laws, which have none in common."""
    parameters = record.get("parameters", {})
    if "rank" in record or len(parameters) > MAX_PARAMETERS_IN_SUMMARY:
        return {}
    return {f"parameter_{k}" if k in record else k: value for k, value in parameters.items()}


def _parameter_rows(record: Row) -> list[Row]:
    errors = record.get("standard_errors") or {}
    return [
        {"parameter": name, "estimate": value, "standard_error": errors.get(name)}
        for name, value in record["parameters"].items()
    ]


def _named_row(collection: str, name: str, row: Row) -> Row:
    """A member of a mapping as a row, with its numbers first. Its own nested details are not."""
    single = {key: value for key, value in row.items() if not isinstance(value, Mapping)}
    in_order = dict(sorted(single.items(), key=lambda item: isinstance(item[1], str)))
    return {"test" if _SHEET_NAMES.get(collection) == "Tests" else "item": name, **in_order}


def _flat(values: Row, record: Row | None = None) -> dict[str, Any]:
    """With a column for each item of a mapping, and for each of one or two numbers in a list."""
    flat: dict[str, Any] = {}
    for name, given in values.items():
        value = given.tolist() if isinstance(given, np.ndarray) else given
        if isinstance(value, Mapping):
            flat |= _flat({f"{name}_{key}": item for key, item in value.items()})
        elif isinstance(value, list | tuple) and len(value) in (1, 2) and _are_numbers(value):
            flat |= zip(_names_of_pair(name, record or {}), value, strict=False)
        else:
            flat[name] = value
    return flat


def _names_of_pair(name: str, record: Row) -> tuple[str, str]:
    if name == "ages":
        return ("age", "second_age") if "annuity" in record else ("first_age", "last_age")
    if name.endswith(("_limits", "_interval")):
        stem = name.rpartition("_")[0]
        return f"{stem}_lower", f"{stem}_upper"
    return name, f"{name}_2"


def _in_series(blocks: list[Block]) -> list[Block]:
    """The years of each group together, where a chart can take them as one range."""
    groups = [group_of(block) for block in blocks]
    by = palette.time_key(groups) if groups else None
    if by is None or any("rank" in block.rows[0] for block in blocks):
        return blocks
    return [blocks[row] for _, rows in palette.series_along(by, groups) for row in rows]


def group_of(block: Block) -> Row:
    """Its keys without the law, which a graduation may change from year to year."""
    return {key: value for key, value in block.keys.items() if key != "law"}


def _drop_empty_columns(table: Table) -> None:
    empty = {name for name in table.value_names() if all(map(_is_empty, table.column(name)))}
    table.blocks = [
        Block(block.keys, [{k: v for k, v in row.items() if k not in empty} for row in block.rows])
        for block in table.blocks
    ]


def _is_empty(value: Any) -> bool:
    if isinstance(value, float):
        return math.isnan(value)
    return value is None or (isinstance(value, str | list | tuple) and not value)


def _is_mapping(value: Any) -> bool:
    return isinstance(value, Mapping)


def _is_result(value: Any) -> bool:
    return isinstance(value, Mapping) and isinstance(value.get("parameters"), Mapping)


def _is_rows(value: Any) -> bool:
    return isinstance(value, list | tuple) and bool(value) and isinstance(value[0], Mapping)


def _are_numbers(values: Iterable[Any]) -> bool:
    return all(value is None or isinstance(value, int | float | np.number) for value in values)
