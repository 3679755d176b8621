"""One number from each of many populations, through time or side by side."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mortkit import Array, Fit, MortkitError, widened
from mortkit_workbench._presenting import drawing, lettering, palette
from mortkit_workbench._presenting.palette import INK, Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# On a longer line, markers would run together.
MAX_MARKED_POINTS = 30


def parameter(
    fits: Iterable[Fit],
    name: str,
    *,
    by: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """One parameter over the years, with two standard errors each way, widened if overdispersed.

    Parameters
    ----------
    fits : iterable of Fit
        A cross marks one that did not converge.
    name : str
        The parameter.
    by : str, optional
        The key of the group to put along the axis: by default the year, or another that is a
        number. The other keys make a line each.
    legend : bool
        Whether to draw one. It is placed where it hides nothing.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    fits = drawing.as_fits(fits)
    for fit in fits:
        if name not in fit.law.parameters:
            known = ", ".join(fit.law.parameters)
            raise MortkitError(f"{fit.law.label} has no parameter {name!r}. It has {known}.")
        if by is not None and by not in fit.group:
            raise MortkitError(f"by is {by!r}, but the keys of a group are {list(fit.group)}.")
    groups = [fit.group for fit in fits]
    by = by or palette.series_key(groups)
    values = np.array([fit.parameters[name] for fit in fits])
    reach = 2 * np.array([widened(fit).standard_errors[name] for fit in fits])
    ax = drawing.axes(ax, by or "", name)
    places = draw_series(ax, groups, by, values, _scale_to(ax, values, reach))
    astray = np.array([not fit.converged for fit in fits])
    if np.isfinite(values[astray]).any():
        ax.plot(places[astray], values[astray], "x", ms=4, color=INK, label="did not converge")
    if legend:
        lettering.legend(ax)
    return ax


def draw_series(
    ax: Axes,
    groups: Sequence[Group],
    by: str | None,
    values: Array,
    interval: tuple[Array, Array] | None = None,
) -> Array:
    """A value for each population: lines along the key `by` if that is a number, and else points
    side by side. Returns the place of each along the axis."""
    places = np.array([palette.as_number(group.get(by or "")) for group in groups])
    if by is None or np.isnan(places).any():
        places = np.arange(len(groups), dtype=float)
        colours = [palette.colour_of(group) for group in groups]
        if interval:
            ax.vlines(places, *interval, colors=colours, linewidth=1)
        ax.scatter(places, values, s=16 if len(groups) < 100 else 4, c=colours, zorder=3)
        drawing.name_along(ax, palette.distinct_labels(groups))
        return places
    series = palette.series_along(by, groups)
    for (_, rows), style in zip(series, palette.styles([keys for keys, _ in series]), strict=True):
        style["label"] = lettering.literal(style["label"])
        if len(rows) > MAX_MARKED_POINTS:
            style["marker"] = ""
        ax.plot(places[rows], values[rows], linewidth=1.2, ms=3.5, **style)
        if interval and len(series) <= len(palette.COLOURS):
            lower, upper = (end[rows] for end in interval)
            ax.fill_between(places[rows], lower, upper, color=style["color"], alpha=0.18, lw=0)
    drawing.whole_numbers_along(ax)
    return places


def _scale_to(ax: Axes, values: Array, reach: Array) -> tuple[Array, Array]:
    """The ends of each interval. The axis is set by the typical ones, as a few may be vast."""
    known = values[np.isfinite(values)]
    log = known.min() > 0 and known.max() > 30 * known.min()
    if log:
        ax.set_yscale("log")
        values, reach, known = np.log(values), reach / values, np.log(known)
    finite = reach[np.isfinite(reach)]
    usual = min(finite.max(), 2 * np.median(finite)) if finite.size else 0.0
    usual = min(usual, 5.0) if log else usual
    # A parameter that sits at a bound of 0 has a logarithm far below all the others.
    low = max(known.min(), np.median(known) - 12) if log else known.min()
    margin = 0.05 * (known.max() - low) + 1.2 * usual or 0.05 * abs(low) or 1.0
    ends = (values - reach, values + reach, np.array([low - margin, known.max() + margin]))
    lower, upper, limits = (np.exp(np.clip(end, -300, 300)) if log else end for end in ends)
    ax.set_ylim(*limits)
    return lower, upper
