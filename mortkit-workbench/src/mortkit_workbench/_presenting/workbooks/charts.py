"""Which charts a workbook has. Each refers to ranges of its sheets, so it follows any edit.

A chart is chosen by the columns that a table has. Of many populations, a few are drawn: the first,
middle and last years of each sex.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from mortkit_workbench._presenting import palette
from mortkit_workbench._presenting.workbooks import contents
from mortkit_workbench._presenting.workbooks.tables import Block, Table

MAX_SERIES = 6
MAX_BARS = 25
MAX_CHARTS_THROUGH_TIME = 6
_LIFE_EXPECTANCY = re.compile(r"e(\d+(\.\d+)?)")
# The figure that sums up a result, by preference, and what to call it.
_HEADLINES = {
    "annuity": "Value of the annuity",
    "relative_error": "Relative error",
    "ratio": "Ratio",
    "mean": "Life expectancy",
}
# Facts of a fit that nobody follows through time.
_NOT_FOLLOWED = {
    *("deviance", "log_likelihood", "aic", "bic", "dispersion", "effective_constants"),
    *("first_age", "last_age", "age", "interest", "deferred", "level"),
}


@attrs.frozen(kw_only=True)
class Series:
    """Rows `first` to `last` of a sheet. `across` may be several columns of labels side by side."""

    name: str
    colour: str
    across: tuple[str, ...]
    up: str
    first: int
    last: int
    points: bool = False
    dashed: bool = False


@attrs.frozen(kw_only=True)
class Chart:
    title: str
    table: Table
    across: str
    up: str
    series: Sequence[Series]
    bars: bool = False
    log: bool = False

    def numbers(self, *, across: bool) -> list[float]:
        """All the finite numbers that are drawn along one axis."""
        found = []
        for series in self.series:
            name = series.across[0] if across else series.up
            for first, block in self.table.placed():
                if first <= series.last and first + len(block.rows) > series.first:
                    rows = block.rows[max(series.first - first, 0) : series.last + 1 - first]
                    found += [row.get(name, block.keys.get(name)) for row in rows]
        return list(filter(_is_known, found))


def charts_of(tables: Sequence[Table]) -> list[Chart]:
    by_name = {table.name: table for table in tables if table.blocks}
    charts: list[Chart] = []
    if summary := by_name.get(contents.SUMMARY):
        charts += _through_time(summary)
    if table := by_name.get(contents.FITTED):
        charts += _observed_and_fitted(table)
    if table := by_name.get(contents.LIFE_TABLES):
        charts.append(_by_age(table, "qx", "Probability of dying", "qx (log scale)", log=True))
        charts.append(_by_age(table, "lx", "Survivors", "lx"))
    if table := by_name.get(contents.BY_AGE):
        for name in [name for name in table.value_names() if name not in ("age", "width")][:2]:
            if name != "age_unit":
                title = f"{name.replace('_', ' ')} by age"
                title = title if name.endswith("x") else title.capitalize()
                charts.append(_by_age(table, name, title, name, log=name in ("mx", "qx")))
    if table := by_name.get(contents.BANDS):
        charts.append(_actual_over_expected(table))
    if summary and (not charts or "effect" in summary.value_names()):
        charts[:0] = _side_by_side(summary)
    return [chart for chart in charts if chart.series]


def _by_age(
    table: Table, column: str, title: str, up: str, *, log: bool = False, points: bool = False
) -> Chart:
    placed = _a_few(table, MAX_SERIES)
    series = []
    for (first, block), style in zip(placed, _styles(placed), strict=True):
        rows = [row for row in block.rows if "age" in row]
        # In an open age group everyone dies, which is no point on a curve of q.
        if column == "qx" and len(rows) > 1 and rows[-1].get("qx") == 1:
            rows = rows[:-1]
        span: dict[str, Any] = {"first": first, "last": first + len(rows) - 1, **style}
        series.append(Series(across=("age",), up=column, points=points, **span))
    if len(placed) < len(table.blocks):
        title += f" ({len(placed)} of {len(table.blocks):,})"
    return Chart(title=title, table=table, across=_age(table), up=up, series=series, log=log)


def _actual_over_expected(table: Table) -> Chart:
    """The first result, which is the total, has its confidence interval too."""
    chart = _by_age(table, "ratio", "Actual over expected deaths", "ratio", points=True)
    total = chart.series[0]
    ends = [
        attrs.evolve(total, name=f"{total.name}: {end} end", up=end, points=False, dashed=True)
        for end in ("lower", "upper")
        if end in table.value_names()
    ]
    return attrs.evolve(chart, across="first age of the band", series=[*chart.series, *ends])


def _observed_and_fitted(table: Table) -> Iterator[Chart]:
    placed = _a_few(table, 4)
    rates, residuals = [], []
    for (first, block), style in zip(placed, _styles(placed), strict=True):
        span = {"first": first, "last": first + len(block.rows) - 1, "across": ("age",)}
        whose = f"{style['name']}, " if len(placed) > 1 else ""
        own: dict[str, Any] = {"colour": style["colour"], **span}
        rates.append(Series(name=f"{whose}observed", up="observed_m", points=True, **own))
        rates.append(Series(name=f"{whose}fitted", up="fitted_m", **own))
        residuals.append(Series(name=style["name"], up="residual", points=True, **own))
    shared: dict[str, Any] = {"table": table, "across": _age(table)}
    title = "Observed and fitted death rates"
    yield Chart(title=title, up="death rate (log scale)", series=rates, log=True, **shared)
    yield Chart(title="Residuals", up="residual", series=residuals, **shared)


def _through_time(summary: Table) -> Iterator[Chart]:
    """Life expectancies, annuities or parameters, with a line for each group."""
    groups = [contents.group_of(block) for block in summary.blocks]
    by = palette.time_key(groups)
    if by is None or len(summary) > len(groups) or "rank" in summary.value_names():
        return
    lines = palette.series_along(by, groups)
    if any(
        len({group[by] for group in (groups[row] for row in rows)}) < len(rows) for _, rows in lines
    ):
        return  # several results for one year, such as a grid of annuities
    lines = lines[:MAX_SERIES]
    styles = palette.styles([keys for keys, _ in lines])
    for column in _followed(summary):
        series = [
            Series(
                name=style["label"] or column,
                colour=style["color"],
                across=(by,),
                up=column,
                first=rows[0] + 1,
                last=rows[-1] + 1,
            )
            for (_, rows), style in zip(lines, styles, strict=True)
        ]
        yield Chart(
            title=f"{_title_of(column)}, by {by}",
            table=summary,
            across=by,
            up=column,
            series=series,
        )


def _followed(summary: Table) -> list[str]:
    numeric = [name for name in summary.value_names() if _has_fractions(summary.column(name))]
    expectancies = [name for name in numeric if _LIFE_EXPECTANCY.fullmatch(name)]
    if expectancies:
        return list(dict.fromkeys([expectancies[0], *({"e65"} & {*expectancies})]))
    headlines = [name for name in _HEADLINES if name in numeric]
    others = [name for name in numeric if name not in _NOT_FOLLOWED]
    return headlines[:1] or others[:MAX_CHARTS_THROUGH_TIME]


def _side_by_side(summary: Table) -> Iterator[Chart]:
    """A bar for each result, named by the columns in which the results differ."""
    numeric = [name for name in summary.value_names() if _has_fractions(summary.column(name))]
    others = [name for name in numeric if name not in _NOT_FOLLOWED and len(summary) > 1]
    # A figure that every result has comes before one with gaps.
    others.sort(key=lambda name: not all(map(_is_known, summary.column(name))))
    column = next((name for name in (*_HEADLINES, *others) if name in numeric), None)
    if column is None:
        return
    keys = [k for k in summary.key_names() if len({str(b.keys.get(k)) for b in summary.blocks}) > 1]
    values = [name for name in ("effect", "age", "interest") if name in summary.value_names()]
    labels = values[:1] if not keys and len(summary) == 1 else keys + values
    if not (labels := labels or summary.key_names()):
        return
    # Effects on a parameter have no ratio, and laws that failed no error. Both come last.
    known = max(row for row, v in enumerate(summary.column(column), start=1) if _is_known(v))
    last = min(known, MAX_BARS)
    title = "Hazard ratio" if column == "ratio" and "effect" in values else _title_of(column)
    if last < known:
        title += f" (the first {last} of {known:,})"
    colour = palette.OTHER_COLOURS[0] if "sex" in keys else palette.COLOURS[0]
    series = Series(name=column, colour=colour, across=tuple(labels), up=column, first=1, last=last)
    yield Chart(title=title, table=summary, across="", up=column, series=[series], bars=True)


def _a_few(table: Table, most: int) -> list[tuple[int, Block]]:
    placed = list(table.placed())
    if len(placed) <= most:
        return placed
    groups = [contents.group_of(block) for _, block in placed]
    sexes = min(len({palette.sex(group) for group in groups}), most // 2)
    return [placed[row] for row in palette.some_of_each_series(groups, most // sexes, sexes)]


def _styles(placed: Sequence[tuple[int, Block]]) -> list[dict[str, Any]]:
    groups = [contents.group_of(block) for _, block in placed]
    if len({repr(group) for group in groups}) < len(groups):
        groups = [block.keys for _, block in placed]
    labels = palette.distinct_labels(groups)
    return [
        {"name": label or "all", "colour": style["color"]}
        for label, style in zip(labels, palette.styles(groups), strict=True)
    ]


def _title_of(column: str) -> str:
    if age := _LIFE_EXPECTANCY.fullmatch(column):
        return f"Life expectancy at {'birth' if age[1] == '0' else age[1]}"
    return _HEADLINES.get(column, column.replace("_", " "))


def _age(table: Table) -> str:
    unit = table.blocks[0].rows[0].get("age_unit", "years")
    return "age" if unit == "years" else f"age in {unit}"


def _is_known(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _has_fractions(values: Sequence[Any]) -> bool:
    return any(_is_known(v) and v % 1 != 0 for v in values)
