"""The tidy table that `mortkit read` writes, and that reads back the same with nothing guessed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mortkit import Array, MortkitError, Observations
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.numbers import likely_mark, read_numbers
from mortkit_workbench._reading.labels.words import fold
from mortkit_workbench._reading.layout.population_keys import key_value
from mortkit_workbench._reading.left_out import listed
from mortkit_workbench._reading.options import EXPOSURES, MEASURES

_SIGNATURE = ("age", "width", "age_unit")
# A row with a reason here, and no age, holds deaths that are left out.
_REASON = "left_out"


def tidy_rows(data: Observations) -> Iterator[dict[str, Any]]:
    columns = data.to_dict()
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, (int(v) if v.is_integer() else v for v in values), strict=True))
        yield {"age": row["age"], "width": row["width"], "age_unit": data.age_unit} | row
    for reason, deaths in data.deaths_left_out.items():
        yield {"deaths": deaths, _REASON: reason}


def is_tidy(sheet: Sheet) -> bool:
    return _header_row(sheet) is not None


def _header_row(sheet: Sheet) -> int | None:
    for index, row in enumerate(sheet.head(min(10, sheet.height - 1))):
        names = {_name(cell) for cell in row if cell[:1].isalpha()}
        if names >= {*_SIGNATURE} and not names.isdisjoint(MEASURES):
            return index
    return None


def _name(header: str) -> str:
    return header if header in MEASURES else fold(header).replace(" ", "_")


def tidy_populations(sheet: Sheet, *, quoted: bool = True) -> list[Observations]:
    """The columns before the ages are the keys. In CSV, a key that looks like a formula is
    `quoted` with an apostrophe."""
    top = _header_row(sheet) or 0
    header = sheet.row(top)
    rows = np.array([i for i in range(top + 1, sheet.height) if sum(map(bool, sheet.row(i))) > 1])
    own: dict[str, int] = {}
    for j, name in enumerate(map(_name, header)):
        if name in (*_SIGNATURE, *MEASURES, _REASON):
            own.setdefault(name, j)
    if not rows.size:
        raise MortkitError(f"{sheet.label} has no rows of data.")
    others = [j for j in range(sheet.width) if j not in own.values()]
    keys = {header[j]: sheet.column(j, rows) for j in others if j < own["age"] and header[j]}
    if unused := [
        repr(header[j]) for j in others if header[j] not in keys and any(sheet.column(j, rows))
    ]:
        sheet.leave_out(listed("column", unused), "not understood")
    cells = {name: sheet.column(j, rows) for name, j in own.items()}
    units, reasons = cells.pop("age_unit"), cells.pop(_REASON, [""] * rows.size)
    mark = likely_mark(cell for column in cells.values() for cell in column)
    numbers = {name: _numbers(sheet, rows, own[name], mark) for name in cells}
    groups: dict[tuple[str, ...], list[int]] = {}
    for at in range(rows.size):
        groups.setdefault(tuple(column[at] for column in keys.values()), []).append(at)
    found = []
    for values, part in groups.items():
        labels = [value.removeprefix("'") for value in values] if quoted else values
        group = {key: key_value(label) for key, label in zip(keys, labels, strict=True) if label}
        deaths = numbers.get("deaths", np.full(rows.size, np.nan))
        lost = {reasons[at]: float(deaths[at]) for at in part if reasons[at] and deaths[at] > 0}
        columns = _own_columns(numbers, [at for at in part if not reasons[at]])
        columns |= {"group": group, "deaths_left_out": lost, "age_unit": units[part[0]]}
        try:
            found.append(Observations(**columns, source=sheet.label))
        except MortkitError as error:
            raise MortkitError(f"{sheet.label}, from row {rows[part[0]] + 1}: {error}") from None
    return found


def _own_columns(numbers: dict[str, Array], rows: list[int]) -> dict[str, Any]:
    """Without the empty columns, which are other populations', unless it cannot do without."""
    names = {name for name, column in numbers.items() if not np.isnan(column[rows]).all()}
    measures = [name for name in MEASURES[1:7] if name in numbers]
    if names.isdisjoint(measures):
        names.update(measures[:1])
    if names & EXPOSURES:
        names.add("deaths")
    return {name: column[rows] for name, column in numbers.items() if name in {"age", *names}}


def _numbers(sheet: Sheet, rows: Array, column: int, mark: str) -> Array:
    cells = [cell.lower() for cell in sheet.column(column, rows)]
    numbers = read_numbers(["" if cell == "inf" else cell for cell in cells], mark)
    for at, fault in numbers.faults.items():
        raise MortkitError(f"{sheet.place(rows[at], column)}: {fault}")
    return np.where(np.array(cells) == "inf", np.inf, numbers.values)
