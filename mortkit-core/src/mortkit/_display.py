"""Plain tables for terminals and notebooks."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_ROWS_AT_EACH_END = 10


def cell_text(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, float | np.floating):
        return "-" if math.isnan(value) else f"{value:.6g}"
    return str(value)


def age_range(first: float, last: float) -> str:
    if math.isinf(last):
        return f"{first:g}+"
    return f"{first:g}" if first == last else f"{first:g}-{last:g}"


def age_list(ages: Iterable[float], most: int = 6) -> str:
    """Ages with runs of single years folded, such as '3, 71-75'."""
    runs: list[list[float]] = []
    for age in ages:
        if runs and age == runs[-1][1] + 1:
            runs[-1][1] = age
        else:
            runs.append([age, age])
    text = ", ".join(age_range(*run) for run in runs[:most])
    return text + ", …" if len(runs) > most else text


def group_text(group: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in group.items())


def _rows(columns: Mapping[str, Sequence[Any]], shorten: bool) -> list[list[str]]:
    rows = [[cell_text(value) for value in row] for row in zip(*columns.values(), strict=True)]
    if shorten and len(rows) > 3 * _ROWS_AT_EACH_END:
        rows[_ROWS_AT_EACH_END:-_ROWS_AT_EACH_END] = [["…"] * len(columns)]
    return rows


def text_table(columns: Mapping[str, Sequence[Any]], shorten: bool = False) -> str:
    """Columns aligned under their names: words to the left, numbers to the right."""
    rows = [list(columns), *_rows(columns, shorten)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = ["<" if len(c) and isinstance(c[0], str) else ">" for c in columns.values()]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    )


def html_table(
    caption: str,
    columns: Mapping[str, Sequence[Any]],
    notes: Iterable[str] = (),
    shorten: bool = False,
) -> str:
    def row(cells: Iterable[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in _rows(columns, shorten))
    after = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    return f"<p><b>{html.escape(caption)}</b></p><table>{row(columns, 'th')}{body}</table>{after}"
