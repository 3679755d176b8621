"""The tidy table that `mortkit read` writes, and that reads back the same with nothing guessed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mortkit import Array, MortkitError, Observations
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.numbers import marks_shown, read_numbers
from mortkit_workbench._reading.layout.population_keys import key_value
from mortkit_workbench._reading.options import MEASURES

# The keys come before these, and the measures after.
_SIGNATURE = ["age", "width", "age_unit"]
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
    header = sheet.row(0) if sheet.height > 1 else []
    own = header[header.index("age") :] if "age" in header else []
    return own[:3] == _SIGNATURE and {*own[3:]} <= {*MEASURES, _REASON}


def tidy_populations(sheet: Sheet) -> list[Observations]:
    header = sheet.row(0)
    first = header.index("age")
    cells = {name: sheet.column(j)[1:] for j, name in enumerate(header) if j >= first}
    units, reasons = cells.pop("age_unit"), cells.pop(_REASON, [""] * (sheet.height - 1))
    mark = "," if marks_shown(c for own in cells.values() for c in own) == {","} else "."
    numbers = {name: _numbers(sheet, header.index(name), cells[name], mark) for name in cells}
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, (*keys, reason, age) in enumerate(
        zip(*(sheet.column(j)[1:] for j in range(first)), reasons, cells["age"], strict=True)
    ):
        if age or reason or not np.isnan([column[row] for column in numbers.values()]).all():
            groups.setdefault(tuple(keys), []).append(row)
    found = []
    for values, own in groups.items():
        named = zip(header, values, strict=False)
        rows = [row for row in own if not reasons[row]]
        columns: dict[str, Any] = {
            k: v[rows] for k, v in numbers.items() if k == "age" or not np.isnan(v[rows]).all()
        }
        for pair in (("deaths", "exposure"), ("deaths", "initial_exposure")):
            # Counts come in pairs, even where one of them is all missing, or there is nothing else.
            lone = pair[1] in columns or not columns.keys() & MEASURES[1:7]
            if lone and numbers.keys() >= {*pair}:
                columns |= {name: numbers[name][rows] for name in pair}
        if not columns.keys() & MEASURES:
            columns |= {name: numbers[name][rows] for name in list(numbers)[2:3]}
        facts: dict[str, Any] = {
            "group": {key: key_value(value.removeprefix("'")) for key, value in named if value},
            "deaths_left_out": {
                reasons[r]: numbers["deaths"][r].item()
                for r in own
                if reasons[r] and "deaths" in numbers
            },
        }
        try:
            found.append(
                Observations(**columns, **facts, age_unit=units[own[0]], source=sheet.label)
            )
        except MortkitError as error:
            raise MortkitError(f"{sheet.label}, from row {own[0] + 2}: {error}") from None
    return found


def _numbers(sheet: Sheet, column: int, cells: list[str], mark: str) -> Array:
    is_open = np.array([cell.lower() == "inf" for cell in cells])
    numbers = read_numbers(
        ["" if flag else cell for cell, flag in zip(cells, is_open, strict=True)], mark
    )
    for row, fault in numbers.faults.items():
        raise MortkitError(f"{sheet.place(row + 1, column)}: {fault}")
    return np.where(is_open, np.inf, numbers.values)
