"""Plain tables for terminals and notebooks.

A table is given as columns or as rows, and comes out as aligned text or as HTML. The phrases that
many results share, such as a range of ages or a count of deaths, are here too.
"""

import html
import math
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mortkit._model.notes import DataWarning, Note

# In characters: prose is wrapped to this.
WIDTH = 100
# A long table that is shortened keeps so many rows at its start, and at its end.
_ROWS_AT_EACH_END = 10
# Prose with less room than this beside the other columns goes under them.
_LEAST_PROSE = 14
# A number that has been written out already, such as 12.5%, 3/9, 85+ or 1-4.
_FIGURE = re.compile(r"[-+<>]?(\d[-+\d.,e%/]*|inf|\.\.\.)?")

Row = Mapping[str, Any]
Columns = Mapping[str, Sequence[Any]]


def as_rows(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def as_columns(rows: Iterable[Row]) -> dict[str, list[Any]]:
    """What a row lacks is None."""
    rows = list(rows)
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def cell_text(value: Any, digits: int = 6) -> str:
    if isinstance(value, float | np.floating):
        return "-" if math.isnan(value) else f"{value:.{digits}g}"
    if isinstance(value, list | tuple):
        return ", ".join(cell_text(item, digits) for item in value)
    return "-" if value is None else str(value)


def counted(count: float, thing: str) -> str:
    decimals = 0 if count >= 100 or count % 1 == 0 else 2
    return f"{count:,.{decimals}f} {thing}{'' if count == 1 else 's'}"


def deaths_text(left_out: Mapping[str, float]) -> list[str]:
    """A sentence on the deaths that a result did not use, or none."""
    reasons = "; ".join(f"{counted(count, 'death')} ({why})" for why, count in left_out.items())
    if not left_out:
        return []
    template = "Left out: {deaths}."
    return [Note("deaths-left-out", template, DataWarning, deaths=reasons, reasons=dict(left_out))]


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


def paragraphs(texts: Iterable[str], indent: str = "") -> list[str]:
    return [line for text in texts for line in _wrapped(text, WIDTH, indent)]


def _wrapped(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent=indent, break_on_hyphens=False)


def _rows(columns: Columns, shorten: bool, digits: int = 6) -> list[list[str]]:
    rows = [[cell_text(v, digits) for v in row] for row in zip(*columns.values(), strict=True)]
    if shorten and len(rows) > 3 * _ROWS_AT_EACH_END:
        rows[_ROWS_AT_EACH_END:-_ROWS_AT_EACH_END] = [["…"] * len(columns)]
    return rows


def _holds_words(column: Sequence[Any]) -> bool:
    return any(
        isinstance(value, list | tuple) or (isinstance(value, str) and not _FIGURE.fullmatch(value))
        for value in column
    )


def text_table(table: Columns | Iterable[Row], *, digits: int = 6, shorten: bool = False) -> str:
    """Lay out a table for a terminal: words to the left, and numbers to the right.

    Parameters
    ----------
    table : mapping or iterable of mappings
        Columns by name, as any `to_dict()` gives them, or rows. A last column of words wraps.
    digits : int
        Significant figures of each number.
    shorten : bool
        Show only the first and last rows of a long table.
    """
    columns = table if isinstance(table, Mapping) else as_columns(table)
    if not columns:
        return ""
    rows = [list(columns), *_rows(columns, shorten, digits)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    wordy = [_holds_words(column) for column in columns.values()]
    margin = sum(widths[:-1]) + 2 * len(widths[:-1])
    lines = []
    for row in rows:
        cells = [
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, wordy, strict=True)
        ]
        if wordy[-1] and margin + len(row[-1]) > WIDTH:
            beside = WIDTH - margin >= _LEAST_PROSE
            indent = " " * (margin if beside else 4)
            prose = f"\n{indent}".join(_wrapped(row[-1], WIDTH - len(indent)))
            cells[-1] = prose if beside else f"\n{indent}{prose}"
        lines += [line.rstrip() for line in "  ".join(cells).split("\n")]
    return "\n".join(lines)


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
