"""Whole figures of fits, life tables, comparisons and studies, as `--plot` draws them.

Each has a title that says what is shown and of whom, and one legend under its panels, where it can
hide nothing. Those of individual lives are in `record_figures`.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import mortkit
from mortkit import Comparison, Fit, LifeTable, MortkitError
from mortkit_workbench._presenting import drawing, lettering, palette, standings
from mortkit_workbench._presenting.canvas import (
    FULL_WIDTH,
    PANEL_TITLE,
    grid_shape,
    new_figure,
    panel_title,
    titled,
)
from mortkit_workbench._presenting.plots import comparisons as comparison_plots
from mortkit_workbench._presenting.plots import studies, tables
from mortkit_workbench._presenting.plots.rates import rates, residuals
from mortkit_workbench._presenting.plots.series import parameter
from mortkit_workbench._presenting.standings import is_formula
from mortkit_workbench._reading.groups import shared_keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from mortkit_workbench._presenting.discovery import Discovery
    from mortkit_workbench._presenting.experience import Experience

# Up to this many populations each have a panel of their own.
MAX_PANELS = 6
# Of more, this many are drawn over their data.
MAX_CURVES_OVERLAID = 4
MAX_ROWS_NAMED = 14
# Of more life tables than this, only those of some years have their survivors drawn.
MAX_TABLES_OVERLAID = 12
RETIREMENT_AGE = 65.0
_FILE_ENDING = r"\.[A-Za-z]\w{1,6}(?=$|[,:; ])"


def fit_figure(fit: Fit, level: float = 0.95) -> Figure:
    """Rates above, and residuals below."""
    kind = "graduated" if fit.reason else "fitted"
    figure = new_figure(5.7, titled(f"Crude and {kind} death rates: {fit.law.label}", fit.group))
    above, below = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    _rates_over_residuals(fit, above, below, level, components=True)
    lettering.legend_below(figure)
    return figure


def _rates_over_residuals(
    fit: Fit, above: Axes, below: Axes, level: float, components: bool
) -> None:
    rates(fit, level=level, components=components, legend=False, ax=above).set_xlabel("")
    residuals(fit, ax=below)
    below.set_ylabel(below.get_ylabel().replace(" ", "\n"))


def graduations_figure(fits: Sequence[Fit], level: float = 0.95) -> Figure:
    """Crude rates, curves and residuals of each population, and life expectancy through time."""
    fits = [fit for fit in drawing.as_fits(fits) if not fit.error]
    if len(fits) == 1:
        return fit_figure(fits[0], level)
    groups = [fit.group for fit in fits]
    few = len(fits) <= MAX_PANELS
    heights = [4.6 * grid_shape(len(fits))[0] if few else 4.2]
    if palette.time_key(groups) or not few:
        heights.append(3.2)
    kind = "graduated" if fits[0].reason else "fitted"
    heading = titled(f"Crude and {kind} death rates", shared_keys(groups))
    figure = new_figure(sum(heights), heading, FULL_WIDTH)
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    if few:
        _panel_for_each(parts[0], fits, level)
    else:
        some_curves_and_all_residuals(fits, *parts[0].subplots(1, 2))
    if len(parts) > 1:
        _life_expectancies(parts[1], mortkit.life_tables(fits))
    lettering.legend_below(figure, parts[0].axes)
    return figure


def _panel_for_each(part: SubFigure, fits: Sequence[Fit], level: float) -> None:
    rows, columns = grid_shape(len(fits))
    grid = part.add_gridspec(2 * rows, columns, height_ratios=(5, 2) * rows)
    labels, panels = palette.distinct_labels([fit.group for fit in fits]), []
    for place, (fit, label) in enumerate(zip(fits, labels, strict=True)):
        row, column = divmod(place, columns)
        above = part.add_subplot(grid[2 * row, column])
        below = part.add_subplot(grid[2 * row + 1, column], sharex=above)
        _rates_over_residuals(fit, above, below, level, components=False)
        above.tick_params(labelbottom=False)
        panel_title(above, ": ".join(filter(None, [label, fit.law.label])), columns)
        # The title names the law, which may differ from panel to panel.
        for line in above.lines:
            if line.get_label() == lettering.literal(fit.law.label):
                line.set_label("fitted curve")
        if column:
            above.set_ylabel("")
            below.set_ylabel("")
        panels.append((above, below))
    # One scale for all, so that the panels can be compared by eye.
    for alike in zip(*panels, strict=True):
        lows, highs = zip(*(ax.get_ylim() for ax in alike), strict=True)
        for ax in alike:
            ax.set_ylim(min(lows), max(highs))


def some_curves_and_all_residuals(fits: Sequence[Fit], left: Axes, right: Axes) -> None:
    """The first and last of each series over their data, and a map with a row for everyone."""
    groups = [fit.group for fit in fits]
    by = palette.time_key(groups)
    series = [rows for _, rows in palette.series_along(by, groups)] if by else [range(len(fits))]
    order = [row for rows in series for row in rows]
    each = MAX_CURVES_OVERLAID if len(series) == 1 else 2
    chosen = palette.some_of_each_series(groups, each, min(len(series), 3))
    seen = [tests.evidence for tests in mortkit.diagnose_many(fits) if tests.evidence]
    drawing.rate_axes(left, fits[0].data.age_unit)
    for row, style in zip(chosen, palette.styles([groups[row] for row in chosen]), strict=True):
        drawing.draw_points_and_curve(left, seen[row], style)
    observed = np.concatenate([seen[row].observed_m for row in chosen])
    drawing.limit_rates(left, observed, np.concatenate([seen[row].fitted_m for row in chosen]))
    left.set_title(f"{len(chosen)} of the {len(fits):,} populations", **PANEL_TITLE)
    comparison_plots.draw_residual_rows(right, [seen[row] for row in order], scaled_by=seen)
    labels, ticks = (
        palette.distinct_labels(groups),
        palette.evenly_spaced(len(fits), MAX_ROWS_NAMED),
    )
    names = [lettering.literal(labels[order[tick]], 24) for tick in ticks]
    right.set_yticks(ticks, names, fontsize="small")
    right.set_title("Residuals of all", **PANEL_TITLE)


def _life_expectancies(part: SubFigure, made: Sequence[LifeTable]) -> None:
    """At the first age; and at 65 too, for people."""
    made = [table for table in made if not table.error]
    if not made:
        return
    ages = [max(float(table.age[0]) for table in made)]
    reached = any(table.age[-1] >= RETIREMENT_AGE for table in made)
    if made[0].age_unit == "years" and ages[0] < RETIREMENT_AGE and reached:
        ages.append(RETIREMENT_AGE)
    for age, ax in zip(ages, part.subplots(1, len(ages), squeeze=False)[0], strict=True):
        tables.life_expectancy(made, age, legend=age == ages[0], ax=ax)


def fits_figure(fits: Sequence[Fit], level: float = 0.95) -> Figure:
    """For one law on many populations, a panel for each parameter.

    A smoother's parameters mean nothing alone, and those of the two sexes make no series, so such
    fits are drawn as graduations are.
    """
    law = drawing.as_fits(fits)[0].law
    one_formula = all(fit.law.label == law.label and is_formula(fit) for fit in fits)
    in_series = len(fits) > 3 or palette.series_key([fit.group for fit in fits])
    if not (one_formula and in_series):
        return graduations_figure(fits, level)
    names = [n for n in law.parameters if any(not (f.error or n in f.fixed) for f in fits)]
    names = names or list(law.parameters)
    rows, columns = grid_shape(len(names))
    heading = titled(f"The parameters of {law.label}", shared_keys([f.group for f in fits]))
    if law.formula:
        heading += f":  {law.formula}"
    figure = new_figure(0.6 + 2.5 * rows, heading, FULL_WIDTH)
    for place, name in enumerate(names, start=1):
        ax = parameter(fits, name, legend=False, ax=figure.add_subplot(rows, columns, place))
        panel_title(ax, f"{name}: {law.parameters[name].meaning}".rstrip(": "), columns)
        ax.set_ylabel("")
    lettering.legend_below(figure)
    return figure


def table_figure(made: Sequence[LifeTable]) -> Figure:
    """Survivors beside deaths. For several years, life expectancy through time is under them."""
    made = [table for table in made if not table.error]
    if not made:
        raise MortkitError("There is nothing to plot: no life table could be made.")
    groups = [table.group for table in made]
    heights = [3.6, 3.2] if palette.time_key(groups) else [3.8]
    heading = titled("Life tables" if len(made) > 1 else "Life table", shared_keys(groups))
    figure = new_figure(sum(heights), heading, FULL_WIDTH)
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    left, right = parts[0].subplots(1, 2)
    shown = made
    if len(made) > MAX_TABLES_OVERLAID and palette.time_key(groups):
        each = 3 if len({palette.sex(group) for group in groups}) > 1 else len(palette.COLOURS)
        shown = [made[row] for row in palette.some_of_each_series(groups, each, 3)]
        panel_title(left, f"{len(shown)} of the {len(made):,} tables", 2)
    tables.survivors(shown, legend=False, ax=left)
    tables.deaths(shown, legend=False, ax=right)
    if len(parts) > 1:
        _life_expectancies(parts[1], made)
    if len(made) > 1:
        lettering.legend_below(figure, [left])
    return figure


def comparison_figure(comparisons: Sequence[Comparison]) -> Figure:
    """The best laws over the data, error against size, and where each law fails.
    For many populations, the fits of the law that is most often the best."""
    if len(comparisons) > 1:
        return fits_figure(standings.fits_of_commonest_best(comparisons))
    (comparison,) = comparisons
    heights = (4.6, residual_map_height(comparison))
    heading = titled("Laws of mortality compared", comparison.group)
    figure = new_figure(sum(heights), heading, FULL_WIDTH + 2)
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
    left, right = above.subplots(1, 2)
    comparison_plots.laws(comparison, legend=False, ax=left)
    comparison_plots.errors(comparison, legend=False, ax=right)
    under: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.14), "ncols": 2}
    for ax in (left, right):
        if ax.get_legend_handles_labels()[0]:
            ax.legend(**under, **lettering.LEGEND_STYLE)
    residuals(comparison, ax=below.subplots())
    return figure


def residual_map_height(comparison: Comparison) -> float:
    """In inches, with room for the name of each law."""
    return max(2.6, 0.8 + 0.17 * len(comparison.distinct))


def experience_figure(found: Experience) -> Figure:
    """Actual over expected deaths by age."""
    heading = titled("Actual over expected deaths", found.group)
    heading += f", with {100 * found.level:g}% confidence intervals"
    if standard := _without_paths(found.standard):
        heading += f"\nStandard: {standard}"
    figure = new_figure(4.2, heading)
    studies.experience(found, figure.subplots(), legend=False)
    lettering.legend_below(figure)
    return figure


def _without_paths(standard: str) -> str:
    """A standard's name with no folder or ending in it. Where it has paths, just their files."""
    if files := re.findall(rf"[/\\]([^/\\]+?){_FILE_ENDING}", standard):
        return " and ".join(dict.fromkeys(files))
    return re.sub(_FILE_ENDING, "", standard) if os.sep not in standard else ""


def discovery_figure(found: Discovery) -> Figure:
    """Error against size, for the sums that were found and for the catalogue."""
    figure = new_figure(4.4, "The best sums of terms against the best laws of the catalogue")
    studies.discovery(found, figure.subplots(), legend=False)
    lettering.legend_below(figure)
    return figure
