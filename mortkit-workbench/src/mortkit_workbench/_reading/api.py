"""The `read` function."""

import csv
import sys
from pathlib import Path
from typing import Any

from mortkit import MortkitError, Observations
from mortkit_workbench._datasets import find_dataset, populations_of
from mortkit_workbench._reading.populations import Populations


def read(
    *sources: Any,
    where: Any = None,
    sheet: Any = None,
    columns: Any = None,
    scale: Any = None,
    decimal: Any = None,
    encoding: Any = None,
) -> Populations:
    """Read plain CSV, Human Mortality Database files and bundled data sets."""
    members: list[Observations] = []
    lines = []
    found: dict[tuple[Any, ...], dict[str, list[Any]]] = {}
    for source in sources:
        if not Path(source).exists() and (record := find_dataset(source)):
            members += populations_of(record)
            lines.append(f"{record.name}: {record.title}. {record.note}")
            continue
        try:
            text = sys.stdin.read() if source == "-" else Path(source).read_text(encoding)
        except OSError as error:
            raise MortkitError(f"{source}: {error.strerror}.") from None
        for group, table in _tables(text.splitlines()).items():
            found.setdefault(group, {}).update(table)
        lines.append(f"{source}: read")
    members += [Observations(**table, group=dict(group)) for group, table in found.items()]
    return Populations(tuple(members), tuple(lines)).where(**(where or {}))


def _tables(lines: list[str]) -> dict[tuple[Any, ...], dict[str, list[Any]]]:
    if lines[0].startswith("age,"):
        columns = zip(*csv.reader(lines), strict=True)
        return {(): {name: [float(cell or "nan") for cell in cells] for name, *cells in columns}}
    tables: dict[tuple[Any, ...], dict[str, list[Any]]] = {}
    measure = "deaths" if "Deaths" in lines[0] else "exposure" if "Expos" in lines[0] else "mx"
    header = lines[2].split()[2:]
    for year, age, *cells in map(str.split, lines[3:]):
        first, _, last = age.rstrip("+").partition("-")
        width = float("inf") if "+" in age else int(last or first) - int(first) + 1
        rows: dict[str, dict[str, float]] = {}
        for name, cell in zip(header, cells, strict=True):
            value = float("nan" if cell == "." else cell)
            if name in ("Female", "Male", "Total"):
                rows[name.lower()] = {measure: value}
            elif name not in ("Tx", "ex"):
                sex = "female" if "Fem" in lines[0] else "male" if "Males" in lines[0] else "total"
                rows.setdefault(sex, {})[name] = value
        for sex, row in rows.items():
            table = tables.setdefault((("year", int(year)), ("sex", sex)), {})
            for name, value in {"age": int(first), "width": width, **row}.items():
                table.setdefault(name, []).append(value)
    return tables
