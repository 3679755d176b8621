"""What the plots share: axes, crude rates as points, and the numbers behind a fitted line.

A crude rate estimates the mean hazard over its interval of age, so that is what a line shows too.
Both are drawn at the middle of the interval, on a log scale.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import mortkit
from mortkit import Array, Curve, Evidence, Fit, MortkitError, Observations
from mortkit_workbench._presenting.lettering import NO_DEATHS, OPEN_GROUP, literal
from mortkit_workbench._presenting.palette import GREY, INK
from mortkit_workbench._studies.quiet import quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CURVE_STEPS = 200
# People's curves are drawn to this age in years, which hardly anyone passes.
OLDEST_AGE_DRAWN = 115.0
# Data in years that end between these ages are taken for people's.
HUMAN_LAST_AGES = (50, 150)
# Other curves run on to this multiple of the last age.
ANIMAL_REACH = 1.25


def axes(ax: Axes | None, x: str, y: str) -> Axes:
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 5), layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise MortkitError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    ax.set(xlabel=literal(x), ylabel=literal(y), axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#ebebeb", linewidth=0.7)
    return ax


def age_label(unit: str) -> str:
    return "age" if unit == "years" else f"age in {unit}"


def rate_axes(ax: Axes | None, unit: str) -> Axes:
    """Death rates by age, on a log scale that is labelled in decimals."""
    per = "" if unit == "years" else f" per {unit[:-1]}"
    ax = axes(ax, age_label(unit), f"death rate{per} (log scale)")
    ax.set_yscale("log")

    def between_powers(value: float, _: Any) -> str:
        """Ticks between the powers of ten are labelled only where few of those are in view."""
        low, high = ax.get_ylim()
        first_digit = _decimal(value).lstrip("0.")[:1]
        if high < 4 * low or (high < 60 * low and first_digit in "25"):
            return _decimal(value)
        return ""

    ax.yaxis.set_major_formatter(_decimal)
    ax.yaxis.set_minor_formatter(between_powers)
    return ax


def _decimal(value: float, _: Any = None) -> str:
    return np.format_float_positional(value, 12, trim="-")


def whole_numbers_along(ax: Axes) -> None:
    """Years have no halves."""
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)


def name_along(ax: Axes, labels: Sequence[str], most: int = 20) -> None:
    """Populations along the horizontal axis at 0, 1, 2 and so on, of which some are named."""
    ticks = range(0, len(labels), math.ceil(len(labels) / most))
    names = [literal(labels[row] or str(row + 1), 24) for row in ticks]
    ax.set_xticks(ticks, names, rotation=45, ha="right", fontsize="small")
    ax.set_xlim(-0.5, len(labels) - 0.5)


def as_fits(given: Any) -> list[Fit]:
    fits = list(given) if isinstance(given, Iterable) else [given]
    if not fits or not all(isinstance(fit, Fit) for fit in fits):
        raise MortkitError(f"This plot takes fits, or a Comparison; not {given!r:.60}.")
    if all(fit.error for fit in fits):
        raise MortkitError(f"There is nothing to plot. {fits[0]!r}")
    return fits


def evidence_of(subject: Any, data: Observations | None = None, ages: Any = None) -> Evidence:
    evidence = mortkit.diagnose(subject, data, ages=ages).evidence
    if evidence is None:
        raise MortkitError(f"There is nothing to plot. {subject!r}")
    return evidence


def shown_width(width: Array) -> Array:
    """An open interval is drawn as wide as the one before it."""
    return np.where(np.isinf(width), width[-2] if width.size > 1 else 1.0, width)


def draw_points(
    ax: Axes,
    age: Array,
    width: Array,
    rates: Array,
    color: str = INK,
    marker: str = "o",
    label: str = "data",
) -> None:
    """Crude rates, with a bar across each age group. A zero has no place on a log scale, and is
    marked at the foot."""
    is_open = np.isinf(width)
    width, positive = shown_width(width), (rates > 0) & np.isfinite(rates)
    middle, grouped = age + width / 2, positive & (width > 1)
    points: dict[str, Any] = {"color": color, "alpha": 0.75, "markeredgewidth": 0, "ls": ""}
    ax.plot(middle[positive], rates[positive], marker=marker, ms=4, label=literal(label), **points)
    ax.hlines(rates[grouped], age[grouped], (age + width)[grouped], color, alpha=0.5, lw=0.8)
    if (is_open := is_open & positive).any():
        # Its rate is that of all later ages, so it may stand well above the curve at its first.
        ax.plot(
            (age + width)[is_open], rates[is_open], marker=">", ms=5, label=OPEN_GROUP, **points
        )
    if (zero := rates == 0).any():
        # Each group has a row of marks of its own.
        earlier = sum(line.get_label() == NO_DEATHS for line in ax.lines)
        foot = np.full(zero.sum(), 0.015 + 0.025 * min(earlier, 3))
        points |= {"transform": ax.get_xaxis_transform(), "markeredgewidth": 0.9}
        ax.plot(middle[zero], foot, marker="|", ms=5, label=NO_DEATHS, **points)


def draw_points_and_curve(
    ax: Axes, evidence: Evidence, style: Mapping[str, Any]
) -> tuple[Array, Array]:
    """One of several populations, in its own colour. Returns the starts and ends of the steps."""
    draw_points(ax, evidence.age, evidence.width, evidence.observed_m, **style)
    start, end = steps_of(evidence)
    line = mean_hazard(evidence.curve, start, end)
    ax.plot((start + end) / 2, line, color=style["color"], linewidth=1.3)
    return start, end


def limit_rates(ax: Axes, observed: Array, fitted: Array) -> None:
    """To the data and the curve, since a component or a band may run off to nothing."""
    observed = observed[(observed > 0) & np.isfinite(observed)]
    rates = np.append(observed, fitted[(fitted > 0) & np.isfinite(fitted)])
    if not rates.size:
        return
    if observed.size:
        rates = np.clip(rates, observed.min() / 100, observed.max() * 100)
    margin = max((rates.max() / rates.min()) ** 0.08, 1.2)
    ax.set_ylim(rates.min() / margin**1.5, rates.max() * margin)


def steps_of(evidence: Evidence) -> tuple[Array, Array]:
    """The starts and ends of the data's intervals, with wide ones and gaps cut into years."""
    edges = np.append(evidence.age, evidence.age + shown_width(evidence.width))
    edges = np.unique(edges.round(9))
    step = max(1.0, (edges[-1] - edges[0]) // MAX_CURVE_STEPS)
    edges = np.concatenate(
        [
            np.linspace(start, end, math.ceil((end - start) / step - 1e-6) or 1, endpoint=False)
            for start, end in itertools.pairwise(edges)
        ]
        + [edges[-1:]]
    )
    return edges[:-1], edges[1:]


def draw_band(ax: Axes, fit: Fit, start: Array, end: Array, level: float, **style: Any) -> None:
    """The confidence band of the mean hazard, widened for overdispersion as the commands' intervals
    are. Some fitters give none, and none is drawn."""
    alive = np.isfinite(mean_hazard(fit.curve, start, end))
    start, end = start[alive], end[alive]
    with contextlib.suppress(MortkitError), quietly():
        band = mortkit.widened(fit).band("cumulative_hazard", end, start, level=level)
        ends = (np.clip(side / (end - start), 1e-30, 1e30) for side in (band.lower, band.upper))
        ax.fill_between((start + end) / 2, *ends, linewidth=0, **style)


def draw_tails(
    ax: Axes, seen: Sequence[Evidence], colours: Sequence[Any], marked: bool = True
) -> Array:
    """Each curve past the end of the data, where a life table or an annuity would use it.

    Returns the ages that bound the steps drawn.
    """
    last = max(steps_of(evidence)[1][-1] for evidence in seen)
    in_years = seen[0].curve.age_unit == "years"
    of_people = in_years and HUMAN_LAST_AGES[0] <= last <= HUMAN_LAST_AGES[1]
    oldest = OLDEST_AGE_DRAWN if of_people else ANIMAL_REACH * last
    if oldest <= last or (in_years and all(each.curve.law.ages[1] < last for each in seen)):
        return np.empty(0)
    # It begins with the data's last step, so that the two lines meet.
    joint = max(steps_of(evidence)[0][-1] for evidence in seen)
    steps = min(max(math.ceil(oldest - last), 8), MAX_CURVE_STEPS)
    edges = np.append(joint, np.linspace(last, oldest, steps + 1))
    (foot, top), highest = ax.get_ylim(), 0.0
    for evidence, colour in zip(seen, colours, strict=True):
        line = mean_hazard(evidence.curve, edges[:-1], edges[1:])
        ax.plot((edges[:-1] + edges[1:]) / 2, line, color=colour, linewidth=1, alpha=0.8)
        highest = np.fmax.reduce(line, initial=highest)
    if marked:
        _mark_beyond_data(ax, last, oldest)
    # Room for a likely tail, and not for one that runs away.
    ax.set_ylim(foot, max(top, min(1.3 * highest, 30 * top, max(3.0, top))))
    return edges


def _mark_beyond_data(ax: Axes, start: float, end: float) -> None:
    ax.axvspan(start, end, color=GREY, alpha=0.12, linewidth=0)
    # Upright, so that it fits however narrow the strip is.
    corner: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "ha": "right", "va": "bottom"}
    words: dict[str, Any] = {"color": "#666666", "fontsize": "small", "in_layout": False}
    ax.text(end, 0.02, "beyond the data", rotation=90, **corner, **words)


def mean_hazard(curve: Curve, start: Array, end: Array) -> Array:
    """What a crude rate estimates, and finite even where the hazard at birth is not."""
    try:
        with quietly():
            rates = curve.cumulative_hazard(end, start) / (end - start)
    except MortkitError:
        if start.size == 1:
            return np.array([np.nan])
        # The curve is no mortality somewhere, as in a gap of the data: draw the rest.
        halves = zip(np.array_split(start, 2), np.array_split(end, 2), strict=True)
        return np.concatenate([mean_hazard(curve, *half) for half in halves])
    return np.where(np.isfinite(rates) & (rates > 0), rates, np.nan)


def mean_parts(curve: Curve, start: Array, end: Array) -> dict[str, Array]:
    """The mean hazard of each of the law's components."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    # Integrated in the root of age, which tames a hazard that is infinite at birth.
    roots = (nodes + 1) / 2
    with quietly():
        parts = curve.hazard_parts(start[:, None] + (end - start)[:, None] * roots**2)
        means = {label: part @ (weights * roots) for label, part in parts.items()}
    return {label: np.where(mean > 0, mean, np.nan) for label, mean in means.items()}


def deviations(evidence: Evidence) -> tuple[Array, str]:
    """The residuals, positive where the curve is too low, and what to call them."""
    if evidence.has_counts:
        return evidence.z, "standardised residual"
    with np.errstate(all="ignore"):
        errors = np.log(evidence.observed_m / evidence.fitted_m)
    return np.where(np.isfinite(errors), errors, np.nan), "ln(observed/fitted)"
