"""Plots of fits, comparisons and life tables.

Each function draws on the matplotlib axes `ax`, by default on a new figure, and returns them.
"""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

import mortkit
from mortkit import Comparison, Fit, MortkitError, Observations
from mortkit_workbench._presenting import drawing
from mortkit_workbench._presenting.drawing import COLOURS, GREY, INK, age_label, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_Ages = tuple[float | None, float | None] | None
_RATE = "death rate (log scale)"
# Laws with more than this many times the least error would squeeze the others together.
_WORST_SHOWN = 2.5


def rates(
    subject: Any,
    data: Observations | None = None,
    *,
    ages: _Ages = None,
    level: float | None = 0.95,
    components: bool = True,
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
    if isinstance(subject, Observations) and data is None:
        points = drawing.crude_rates(subject.select(ages))
        ax = drawing.axes(ax, age_label(subject.age_unit), _RATE)
        drawing.draw_points(ax, *points)
        return ax
    if level is not None and not (isinstance(level, float) and 0 < level < 1):
        raise MortkitError(f"level lies between 0 and 1, or is None for no band; not {level!r}.")
    evidence = drawing.evidence_of(subject, data, ages)
    ax, curve = drawing.axes(ax, age_label(evidence.curve.age_unit), _RATE), evidence.curve
    drawing.draw_points(ax, evidence.age, evidence.width, evidence.observed_m)
    start, end = drawing.steps_of(evidence)
    line, middle = drawing.mean_hazard(curve, start, end), (start + end) / 2
    ax.plot(middle, line, color=COLOURS[0], linewidth=1.6, label=literal(curve.law.label))
    start, end, middle = (column[np.isfinite(line)] for column in (start, end, middle))
    if level and isinstance(subject, Fit):
        label = f"{100 * level:g}% band" + ", scaled for dispersion" * subject.errors_scaled
        drawing.draw_band(ax, subject, start, end, level, alpha=0.2, label=label)
    drawing.limit_rates(ax, evidence)
    if components:
        with contextlib.suppress(MortkitError):
            parts = drawing.mean_parts(curve, start, end)
            # Room is made for a small component, but not for one that is next to nothing.
            foot, tops = (
                ax.get_ylim()[0],
                {k: np.fmax.reduce(v, initial=0) for k, v in parts.items()},
            )
            seen = [label for label, top in tops.items() if top > foot / 10]
            ax.set_ylim(bottom=min([foot, *(tops[label] / 1.5 for label in seen)]))
            for row, label in enumerate(seen):
                colour = COLOURS[1 + row % (len(COLOURS) - 1)]
                ax.plot(middle, parts[label], "--", lw=1, color=colour, label=literal(label))
    if isinstance(subject, Fit):
        edges = drawing.draw_tails(ax, [evidence], COLOURS[:1])
        if level and edges.size:
            drawing.draw_band(ax, subject, edges[:-1], edges[1:], level, alpha=0.12)
    drawing.legend(ax)
    return ax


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
        return _residual_map(subject, ax)
    evidence = drawing.evidence_of(subject, data, ages)
    values, name = drawing.deviations(evidence)
    ax, width = (
        drawing.axes(ax, age_label(evidence.curve.age_unit), name),
        drawing.shown_width(evidence.width),
    )
    if evidence.has_counts:
        ax.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    middle = evidence.age + width / 2
    colours = np.where(values > 0, COLOURS[1], COLOURS[0]).tolist()
    ax.vlines(middle, 0, values, colors=colours, linewidth=1)
    ax.scatter(middle, values, s=7, c=colours, zorder=3)
    ax.axhline(0, color=INK, linewidth=0.7)
    reach = 1.1 * np.fmax.reduce(np.abs(values), initial=3 if evidence.has_counts else 1e-3)
    ax.set_ylim(-reach, reach)
    return ax


def _residual_map(comparison: Comparison, ax: Axes | None) -> Axes:
    drawing.as_fits(comparison)
    names = _names_of_curves(comparison)
    found = [tests.evidence for tests in comparison.diagnoses if tests.evidence]
    seen = [evidence for evidence in found if evidence.curve.law.label in names]
    best, name = drawing.deviations(seen[0])
    age = seen[0].age
    edges = np.unique(np.append(age, age + drawing.shown_width(seen[0].width)).round(9))
    cells = np.full((len(seen), edges.size - 1), np.nan)
    for row, evidence in zip(cells, seen, strict=True):
        shared = np.isin(evidence.age, age)
        columns = np.searchsorted(edges, evidence.age[shared].round(9))
        row[columns] = drawing.deviations(evidence)[0][shared]
    # Scaled by the best law, or on a large population every cell would be at full colour.
    reach = np.fmax(3 * math.sqrt(np.nanmean(best**2)), 4 if seen[0].has_counts else 0.01)
    ax, rows = (
        drawing.axes(ax, age_label(comparison.data.age_unit), ""),
        np.arange(len(seen) + 1) - 0.5,
    )
    mesh = ax.pcolormesh(edges, rows, cells, cmap="RdBu_r", vmin=-reach, vmax=reach)
    mesh.set_rasterized(True)
    labels = [literal(names[evidence.curve.law.label]) for evidence in seen]
    ax.set_yticks(range(len(seen)), labels, fontsize="small")
    ax.set(ylim=(rows[-1], rows[0]), facecolor="#bbbbbb")
    ax.grid(visible=False)
    bar = ax.figure.colorbar(mesh, ax=ax, extend="both", aspect=30, pad=0.02, fraction=0.04)
    bar.set_label(f"{name}\nblue: law too high; red: law too low", fontsize="small")
    return ax


def _names_of_curves(comparison: Comparison) -> dict[str, str]:
    """One entry for each curve, under the first of the laws that give it."""
    return {
        first.law.label: first.law.label + f" (and {len(others)} more)" * bool(others)
        for first, *others in comparison.distinct
    }


def laws(fits: Iterable[Fit], *, most: int = 5, ax: Axes | None = None) -> Axes:
    """Several fits to one population, over its data.

    Parameters
    ----------
    fits : Comparison or iterable of Fit
        In a Comparison, laws that give one curve take one line.
    most : int
        How many to draw, from the first.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not (isinstance(most, int) and most > 0):
        raise MortkitError(f"most is a whole number from 1 up, not {most!r}.")
    names = _names_of_curves(fits) if isinstance(fits, Comparison) else {}
    fitted = [fit for fit in drawing.as_fits(fits) if not fit.error]
    shown = [fit for fit in fitted if fit.law.label in names or not names][:most]
    if any(fit.data != shown[0].data for fit in shown):
        raise MortkitError("These fits are to different populations. Plot each with plot.rates.")
    seen = [drawing.evidence_of(fit) for fit in shown]
    widest = max(seen, key=lambda evidence: evidence.age.size)
    ax = drawing.axes(ax, age_label(shown[0].data.age_unit), _RATE)
    drawing.draw_points(ax, widest.age, widest.width, widest.observed_m)
    styles = list(drawing.styles([names.get(fit.law.label, fit.law.label) for fit in shown]))
    for row, (evidence, style) in enumerate(zip(seen, styles, strict=True)):
        start, end = drawing.steps_of(evidence)
        line = drawing.mean_hazard(evidence.curve, start, end)
        # Dashed after the first, so that laws which agree do not hide one another.
        dashes = ("-", "--", "-.", ":")[row and 1 + (row - 1) % 3]
        ax.plot((start + end) / 2, line, **{"linewidth": 1.4, "linestyle": dashes, **style})
    drawing.limit_rates(ax, widest)
    drawing.draw_tails(ax, seen, [style["color"] for style in styles])
    drawing.legend(ax)
    return ax


def errors(comparison: Comparison, *, ax: Axes | None = None) -> Axes:
    """Constants against error. The line joins the least errors that each size of law can buy.

    Parameters
    ----------
    comparison : Comparison
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    from matplotlib.ticker import MaxNLocator

    if not isinstance(comparison, Comparison):
        raise MortkitError(f"errors takes the result of mortkit.compare, not {comparison!r:.60}.")
    drawing.as_fits(comparison)
    columns = comparison.to_dict(tests=False)
    names = ("law", "constants", "relative_error", "unbeaten")
    known = np.isfinite(columns["relative_error"])
    law, size, error, unbeaten = (np.array(columns[name])[known] for name in names)
    ax = drawing.axes(ax, "constants", "error")
    if not known.any():
        return ax
    top = max(_WORST_SHOWN * error.min(), np.median(error), error[0])
    top = error[error <= top].max()
    margin = 0.08 * max(top - error.min(), 0.2 * top, 1e-6)
    beyond, height = error > top, np.minimum(error, top + margin)
    sizes = np.unique(size)
    least = np.array([error[size <= count].min() for count in sizes])
    on_line = unbeaten & (error <= least[np.searchsorted(sizes, size)] * (1 + 1e-6))
    line = np.flatnonzero(on_line & ~beyond)[np.argsort(size[on_line & ~beyond])]
    ax.plot(size[line], error[line], color=COLOURS[0], alpha=0.35, linewidth=1)
    for chosen, marker, colour, label in (
        (~unbeaten & ~beyond, "o", GREY, "a smaller law does as well"),
        (unbeaten & ~beyond, "o", COLOURS[0], "no smaller law beats it"),
        (beyond, "^", GREY, "off the scale"),
    ):
        if chosen.any():
            ax.plot(size[chosen], height[chosen], marker, ms=4.5, color=colour, label=label)
    ax.set_xlim(sizes[0] - 0.7 - 0.13 * np.ptp(sizes), sizes[-1] + 0.7 + 0.13 * np.ptp(sizes))
    ax.set_ylim(error.min() - margin, top + 1.6 * margin)
    ticks = MaxNLocator(integer=True, min_n_ticks=1).tick_values(sizes[0], sizes[-1] + 0.5)
    ax.set_xticks([tick for tick in ticks if sizes[0] <= tick <= sizes[-1]])
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%")
    # The best law is named first, and then those on the line, since not all names have room.
    order = sorted(range(law.size), key=lambda row: (row > 0, not on_line[row], not unbeaten[row]))
    colours = np.where(unbeaten, COLOURS[0], "#666666")
    drawing.label_points(ax, [(size[i], height[i], law[i], colours[i]) for i in order])
    drawing.legend(ax, loc="upper right", bbox_to_anchor=(1, 0.9))
    return ax


def survivors(source: Any, *, ax: Axes | None = None) -> Axes:
    """The survivors, lx, by age.

    Parameters
    ----------
    source
        A life table, or anything that `mortkit.life_table` takes; or several.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    tables = _tables(source)
    ax = drawing.axes(ax, age_label(tables[0][0].age_unit), "survivors")
    for table, style in tables:
        closed = np.isfinite(table.width[-1:])
        age = np.append(table.age, (table.age + table.width)[-1:][closed])
        ax.plot(age, np.append(table.lx, np.zeros(closed.sum())), **style)
    ax.set_ylim(bottom=0)
    drawing.legend(ax)
    return ax


def deaths(source: Any, *, ax: Axes | None = None) -> Axes:
    """The deaths, dx, in each year of age. An open last row is left out.

    Parameters
    ----------
    source, ax
        As for `survivors`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    tables = _tables(source)
    unit = tables[0][0].age_unit
    ax = drawing.axes(ax, age_label(unit), f"deaths in each {unit[:-1]} of age")
    for table, style in tables:
        closed = np.isfinite(table.width)
        age, width = table.age[closed, None], table.width[closed, None]
        # A single year is a point at its middle, and a wider group a level step.
        across = age + width * np.where(width > 1, [0.0, 1.0], 0.5)
        ax.plot(across.ravel(), np.repeat(table.dx[closed] / table.width[closed], 2), **style)
    ax.set_ylim(bottom=0)
    drawing.legend(ax)
    return ax


def _tables(source: Any) -> list[tuple[mortkit.LifeTable, dict[str, Any]]]:
    sources = list(source) if isinstance(source, Iterable) else [source]
    tables = mortkit.life_tables(sources)
    if all(table.error for table in tables):
        raise MortkitError(f"There is nothing to plot. {tables[0].error if tables else ''}".strip())
    made, labels = [], []
    for given, table in zip(sources, tables, strict=True):
        if not table.error:
            law = given.law.label if isinstance(given, Fit | mortkit.Curve) else ""
            made.append(table)
            label = ", ".join(filter(None, [law, drawing.group_label(table.group)]))
            labels.append(label or "data" * (len(sources) > 1))
    return list(zip(made, drawing.styles(labels), strict=True))


def parameter(
    fits: Iterable[Fit], name: str, *, by: str | None = None, ax: Axes | None = None
) -> Axes:
    """One parameter over the years, with two standard errors each way.

    Parameters
    ----------
    fits : iterable of Fit
        A cross marks one that did not converge.
    name : str
        The parameter.
    by : str, optional
        The key of the group to put along the axis: by default the year, or another that is a
        number. The other keys make a line each.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    from matplotlib.ticker import MaxNLocator

    fits = drawing.as_fits(fits)
    for fit in fits:
        if name not in fit.law.parameters:
            known = ", ".join(fit.law.parameters)
            raise MortkitError(f"{fit.law.label} has no parameter {name!r}. It has {known}.")
        if by is not None and by not in fit.group:
            raise MortkitError(f"by is {by!r}, but the keys of a group are {list(fit.group)}.")
    by = by or drawing.time_key([fit.group for fit in fits])
    places = np.array([drawing.as_number(fit.group.get(by or "")) for fit in fits])
    values = np.array([fit.parameters[name] for fit in fits])
    reach = 2 * np.array([fit.standard_errors[name] for fit in fits])
    astray = np.array([not fit.converged for fit in fits])
    ax = drawing.axes(ax, by or "", name)
    lower, upper = _scale_to(ax, values, reach)
    if np.isnan(places).any():
        places = np.arange(len(fits), dtype=float)
        ax.vlines(places, lower, upper, color=COLOURS[0], linewidth=1)
        ax.plot(places, values, "o", ms=4, color=COLOURS[0])
        ticks = range(0, len(fits), math.ceil(len(fits) / 20))
        labels = [literal(drawing.group_label(fits[i].group) or str(i + 1), 24) for i in ticks]
        ax.set_xticks(ticks, labels, rotation=45, ha="right", fontsize="small")
        ax.set_xlim(-0.5, len(fits) - 0.5)
    else:
        series = defaultdict(list)
        for row in np.argsort(places, kind="stable"):
            others = {key: value for key, value in fits[row].group.items() if key != by}
            series[drawing.group_label(others)].append(row)
        for rows, style in zip(series.values(), drawing.styles(list(series)), strict=True):
            marker = "o" if len(rows) < 30 else ""
            ax.plot(places[rows], values[rows], **{"linewidth": 1, **style}, marker=marker, ms=3)
            if len(series) <= len(COLOURS):
                shade = {"color": style["color"], "alpha": 0.18, "linewidth": 0}
                ax.fill_between(places[rows], lower[rows], upper[rows], **shade)
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if np.isfinite(values[astray]).any():
        ax.plot(places[astray], values[astray], "x", ms=4, color=INK, label="did not converge")
    drawing.legend(ax)
    return ax


def _scale_to(ax: Axes, values: mortkit.Array, reach: mortkit.Array) -> tuple[mortkit.Array, ...]:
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
