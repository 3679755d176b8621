"""One curve against its data: the death rates by age, and the residuals."""

from __future__ import annotations

import contextlib
import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Array, Comparison, Curve, Fit, Microdata, MortkitError, Observations
from mortkit_workbench._presenting import drawing, lettering, palette
from mortkit_workbench._presenting.lettering import literal
from mortkit_workbench._presenting.palette import GREY, INK
from mortkit_workbench._presenting.plots.comparisons import residual_map
from mortkit_workbench._studies import crude

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PATTERN_TINT = "#fdf3cf"
_Ages = tuple[float | None, float | None] | None


def rates(
    subject: Any,
    data: Observations | None = None,
    *,
    ages: _Ages = None,
    level: float | None = 0.95,
    components: bool = True,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Log rates: the data, the curve, its confidence band and its components.

    Rates are central death rates, at the middle of each interval. The line is the curve's mean
    hazard in each year of age, and that of a Fit goes on past the data.

    Parameters
    ----------
    subject : Fit, Curve, LifeTable or Observations
        A Fit; or a standard, as for `mortkit.diagnose`; or data alone.
    data : Observations, optional
        What to set against a standard.
    ages : tuple, optional
        The first and last age to show of data that were not fitted.
    level : float or None
        That of the band. None draws no band.
    components : bool
        Whether to draw the law's components.
    legend : bool
        Whether to draw one. It is placed where it hides nothing.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import dataset, plot
    >>> fit = mortkit.fit("makeham", dataset("swiss-1921-counts"), ages=(35, 70))
    >>> plot.rates(fit).get_ylabel()
    'death rate (log scale)'
    """
    if isinstance(subject, Observations | Microdata) and data is None:
        table = crude.by_age(subject).select(ages)
        ax = drawing.rate_axes(ax, table.age_unit)
        drawing.draw_points(ax, *crude.crude_rates(table))
        return ax
    if level is not None and not (isinstance(level, float) and 0 < level < 1):
        raise MortkitError(f"level lies between 0 and 1, or is None for no band; not {level!r}.")
    evidence = drawing.evidence_of(subject, data, ages)
    curve, colour = evidence.curve, _colour(subject, data)
    ax = drawing.rate_axes(ax, curve.age_unit)
    drawing.draw_points(ax, evidence.age, evidence.width, evidence.observed_m)
    start, end = drawing.steps_of(evidence)
    line = drawing.mean_hazard(curve, start, end)
    ax.plot((start + end) / 2, line, color=colour, linewidth=1.6, label=literal(curve.law.label))
    start, end = start[np.isfinite(line)], end[np.isfinite(line)]
    if level and isinstance(subject, Fit):
        label = f"{100 * level:g}% band"
        drawing.draw_band(ax, subject, start, end, level, color=colour, alpha=0.22, label=label)
    drawing.limit_rates(ax, evidence.observed_m, evidence.fitted_m)
    if components:
        with contextlib.suppress(MortkitError):
            _draw_components(ax, curve, start, end)
    if isinstance(subject, Fit):
        edges = drawing.draw_tails(ax, [evidence], [colour], marked=subject.rests_on_data is None)
        if level and edges.size:
            drawing.draw_band(ax, subject, edges[:-1], edges[1:], level, color=colour, alpha=0.14)
        _mark_pattern(ax, subject, max(end.max(initial=0), edges.max(initial=0)))
    if legend:
        lettering.legend(ax)
    return ax


def _colour(subject: Any, data: Any) -> str:
    return palette.colour_of(getattr(subject if data is None else data, "group", {}))


def _mark_pattern(ax: Axes, fit: Fit, oldest: float) -> None:
    """Tint the ages at which a graduation rests on the pattern of mortality, not on the data."""
    if fit.rests_on_data is None:
        return
    # The pattern's stretches lie between the data's, whose last ages are included.
    inner = [age for first, last in fit.rests_on_data for age in (first, last + 1)]
    edges, label = [fit.ages[0], *inner, oldest], "rests on the pattern"
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        if start < end:
            ax.axvspan(start, end, color=PATTERN_TINT, linewidth=0, zorder=0, label=label)
            label = ""


def _draw_components(ax: Axes, curve: Curve, start: Array, end: Array) -> None:
    parts, foot = drawing.mean_parts(curve, start, end), ax.get_ylim()[0]
    peaks = {label: np.fmax.reduce(part, initial=0) for label, part in parts.items()}
    # Room is made for a small component, but not for one that is next to nothing.
    shown = [label for label, peak in peaks.items() if peak > foot / 10]
    ax.set_ylim(bottom=min([foot, *(peaks[label] / 1.5 for label in shown)]))
    for label, colour in zip(shown, itertools.cycle(palette.OTHER_COLOURS)):
        ax.plot((start + end) / 2, parts[label], "--", lw=1, color=colour, label=literal(label))


def residuals(
    subject: Any, data: Observations | None = None, *, ages: _Ages = None, ax: Axes | None = None
) -> Axes:
    """Deviations by age, positive where the curve is too low: standardised, if there are counts.

    Parameters
    ----------
    subject : Fit, Comparison, Curve or LifeTable
        A Comparison is drawn as a map, with a row for each law.
    data, ages, ax
        As for `rates`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if isinstance(subject, Comparison):
        return residual_map(subject, ax)
    evidence = drawing.evidence_of(subject, data, ages)
    values, name = drawing.deviations(evidence)
    ax = drawing.axes(ax, drawing.age_label(evidence.curve.age_unit), name)
    if evidence.has_counts:
        # Chance alone leaves about 19 in 20 within this strip.
        ax.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    middle = evidence.age + drawing.shown_width(evidence.width) / 2
    colour = _colour(subject, data)
    ax.vlines(middle, 0, values, colors=colour, linewidth=1)
    ax.scatter(middle, values, s=7, c=colour, zorder=3)
    ax.axhline(0, color=INK, linewidth=0.7)
    reach = 1.1 * np.fmax.reduce(np.abs(values), initial=3 if evidence.has_counts else 1e-3)
    ax.set_ylim(-reach, reach)
    return ax
