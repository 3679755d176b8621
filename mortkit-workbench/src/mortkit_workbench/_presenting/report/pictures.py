"""The report's pictures, as images inside the page.

All are about half a page wide, so that two stand side by side on paper, and one can still be read
on a telephone. Their captions are in the page, so they have no titles.
"""

from __future__ import annotations

import base64
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Comparison, Fit, LifeTable
from mortkit_workbench._presenting import canvas, drawing, figures, lettering, palette
from mortkit_workbench._presenting.plots import comparisons, rates, studies, tables
from mortkit_workbench._presenting.record_figures import survival_against_fit
from mortkit_workbench._reading.records.plugin import is_records
from mortkit_workbench._studies.review import Finding

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches.
WIDTH = 5.0
HEIGHT = 3.3
MAP_WIDTH = 6.0
# The data and bands of more populations than this cannot be told apart in one picture.
MAX_OVERLAID = 3


def answer(findings: Sequence[Finding], level: float, with_intervals: bool) -> tuple[str, str]:
    """The picture of the first screen, and its caption."""
    fits = [one.fit for one in findings]
    band = f" with its {100 * level:g}% confidence band" if with_intervals else ""
    if len(fits) == 1:
        only = _picture(
            lambda ax: rates.rates(fits[0], level=level, components=False, legend=False, ax=ax)
        )
        return only, f"The crude death rates, and the curve{band}."
    made = [one.tabulation.table for one in findings if one.tabulation]
    if len(fits) <= MAX_OVERLAID or not made:
        overlaid = _picture(lambda ax: _overlaid(ax, fits[:MAX_OVERLAID], level))
        return overlaid, f"The crude death rates, and each curve{band}."
    through_time = _picture(lambda ax: _life_expectancies(ax, made))
    return through_time, "The life expectancy of each population, from its curve."


def _life_expectancies(ax: Axes, made: Sequence[LifeTable]) -> None:
    tables.life_expectancy(made, legend=False, ax=ax)
    # Long names under the axis leave no room for a label of one line.
    ax.set_ylabel(ax.get_ylabel().replace(" at ", "\nat "))


def _overlaid(ax: Axes, fits: Sequence[Fit], level: float) -> None:
    drawing.rate_axes(ax, fits[0].data.age_unit)
    seen = [drawing.evidence_of(fit) for fit in fits]
    for fit, evidence, style in zip(
        fits, seen, palette.styles([f.group for f in fits]), strict=True
    ):
        start, end = drawing.draw_points_and_curve(ax, evidence, style)
        drawing.draw_band(ax, fit, start, end, level, color=style["color"], alpha=0.2)
    observed = np.concatenate([evidence.observed_m for evidence in seen])
    drawing.limit_rates(ax, observed, np.concatenate([evidence.fitted_m for evidence in seen]))


def of_graduation(finding: Finding, level: float, alone: bool) -> list[tuple[str, str]]:
    """Pictures with their captions. The rates of a lone population are on the first screen."""
    fit, drawn = finding.fit, []
    if not alone:
        curve = _picture(
            lambda ax: rates.rates(fit, level=level, components=False, legend=False, ax=ax)
        )
        drawn.append((curve, "The crude death rates, and the curve."))
    caption = "Residuals by age, above zero where the curve is too low."
    if fit.data.has_counts:
        caption += " Chance alone leaves about 19 in 20 within the grey strip."
    drawn.append((_picture(lambda ax: rates.residuals(fit, ax=ax)), caption))
    if alone and is_records(finding.population):
        lives = _picture(lambda ax: survival_against_fit(finding.population, fit, ax, by_cell=True))
        drawn.append((lives, "The survival of the individual lives, against that of the curve."))
    return drawn


def of_many(fits: Sequence[Fit]) -> tuple[str, str]:
    """Some of the curves, and the residuals of all."""
    curves, residuals = (
        canvas.new_figure(height, width=WIDTH) for height in (HEIGHT, HEIGHT + 0.4)
    )
    figures.some_curves_and_all_residuals(fits, curves.subplots(), residuals.subplots())
    lettering.legend_below(curves)
    return _image(curves), _image(residuals)


def survivors(table: LifeTable) -> str:
    return _picture(lambda ax: tables.survivors(table, legend=False, ax=ax), legend=False)


def experience(found: Any) -> str:
    return _picture(lambda ax: studies.experience(found, ax, legend=False))


def of_comparison(comparison: Comparison) -> dict[str, str]:
    """Empty unless there are two fits to compare."""
    if sum(not fit.error for fit in comparison) < 2:
        return {}
    residual_map = canvas.new_figure(figures.residual_map_height(comparison), width=MAP_WIDTH)
    rates.residuals(comparison, ax=residual_map.subplots())
    return {
        "laws": _picture(lambda ax: comparisons.laws(comparison, legend=False, ax=ax)),
        "errors": _picture(lambda ax: comparisons.errors(comparison, legend=False, ax=ax)),
        "residuals": _image(residual_map),
    }


def _picture(draw: Callable[[Axes], object], legend: bool = True) -> str:
    figure = canvas.new_figure(HEIGHT, width=WIDTH)
    draw(figure.subplots())
    if legend:
        lettering.legend_below(figure)
    return _image(figure)


def _image(figure: Figure) -> str:
    """In an image a browser runs nothing, whatever its labels hold."""
    return "data:image/svg+xml;base64," + base64.b64encode(canvas.rendered(figure, "svg")).decode()
