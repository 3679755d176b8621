"""Pictures of individual lives: survivors against a law, effects, and the oldest ages."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Array, Fit, MortkitError
from mortkit_workbench._presenting import drawing, plots
from mortkit_workbench._presenting.figures import new_figure
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.records.plugin import records_plugin
from mortkit_workbench._studies.quiet import quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from mortkit_records import Effects, Oldest, Records

MOST_PANELS = 6
_MOST_STEPS, _MOST_THRESHOLDS, _LEAST_DEATHS, _Z_95 = 2000, 12, 20, 1.96


def kaplan_meier(
    lives: Records,
    fit: Fit | None = None,
    *,
    start: float | None = None,
    by_cell: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Kaplan-Meier survivors with their 95% limits, against a fitted law.

    Kaplan-Meier is wrong for a register, or for deaths within intervals. For those the points are
    the survivors of the table by age, which allows for both.

    Parameters
    ----------
    lives : Records
    fit : Fit, optional
    start : float, optional
        By default the first fitted age, or later if too few are at risk there.
    by_cell : bool
        Draw the survivors only at the ends of the cells of age, so that no one's death shows.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes
    """
    table = lives.observations()
    edges = np.append(table.age, table.age[-1] + table.width[-1])
    first, end = (fit and fit.curve.fitted_ages) or (edges[0], edges[-1])
    if lives.is_complete:
        estimate = records_plugin("This plots individual records").kaplan_meier
        with quietly():
            if start is None:
                start = max(first, lives.entry.min())
                steady = estimate(lives, start).steady_from
                start = start if steady <= start else edges[np.searchsorted(edges, steady)]
            seen = estimate(lives, start)
        ax = _survivor_axes(ax, start, lives.age_unit)
        coarse = by_cell or seen.age.size > _MOST_STEPS
        ages = (edges if by_cell else np.linspace(start, end, _MOST_STEPS)) if coarse else seen.age
        ages = np.append(start, ages[(ages > start) & (ages <= min(end, seen.end))])
        step = np.searchsorted(seen.age, ages, side="right")
        middle, low, high = (np.append(1.0, s)[step] for s in (seen.survivors, *seen.limits()))
        style: dict[str, Any] = (
            {"marker": "o", "ms": 3, "ls": ""} if by_cell else {"ds": "steps-post"}
        )
        ax.plot(
            ages, middle, color=drawing.INK, lw=1, label="Kaplan-Meier, with 95% limits", **style
        )
        ax.fill_between(ages, low, high, step=None if coarse else "post", color="#dddddd", lw=0)
    else:
        assert table.deaths is not None
        assert table.exposure is not None
        cells = (table.age >= (first if start is None else start)) & (table.age < end)
        with np.errstate(all="ignore"):
            spent = np.nan_to_num(table.deaths / table.exposure * table.width)[cells]
        start = max(table.age[cells][0], lives.entry.min())
        spent[0] *= 1 - (start - table.age[cells][0]) / table.width[0]
        ax = _survivor_axes(ax, start, lives.age_unit)
        ages, alive = edges[1:][cells], np.exp(-np.cumsum(spent))
        ax.plot(ages, alive, "o", ms=3, color=drawing.INK, label="estimated from the table by age")
    if fit is not None:
        ages = np.linspace(start, end, 300)
        with quietly(), contextlib.suppress(MortkitError):
            label = drawing.literal(fit.law.label)
            ax.plot(ages, fit.curve.survival(ages, start), color=drawing.COLOURS[0], label=label)
    drawing.legend(ax)
    return ax


def _survivor_axes(ax: Axes | None, start: float, unit: str) -> Axes:
    ax = drawing.axes(ax, _age_label(unit), f"share alive, of those at {start:.4g}")
    ax.set_ylim(-0.02, 1.02)
    return ax


def _age_label(unit: str, what: str = "age") -> str:
    return what if unit == "years" else f"{what} ({unit})"


def lives_figure(populations: Sequence[Records], fits: Sequence[Fit]) -> Figure:
    """For each population a row: its rates, and its survivors, both against the fitted law."""
    pairs = [pair for pair in zip(populations, fits, strict=True) if not pair[1].error]
    figure = new_figure(0.6 + 3.8 * len(pairs), width=12)
    for (lives, fit), (left, right) in zip(
        pairs, figure.subplots(len(pairs), 2, squeeze=False), strict=True
    ):
        title = ", ".join(filter(None, [fit.law.label, drawing.group_label(fit.group)]))
        plots.rates(fit, ax=left).set_title(drawing.literal(title), fontsize=11, loc="left")
        kaplan_meier(lives, fit, ax=right)
    return figure


def survivors_figure(populations: Sequence[Records]) -> Figure:
    if len(populations) > MOST_PANELS:
        raise MortkitError(f"--plot draws up to {MOST_PANELS} groups. Select some, with --where.")
    figure = new_figure(0.6 + 3.8 * len(populations))
    for lives, (ax,) in zip(
        populations, figure.subplots(len(populations), squeeze=False), strict=True
    ):
        title = drawing.literal(drawing.group_label(lives.group))
        kaplan_meier(lives, ax=ax).set_title(title, fontsize=11, loc="left")
    return figure


def effects_figure(results: Sequence[Effects], profiles: Sequence[Mapping[str, Any]]) -> Figure:
    """The hazard of each profile; by default, of each combination of levels."""
    figure = new_figure(0.6 + 4.4 * len(results))
    for found, (ax,) in zip(results, figure.subplots(len(results), squeeze=False), strict=True):
        levels = {name: own or (found.reference[name],) for name, own in found.levels.items()}
        usual = (dict(zip(levels, row, strict=True)) for row in itertools.product(*levels.values()))
        shown = list(profiles or itertools.islice(usual, 40))
        labels = [group_text(one) for one in shown]
        edges = np.linspace(*found.fitted_ages, 200)
        drawing.axes(ax, _age_label(found.age_unit), "hazard").set_yscale("log")
        for profile, style in zip(shown, drawing.styles(labels), strict=True):
            rates = drawing.mean_hazard(found.curve(profile), edges[:-1], edges[1:])
            ax.plot((edges[:-1] + edges[1:]) / 2, rates, **style)
        title = ", ".join(filter(None, [found.law.label, drawing.group_label(found.group)]))
        ax.set_title(drawing.literal(title), fontsize=11, loc="left")
        drawing.legend(ax)
    return figure


def thresholds_figure(populations: Sequence[Records], first: float) -> Figure:
    """How the answers change with the threshold, from `first` up to where few deaths are left."""
    figure = new_figure(4.2, "Estimates above each threshold, with 95% limits", 12)
    unit = populations[0].age_unit
    panels: Sequence[tuple[str, Callable[[Oldest], tuple[float, float]]]] = (
        (f"plateau: hazard a {unit[:-1]}", _plateau),
        ("Gompertz's slope b (0 on a plateau)", lambda found: _estimate(found.gompertz, "b")),
        (
            "Pareto's shape (below 0 if life has a limit)",
            lambda found: _estimate(found.pareto, "shape"),
        ),
    )
    axes = [drawing.axes(ax, _age_label(unit, "threshold"), "") for ax in figure.subplots(1, 3)]
    labels = [drawing.group_label(lives.group) for lives in populations]
    for row, (lives, style) in enumerate(zip(populations, drawing.styles(labels), strict=True)):
        found = _over_thresholds(lives, first)
        ages = np.array([one.above for one in found])
        ages += 0.12 * (row - (len(labels) - 1) / 2) * (np.ptp(ages) / max(ages.size - 1, 1))
        for ax, (title, figures) in zip(axes, panels, strict=True):
            value, error = np.array([figures(one) for one in found]).T
            ax.errorbar(ages, value, _Z_95 * error, fmt="o", ms=4, **style)
            ax.set_title(title, fontsize=10)
    for ax in axes[1:]:
        ax.axhline(0, color=drawing.INK, linewidth=0.8)
    drawing.legend(axes[0])
    return figure


def _over_thresholds(lives: Records, first: float) -> list[Oldest]:
    oldest = records_plugin("This plots individual records").oldest
    table = lives.by_lives().observations()
    assert table.deaths is not None
    later: Array = np.cumsum(table.deaths[::-1])[::-1]
    ages = table.age[(table.age > first) & (later >= _LEAST_DEATHS)]
    stride = math.ceil(ages.size / _MOST_THRESHOLDS) or 1
    return [oldest(lives, age) for age in (first, *ages[stride - 1 :: stride])]


def _plateau(found: Oldest) -> tuple[float, float]:
    scale, error = _estimate(found.exponential, "scale")
    return 1 / scale, error / scale**2


def _estimate(fit: Any, name: str) -> tuple[float, float]:
    return fit.parameters[name], fit.standard_errors[name]
