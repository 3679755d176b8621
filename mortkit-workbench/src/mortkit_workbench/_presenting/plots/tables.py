"""Life tables: survivors and deaths by age, and life expectancy from one table to the next."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

import mortkit
from mortkit import Curve, Fit, LifeTable, MortkitError
from mortkit_workbench._presenting import drawing, lettering, palette
from mortkit_workbench._presenting.lettering import literal
from mortkit_workbench._presenting.plots.series import draw_series
from mortkit_workbench._studies.quiet import quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Deaths before this age, in years, run off the scale if their peak is more than this many times
# that of later life, which they would otherwise flatten.
END_OF_CHILDHOOD = 5
MAX_CHILDHOOD_PEAK = 2


def survivors(source: Any, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """The survivors, lx, by age.

    Parameters
    ----------
    source
        A life table, or anything that `mortkit.life_table` takes; or several.
    legend : bool
        Whether to draw one. It is placed where it hides nothing.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    tables = _styled_tables(source)
    ax = drawing.axes(ax, drawing.age_label(tables[0][0].age_unit), "survivors")
    for table, style in tables:
        closed = np.isfinite(table.width[-1:])
        age = np.append(table.age, (table.age + table.width)[-1:][closed])
        ax.plot(age, np.append(table.lx, np.zeros(closed.sum())), **style)
    ax.set_ylim(bottom=0)
    if legend:
        lettering.legend(ax)
    return ax


def deaths(source: Any, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """The deaths, dx, in each year of age. An open last row is left out.

    Parameters
    ----------
    source, legend, ax
        As for `survivors`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    tables = _styled_tables(source)
    unit = tables[0][0].age_unit
    ax = drawing.axes(ax, drawing.age_label(unit), f"deaths in each {unit[:-1]} of age")
    childhood_peak = later_peak = 0.0
    for table, style in tables:
        closed = np.isfinite(table.width)
        age, width = table.age[closed, None], table.width[closed, None]
        # A single year is a point at its middle, and a wider group a level step.
        across = age + width * np.where(width > 1, [0.0, 1.0], 0.5)
        dying = table.dx[closed] / table.width[closed]
        ax.plot(across.ravel(), np.repeat(dying, 2), **style)
        in_childhood = (table.age[closed] < END_OF_CHILDHOOD) & (unit == "years")
        childhood_peak = dying[in_childhood].max(initial=childhood_peak)
        later_peak = dying[~in_childhood].max(initial=later_peak)
    ax.set_ylim(bottom=0)
    if 0 < MAX_CHILDHOOD_PEAK * later_peak < childhood_peak:
        ax.set_ylim(top=1.3 * later_peak)
        said = f"infant deaths run off the scale, up to {childhood_peak:,.5g}"
        ax.text(0.12, 0.98, said, transform=ax.transAxes, va="top", size="small", color="#666666")
    if legend:
        lettering.legend(ax)
    return ax


def life_expectancy(
    source: Any, age: float | None = None, *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Life expectancy at one age through time, with a line for each sex or other group.

    Parameters
    ----------
    source
        Several life tables, fits or populations. If they are not of several years or cohorts,
        each is a point of its own.
    age : float, optional
        By default the youngest that all the tables have.
    legend, ax
        As for `survivors`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    tables = [table for table, _ in _styled_tables(source)]
    if age is None:
        age = max(float(table.age[0]) for table in tables)
    values = np.full(len(tables), np.nan)
    for row, table in enumerate(tables):
        # A table that does not reach this age leaves a gap in the line.
        with quietly(), contextlib.suppress(MortkitError):
            values[row] = table.life_expectancy(age)
    if np.isnan(values).all():
        raise MortkitError(f"None of these life tables covers age {age:g}.")
    groups = [table.group for table in tables]
    by, when = palette.time_key(groups), "birth" if age == 0 else f"{age:g}"
    ax = drawing.axes(ax, by or "", f"life expectancy at {when} ({tables[0].age_unit})")
    draw_series(ax, groups, by, values)
    if legend:
        lettering.legend(ax)
    return ax


def _styled_tables(source: Any) -> list[tuple[LifeTable, dict[str, Any]]]:
    """The tables that can be made, each with the style of its line."""
    sources = list(source) if isinstance(source, Iterable) else [source]
    tables = mortkit.life_tables(sources)
    if all(table.error for table in tables):
        raise MortkitError(f"There is nothing to plot. {tables[0].error if tables else ''}".strip())
    made, groups = [], []
    for given, table in zip(sources, tables, strict=True):
        if not table.error:
            law = given.law.label if isinstance(given, Fit | Curve) else "data"
            made.append(table)
            groups.append({"law": law, **table.group} if len(sources) > 1 else table.group)
    width = 1.5 if len(made) <= len(palette.COLOURS) else 0.7
    return [
        (table, {"color": style["color"], "label": literal(style["label"]), "linewidth": width})
        for table, style in zip(made, palette.styles(groups), strict=True)
    ]
