"""Several laws on one population: their curves, their errors, and the ages at which each fails."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from mortkit import Comparison, Evidence, Fit, MortkitError
from mortkit_workbench._presenting import drawing, lettering, palette
from mortkit_workbench._presenting.lettering import literal
from mortkit_workbench._presenting.palette import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Laws with more than this many times the least error would squeeze the others together.
MAX_ERROR_RATIO = 2.5


def laws(
    fits: Iterable[Fit], *, most: int = 5, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Several fits to one population, over its data.

    Parameters
    ----------
    fits : Comparison or iterable of Fit
        In a Comparison, laws that give one curve take one line.
    most : int
        How many to draw, from the first.
    legend : bool
        Whether to draw one. It is placed where it hides nothing.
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
    ax = drawing.rate_axes(ax, shown[0].data.age_unit)
    drawing.draw_points(ax, widest.age, widest.width, widest.observed_m)
    colours = palette.colours_in_order(len(shown))
    # Dashed after the first, so that laws which agree do not hide one another.
    dashes = itertools.chain(["-"], itertools.cycle(["--", "-.", ":"]))
    for evidence, colour, dash in zip(seen, colours, dashes, strict=False):
        start, end = drawing.steps_of(evidence)
        line, name = drawing.mean_hazard(evidence.curve, start, end), evidence.curve.law.label
        label = literal(names.get(name, name))
        ax.plot((start + end) / 2, line, dash, linewidth=1.4, color=colour, label=label)
    drawing.limit_rates(ax, widest.observed_m, widest.fitted_m)
    drawing.draw_tails(ax, seen, colours)
    if legend:
        lettering.legend(ax)
    return ax


def errors(comparison: Comparison, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Error against the number of parameters. The line joins the least error at each size.

    Parameters
    ----------
    comparison : Comparison
    legend : bool
        Whether to draw one. It is placed where it hides nothing.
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
    ax = drawing.axes(ax, "number of parameters", "relative error")
    if not known.any():
        return ax
    top = max(MAX_ERROR_RATIO * error.min(), np.median(error), error[0])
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
    if legend:
        lettering.legend(ax)
    # The best law is named first, and then those on the line, since not all names have room.
    order = sorted(range(law.size), key=lambda row: (row > 0, not on_line[row], not unbeaten[row]))
    colours = np.where(unbeaten, COLOURS[0], "#666666")
    lettering.label_points(ax, [(size[i], height[i], law[i], colours[i]) for i in order])
    return ax


def residual_map(comparison: Comparison, ax: Axes | None) -> Axes:
    """A row for each curve, the best first."""
    drawing.as_fits(comparison)
    names = _names_of_curves(comparison)
    found = [tests.evidence for tests in comparison.diagnoses if tests.evidence]
    seen = [evidence for evidence in found if evidence.curve.law.label in names]
    # Scaled by the best law, or on a large population every cell would be at full colour.
    ax = draw_residual_rows(ax, seen, scaled_by=seen[:1])
    labels = [literal(names[evidence.curve.law.label], 40) for evidence in seen]
    ax.set_yticks(range(len(seen)), labels, fontsize="small")
    return ax


def draw_residual_rows(
    ax: Axes | None, seen: Sequence[Evidence], scaled_by: Sequence[Evidence]
) -> Axes:
    """Residuals as colours, by age, with a row for each fit. Grey marks an age with no data."""
    spans = [
        (one.age.round(9), (one.age + drawing.shown_width(one.width)).round(9)) for one in seen
    ]
    edges = np.unique(np.concatenate([ages for span in spans for ages in span]))
    cells = np.full((len(seen), edges.size - 1), np.nan)
    for row, evidence, (start, end) in zip(cells, seen, spans, strict=True):
        own = np.searchsorted(start, edges[:-1], side="right") - 1
        covered = (own >= 0) & (edges[:-1] < end[own])
        row[covered] = drawing.deviations(evidence)[0][own[covered]]
    typical = np.concatenate([drawing.deviations(evidence)[0] for evidence in scaled_by])
    reach = np.fmax(3 * math.sqrt(np.nanmean(typical**2)), 4 if seen[0].has_counts else 0.01)
    ax = drawing.axes(ax, drawing.age_label(seen[0].curve.age_unit), "")
    rows = np.arange(len(seen) + 1) - 0.5
    # Purple and green, since blue and red are the sexes.
    mesh = ax.pcolormesh(edges, rows, cells, cmap="PRGn_r", vmin=-reach, vmax=reach)
    mesh.set_rasterized(True)
    ax.set(ylim=(rows[-1], rows[0]), facecolor="#bbbbbb")
    ax.grid(visible=False)
    bar = ax.figure.colorbar(mesh, ax=ax, extend="both", aspect=30, pad=0.02, fraction=0.04)
    bar.set_label(f"{drawing.deviations(seen[0])[1]}\n(above 0: curve too low)", fontsize="small")
    return ax


def _names_of_curves(comparison: Comparison) -> dict[str, str]:
    """One entry for each curve, under the first of the laws that give it."""
    names = {}
    for first, *others in comparison.distinct:
        name = first.law.label
        names[name] = f"{name} (and {len(others)} more)" if others else name
    return names
