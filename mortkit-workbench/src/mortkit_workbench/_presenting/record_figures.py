"""Whole figures of individual lives: crude rates and survival, effects, and the oldest ages.

Most have two panels, as papers on survival do: death rates on a log scale, which show the shape of
the hazard, and the share still alive, which shows what that shape adds up to.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Array, Fit, MortkitError
from mortkit_workbench._presenting import drawing, lettering, palette
from mortkit_workbench._presenting.canvas import (
    FULL_WIDTH,
    grid_shape,
    new_figure,
    panel_title,
    titled,
)
from mortkit_workbench._presenting.lettering import literal
from mortkit_workbench._presenting.palette import GREY, INK
from mortkit_workbench._presenting.plots.rates import rates
from mortkit_workbench._reading.groups import shared_keys
from mortkit_workbench._reading.records.plugin import records_plugin
from mortkit_workbench._studies import crude
from mortkit_workbench._studies.effect_groups import EffectGroup, band, effect_groups
from mortkit_workbench._studies.quiet import quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from mortkit_records import Effects, Oldest, Records

# The points and intervals of more groups than this cannot be told apart in one panel.
MAX_GROUPS_OVERLAID = 4
MAX_GROUPS_DRAWN = 24
CURVE_POINTS = 200
MAX_THRESHOLDS = 12
# With fewer deaths above a threshold, its estimates are too vague to draw.
MIN_DEATHS_ABOVE = 20


def survival_against_fit(
    lives: Records, fit: Fit, ax: Axes, *, by_cell: bool = False, label: str = ""
) -> Axes:
    """The share alive among the records, and that of the fitted curve."""
    first, end = fit.curve.fitted_ages or (0.0, float(lives.exit.max()))
    start = crude.steady_start(lives, first)
    _survival_axes(ax, start, lives.age_unit)
    seen = crude.survival(lives, start, end, by_cell=by_cell)
    name = (
        "Kaplan-Meier, with its 95% interval" if seen.interval else "survivors of the crude rates"
    )
    _draw_survival(ax, seen, INK, name, interval=True, dotted=by_cell)
    ages = np.linspace(start, end, CURVE_POINTS)
    with quietly(), contextlib.suppress(MortkitError):
        colour, label = palette.colour_of(fit.group), literal(label or fit.law.label)
        ax.plot(ages, fit.curve.survival(ages, start), color=colour, label=label)
    return ax


def _survival_axes(ax: Axes, start: float, unit: str) -> None:
    whose = "" if start == 0 else f" from age {start:.3g}"
    drawing.axes(ax, drawing.age_label(unit), f"share surviving{whose}").set_ylim(-0.02, 1.02)


def _draw_survival(
    ax: Axes, seen: crude.Survival, colour: str, label: str, *, interval: bool, dotted: bool = False
) -> None:
    style: dict[str, Any] = {"linewidth": 1, "drawstyle": "steps-post" if seen.stepped else None}
    if dotted or seen.interval is None:
        style = {"marker": "o", "ms": 3.2, "ls": "", "markeredgewidth": 0, "alpha": 0.75}
    ax.plot(seen.age, seen.share, color=colour, label=label, **style)
    if interval and seen.interval:
        shade: dict[str, Any] = {"step": "post" if seen.stepped else None, "alpha": 0.16, "lw": 0}
        ax.fill_between(seen.age, *seen.interval, color=colour, **shade)


def lives_figure(populations: Sequence[Records], fits: Sequence[Fit], level: float) -> Figure:
    """For each population a row: its rates, and its survival, both against the fitted law."""
    pairs = [pair for pair in zip(populations, fits, strict=True) if not pair[1].error]
    groups = [fit.group for _, fit in pairs]
    title = titled(f"The fit of {pairs[0][1].law.label}", shared_keys(groups))
    figure = new_figure(0.4 + 3.5 * len(pairs), title, FULL_WIDTH)
    panels = figure.subplots(len(pairs), 2, squeeze=False)
    labels = palette.distinct_labels(groups)
    for (lives, fit), (left, right), label in zip(pairs, panels, labels, strict=True):
        rates(fit, level=level, legend=False, ax=left)
        survival_against_fit(lives, fit, right)
        if len(pairs) > 1:
            panel_title(left, label, 2)
    lettering.legend_below(figure)
    return figure


def exposure_figure(populations: Sequence[Records], width: float | None = None) -> Figure:
    """Crude rates in cells of this width, and survival, with intervals if the groups are few."""
    groups, unit = [lives.group for lives in populations], populations[0].age_unit
    # The exposure of a register is imputed, and Poisson's intervals on it would be far too narrow.
    exact = all(lives.is_complete for lives in populations)
    with_intervals = exact and len(populations) <= MAX_GROUPS_OVERLAID
    title = titled("Crude death rates and survival", shared_keys(groups))
    if populations[0].amount is not None:
        title += ", by amounts"
    figure = new_figure(
        4.2, f"{title}, with 95% confidence intervals" if with_intervals else title, FULL_WIDTH
    )
    left, right = figure.subplots(1, 2)
    drawing.rate_axes(left, unit)
    starts = [crude.steady_start(lives, -math.inf) for lives in populations]
    start = max(starts)
    _survival_axes(right, start, unit)
    observed = []
    for lives, style in zip(populations, palette.styles(groups), strict=True):
        table = lives.observations(width=width)
        age, widths, crude_rates = crude.crude_rates(table)
        drawing.draw_points(left, age, widths, crude_rates, **style)
        observed.append(crude_rates)
        if with_intervals:
            died = crude_rates > 0
            lower, upper = (end[died] for end in crude.rate_intervals(table))
            left.vlines((age + widths / 2)[died], lower, upper, style["color"], lw=0.8, alpha=0.45)
        if lives.exit.max() > start:
            seen = crude.survival(lives, start, math.inf)
            _draw_survival(right, seen, style["color"], "", interval=with_intervals)
    drawing.limit_rates(left, np.concatenate(observed), np.empty(0))
    lettering.legend_below(figure)
    return figure


def effects_figure(
    results: Sequence[Effects],
    data: Sequence[Any] = (),
    profiles: Sequence[Mapping[str, Any]] = (),
) -> Figure:
    """The crude rates, fitted hazard, confidence bands and survival of each group or profile.

    `data` has what each of the results was fitted to. A few groups share two panels. Of more, each
    has a panel for its rates, and the survival of all is in the last.
    """
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    given = data or [None] * len(results)
    grouped = [effect_groups(*pair, profiles) for pair in zip(results, given, strict=True)]
    shapes = [grid_shape(_panels_for(groups)) for groups in grouped]
    heights = [4.2 if rows == 1 else 2.7 * rows for rows, _ in shapes]
    figure = new_figure(sum(heights), _effects_title(results, grouped), FULL_WIDTH)
    parts = figure.subfigures(len(results), squeeze=False, height_ratios=heights)[:, 0]
    for found, groups, shape, part in zip(results, grouped, shapes, parts, strict=True):
        axes = [part.add_subplot(*shape, place) for place in range(1, _panels_for(groups))]
        # Survival takes what is left of the last row.
        axes.append(part.add_subplot(*shape, (len(axes) + 1, math.prod(shape))))
        _draw_effects(found, groups[:MAX_GROUPS_DRAWN], axes, shape[1])
        if len(results) > 1:
            panel_title(axes[-1], palette.group_label(found.group), shape[1])
    key: list[Any] = [Line2D([], [], color=GREY, linewidth=1.6, label="fitted")]
    shade = f"{100 * results[0].level:g}% confidence band"
    key.append(Patch(color=GREY, alpha=0.3, linewidth=0, label=shade))
    if data:
        key.insert(0, Line2D([], [], color=GREY, marker="o", ms=4, ls="", label="observed"))
    lettering.legend_below(figure, extra=key)
    return figure


def _panels_for(groups: Sequence[EffectGroup]) -> int:
    return 2 if len(groups) <= MAX_GROUPS_OVERLAID else min(len(groups), MAX_GROUPS_DRAWN) + 1


def _effects_title(results: Sequence[Effects], grouped: Sequence[Sequence[EffectGroup]]) -> str:
    found, groups = results[0], grouped[0]
    title = f"Mortality by {' and '.join(found.levels)}, with the law {found.law.label}"
    title = titled(title, shared_keys([one.group for one in results]))
    effects = found.to_dict()
    if len(results) == 1 and effects["on"] == ["hazard"] and effects["per"] == [1]:
        name, ratio, lower, upper = (effects[k][0] for k in ("effect", "ratio", "lower", "upper"))
        interval = f"{100 * found.level:g}% CI {lower:#.3g} to {upper:#.3g}"
        title += f"\nHazard ratio for {name}: {ratio:#.3g} ({interval})"
    if held := [key for key in groups[0].profile if key not in groups[0].name]:
        title += f"\nCurves are at each group's median {' and '.join(held)}"
    if len(groups) > MAX_GROUPS_DRAWN:
        title += f"\nThe first {MAX_GROUPS_DRAWN} of {len(groups)} groups are drawn"
    return title


def _draw_effects(
    found: Effects, groups: Sequence[EffectGroup], axes: Sequence[Axes], columns: int
) -> None:
    *rate_panels, survival_panel = axes
    first, end = found.fitted_ages
    starts = [crude.steady_start(one, first) for group in groups for one in group.populations]
    start = max((age for age in starts if age < end), default=first)
    _survival_axes(survival_panel, start, found.age_unit)
    names = [{**found.group, **group.name} for group in groups]
    labels, drawn = palette.distinct_labels(names), []
    for place, (group, style) in enumerate(zip(groups, palette.styles(names), strict=True)):
        ax = drawing.rate_axes(rate_panels[place % len(rate_panels)], found.age_unit)
        drawn.append(_draw_group_rates(ax, found, group, style))
        _draw_group_survival(survival_panel, found, group, style["color"], start)
        if len(rate_panels) > 1:
            panel_title(ax, labels[place], columns)
    observed, fitted = (np.concatenate(column) for column in zip(*drawn, strict=True))
    for ax in rate_panels:
        drawing.limit_rates(ax, observed, fitted)


def _draw_group_rates(
    ax: Axes, found: Effects, group: EffectGroup, style: Mapping[str, Any]
) -> tuple[Array, Array]:
    """Returns the crude rates and the fitted ones that were drawn."""
    (first, end), colour, marker = found.fitted_ages, style["color"], style["marker"]
    observed, last_seen = [np.empty(0)], []
    for population in group.populations:
        age, width, crude_rates = crude.crude_rates(crude.by_age(population))
        cells = (age >= first) & (age < end) & np.isfinite(width)
        drawing.draw_points(ax, age[cells], width[cells], crude_rates[cells], colour, marker, "")
        observed.append(crude_rates[cells])
        last_seen += (age + width)[cells & ~np.isnan(crude_rates)].tolist()
    # A group's hazard is not drawn on past the last age at which any of it was alive.
    edges = np.linspace(first, max(last_seen, default=end), CURVE_POINTS)
    starts, ends = edges[:-1], edges[1:]
    hazard, lower, upper = band(
        found, group.profile, lambda c: drawing.mean_hazard(c, starts, ends)
    )
    ax.plot((starts + ends) / 2, hazard, color=colour, linewidth=1.6)
    ax.fill_between((starts + ends) / 2, lower, upper, color=colour, alpha=0.22, linewidth=0)
    ax.plot([], [], ms=4, **{**style, "label": literal(style["label"])})  # for the legend
    return np.concatenate(observed), hazard


def _draw_group_survival(
    ax: Axes, found: Effects, group: EffectGroup, colour: str, start: float
) -> None:
    end = found.fitted_ages[1]
    for population in group.populations:
        # A group that was all gone before the common start has nothing to show.
        with contextlib.suppress(MortkitError):
            _draw_survival(ax, crude.survival(population, start, end), colour, "", interval=False)
    ages = np.linspace(start, end, CURVE_POINTS)
    with contextlib.suppress(MortkitError):
        hazards = band(found, group.profile, lambda curve: curve.cumulative_hazard(ages, start))
        share, upper, lower = (np.exp(-hazard) for hazard in hazards)
        ax.plot(ages, share, color=colour, linewidth=1.6)
        ax.fill_between(ages, lower, upper, color=colour, alpha=0.22, linewidth=0)


def thresholds_figure(populations: Sequence[Records], first: float, level: float) -> Figure:
    """How the answers change with the threshold, from `first` up to where few deaths are left."""
    groups, unit = [lives.group for lives in populations], populations[0].age_unit
    title = titled("Estimates above each threshold", shared_keys(groups))
    figure = new_figure(3.8, f"{title}, with {100 * level:g}% confidence intervals", FULL_WIDTH)
    reach = NormalDist().inv_cdf((1 + level) / 2)
    panels: dict[str, Callable[[Oldest], tuple[float, float]]] = {
        f"Hazard per {unit[:-1]}, if it is a plateau": _plateau,
        "Gompertz's slope b: 0 on a plateau": lambda found: _estimate(found.gompertz, "b"),
        "Pareto's shape: below 0 if life has a limit": lambda found: _estimate(
            found.pareto, "shape"
        ),
    }
    across = f"threshold {drawing.age_label(unit)}"
    axes = [drawing.axes(ax, across, "") for ax in figure.subplots(1, len(panels))]
    for row, (lives, style) in enumerate(zip(populations, palette.styles(groups), strict=True)):
        found = _over_thresholds(lives, first)
        ages = np.array([one.above for one in found])
        # Side by side at each threshold, so that no interval hides another.
        ages += 0.12 * (row - (len(groups) - 1) / 2) * (np.ptp(ages) / max(ages.size - 1, 1))
        style["label"] = literal(style["label"])
        for ax, estimate in zip(axes, panels.values(), strict=True):
            value, error = np.array([estimate(one) for one in found]).T
            ax.errorbar(ages, value, reach * error, ls="", ms=4, **style)
    for ax, heading in zip(axes, panels, strict=True):
        panel_title(ax, heading, len(panels))
    for ax in axes[1:]:
        ax.axhline(0, color=INK, linewidth=0.8)
    lettering.legend_below(figure)
    return figure


def _over_thresholds(lives: Records, first: float) -> list[Oldest]:
    oldest = records_plugin("This plots individual records").oldest
    table = lives.by_lives().observations()
    assert table.deaths is not None
    later: Array = np.cumsum(table.deaths[::-1])[::-1]
    ages = table.age[(table.age > first) & (later >= MIN_DEATHS_ABOVE)]
    stride = math.ceil(ages.size / MAX_THRESHOLDS) or 1
    return [oldest(lives, age) for age in (first, *ages[stride - 1 :: stride])]


def _plateau(found: Oldest) -> tuple[float, float]:
    """The constant hazard is one over the exponential's scale. Its error is the delta method's."""
    scale, error = _estimate(found.exponential, "scale")
    return 1 / scale, error / scale**2


def _estimate(fit: Any, name: str) -> tuple[float, float]:
    return fit.parameters[name], fit.standard_errors[name]
