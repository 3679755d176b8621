"""Tables and charts as the bytes of an .xlsx file, by XlsxWriter.

Each sheet has one header row, which is frozen with the keys and has filters, and is set up to print
across one page. The work is done in memory, so that no temporary file can be left behind.
"""

from __future__ import annotations

import datetime
import io
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from mortkit import MortkitError
from mortkit_workbench._presenting.workbooks import cells
from mortkit_workbench._presenting.workbooks.charts import Chart, Series, charts_of
from mortkit_workbench._presenting.workbooks.contents import tables_of
from mortkit_workbench._presenting.workbooks.sources import Provenance, sources_table
from mortkit_workbench._presenting.workbooks.tables import Row, Table

# Excel's limits. A table with more rows goes on in further sheets.
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_SHEET_NAME = 31
# In characters. Longer text is wrapped.
MIN_COLUMN_WIDTH = 7
MAX_COLUMN_WIDTH = 80
# The widths of the columns are set by this many rows from each end.
ROWS_MEASURED = 200
# Keys wider than this many characters are not frozen, or they would leave no room to scroll.
MAX_FROZEN_WIDTH = 50
# The charts stand under a summary of up to this many rows, and else in a sheet of their own.
MAX_ROWS_ABOVE_CHARTS = 12
CHART_PIXELS = (600, 360)
ROW_PIXELS = 20
ROW_POINTS = 15
# Excel's limit on the height of a row, in lines.
MAX_LINES = 27
MAX_TICKS = 12
_HEADER = {"bold": True, "font_color": "#ffffff", "bg_color": "#1f4e79", "valign": "vcenter"}
_GRID = {"visible": True, "line": {"color": "#e3e3e3", "width": 0.5}}


def workbook_bytes(
    records: Sequence[Row], how: Provenance, spell: Callable[[str], str] = str
) -> bytes:
    """`spell` words each piece of text, so that a command can give advice as flags."""
    import xlsxwriter

    tables = [part for table in tables_of(records) for part in table.split(MAX_ROWS - 1)]
    notes = sources_table(records, tables, how).split(MAX_ROWS - 1)
    stream = io.BytesIO()
    book = _Book(xlsxwriter.Workbook(stream, {"in_memory": True, "use_zip64": True}), spell)
    charts = charts_of(tables)
    first = book.add_table(tables[0])
    home, top = first, len(tables[0]) + 2
    if charts and len(tables[0]) > MAX_ROWS_ABOVE_CHARTS:
        home, top = book.add_sheet("Charts"), 0
    for table in [*tables[1:], *notes]:
        book.add_table(table)
    for place, chart in enumerate(charts):
        row, column = divmod(place, 2)
        offsets = {"x_offset": column * (CHART_PIXELS[0] + 10) + 5, "object_position": 3}
        at = top + row * (CHART_PIXELS[1] // ROW_PIXELS + 1)
        home.insert_chart(at, 0, book.chart(chart), offsets | {"description": chart.title})
    if charts:
        home.hide_gridlines(2)
        home.fit_to_pages(1, 1)
    book.workbook.close()
    return stream.getvalue()


class _Book:
    """An XlsxWriter workbook, with its formats, and the sheet that each table went to."""

    def __init__(self, workbook: Any, spell: Callable[[str], str]) -> None:
        self.workbook, self.spell = workbook, spell
        self.formats: dict[tuple[Any, ...], Any] = {}
        self.sheet_names: dict[str, str] = {}
        workbook.set_properties({"comments": "Made with mortkit"})

    def format(self, **properties: Any) -> Any:
        key = tuple(properties.items())
        if key not in self.formats:
            self.formats[key] = self.workbook.add_format({"valign": "top"} | properties)
        return self.formats[key]

    def add_sheet(self, wanted: str) -> Any:
        """Under a name that Excel allows: short, new, and without a few signs."""
        stem = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", wanted)[:MAX_SHEET_NAME].strip() or "Sheet"
        taken = {"history", *(name.lower() for name in self.sheet_names.values())}
        name, copy = stem, 1
        while name.lower() in taken:
            copy += 1
            name = f"{stem[: MAX_SHEET_NAME - 6]} ({copy})"
        self.sheet_names[wanted] = name
        sheet = self.workbook.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def add_table(self, table: Table) -> Any:
        header, keys, names = table.header(), table.key_names(), table.value_names()
        if len(header) > MAX_COLUMNS:
            raise MortkitError(
                f"These results have {len(header):,} columns, and Excel holds {MAX_COLUMNS:,}. "
                "Write them as CSV or JSON."
            )
        sheet, widths = self.add_sheet(table.name), []
        lines: dict[int, int] = {}
        for place, heading in enumerate(header):
            given = (
                table.key_column(keys[place])
                if place < len(keys)
                else table.column(names[place - len(keys)])
            )
            values = [cells.stored(value, self.spell) for value in given]
            form = "General" if place < len(keys) else cells.number_format(heading, values)
            widths.append(self._add_column(sheet, place, heading, values, form))
            for row, value in enumerate(values, start=1):
                if isinstance(value, str) and len(value) > widths[-1]:
                    lines[row] = max(lines.get(row, 1), len(textwrap.wrap(value, widths[-1] - 2)))
        # A spreadsheet does not always make room for wrapped text by itself.
        for row, count in lines.items():
            sheet.set_row(row, ROW_POINTS * min(count, MAX_LINES))
        if header:
            frozen = len(keys) + (names[:1] == ["age"])
            sheet.freeze_panes(1, frozen if sum(widths[:frozen]) <= MAX_FROZEN_WIDTH else 0)
            sheet.set_row(0, 20)
            sheet.repeat_rows(0)
        if len(table) > MAX_ROWS_ABOVE_CHARTS:
            sheet.autofilter(0, 0, len(table), len(header) - 1)
        return sheet

    def _add_column(
        self, sheet: Any, column: int, heading: str, values: Sequence[Any], form: str | None
    ) -> int:
        """Returns its width."""
        sample = [*values[:ROWS_MEASURED], *values[-ROWS_MEASURED:]]
        numeric = any(isinstance(value, int | float) for value in sample)
        # A header needs room for the button of its filter too.
        widest = max([len(heading) + 3, *(_shown_width(value, form) for value in sample)])
        width = min(max(widest + 1, MIN_COLUMN_WIDTH), MAX_COLUMN_WIDTH)
        sheet.set_column(column, column, width)
        align = {"align": "right" if numeric else "left", "indent": 1}
        heading_format = self.format(**_HEADER, **align)
        _write_text(sheet, 0, column, cells.stored(heading, str) or " ", heading_format)
        text = self.format(num_format=cells.TEXT, text_wrap=True, **align)
        number = self.format(num_format=form or "General", **align)
        for row, value in enumerate(values, start=1):
            if isinstance(value, str):
                # Excel shows long text as ### in a cell that is formatted as text.
                own = text if len(value) < 255 else self.format(text_wrap=True, **align)
                _write_text(sheet, row, column, value, own)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value, self.format(num_format=cells.TRUTH))
            elif isinstance(value, datetime.date):
                sheet.write_datetime(row, column, value, self.format(num_format="yyyy-mm-dd"))
            elif value is not None and form:
                sheet.write_number(row, column, value, number)
            elif value is not None:
                own = self.format(num_format=cells.format_by_size(value), **align)
                sheet.write_number(row, column, value, own)
        return width

    def chart(self, chart: Chart) -> Any:
        drawn = self.workbook.add_chart({"type": "column" if chart.bars else "scatter"})
        header = chart.table.header()
        for series in chart.series:
            drawn.add_series(self._series(chart, series, header))
        axis = {"name_font": {"bold": False}, "major_gridlines": _GRID, "label_position": "low"}
        axis |= {"line": {"color": "#8a8a8a"}, "crossing": "min"}
        across = axis | {"name": _literal(chart.across) or None}
        up = axis | {"name": _literal(chart.up), "num_format": "General"}
        if chart.bars:
            across |= {"major_gridlines": {"visible": False}, "crossing": None}
            up |= {"num_format": "0%" if chart.up == "relative_error" else "General"}
            up |= _round_span([0, *chart.numbers(across=False)])
        else:
            across |= {"num_format": "General", **_round_span(chart.numbers(across=True))}
            up |= (_log_span if chart.log else _round_span)(chart.numbers(across=False))
        drawn.set_x_axis(across)
        drawn.set_y_axis(up)
        drawn.set_title({"name": _literal(chart.title), "name_font": {"size": 12}})
        drawn.set_legend({"position": "bottom"} if len(chart.series) > 1 else {"none": True})
        drawn.set_size({"width": CHART_PIXELS[0], "height": CHART_PIXELS[1]})
        drawn.set_chartarea({"border": {"color": "#d0d0d0"}})
        return drawn

    def _series(self, chart: Chart, series: Series, header: Sequence[str]) -> dict[str, Any]:
        sheet = self.sheet_names[chart.table.name]
        across, up = [header.index(name) for name in series.across], header.index(series.up)
        options: dict[str, Any] = {
            "name": _literal(series.name),
            "categories": [sheet, series.first, min(across), series.last, max(across)],
            "values": [sheet, series.first, up, series.last, up],
        }
        colour = {"color": series.colour}
        if chart.bars:
            return options | {"fill": colour, "gap": 60}
        if series.dashed:
            line = colour | {"width": 0.75, "dash_type": "dash"}
            return options | {"marker": {"type": "none"}, "line": line}
        if series.points or series.first == series.last:
            marker = {"type": "circle", "size": 4, "fill": colour, "border": colour}
            return options | {"marker": marker, "line": {"none": True}}
        return options | {"marker": {"type": "none"}, "line": colour | {"width": 1.75}}


def _round_span(numbers: Sequence[float]) -> dict[str, float]:
    """An axis that just holds the numbers. Left alone, one of years may begin at 0."""
    if not numbers or min(numbers) == max(numbers):
        return {}
    rough = (max(numbers) - min(numbers)) / MAX_TICKS
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power >= rough)
    low, high = math.floor(min(numbers) / step), math.ceil(max(numbers) / step)
    return {"min": low * step, "max": high * step, "major_unit": step}


def _log_span(numbers: Sequence[float]) -> dict[str, float]:
    """Whole powers of ten. Left alone, a rate of 0 can push all the others off the axis."""
    powers = [math.log10(number) for number in numbers if number > 0]
    if not powers:
        return {}
    low = math.floor(min(powers))
    return {"log_base": 10, "min": 10.0**low, "max": 10.0 ** max(math.ceil(max(powers)), low + 1)}


def _shown_width(value: Any, form: str | None) -> int:
    """About how many characters a cell shows."""
    if value is None:
        return 0
    if isinstance(value, bool) or not isinstance(value, int | float):
        return len(str(value)) + 2
    if form == "General":
        return len(f"{value:.10g}") + 2
    decimals = (form or cells.format_by_size(value)).partition(".")[2]
    return len(f"{value:,.0f}"[:18]) + min(len(decimals), 8) + 3


def _write_text(sheet: Any, row: int, column: int, text: str, form: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup of rich text. In pieces it is escaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], form)
    else:
        sheet.write_string(row, column, text, form)


def _literal(text: str) -> str:
    """A chart takes a name such as "Sheet!A1" for a reference, unless a space follows the sign."""
    return "".join(c if c.isprintable() else " " for c in text).replace("!", "! ")[:200]
