"""What the plots share: axes, colours, labels, and the numbers behind a line."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import mortkit
from mortkit import Array, Curve, Evidence, Fit, MortkitError, Observations
from mortkit_workbench._studies.quiet import quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#8c6d31")
INK, GREY = "#222222", "#8a8a8a"
_LONGEST_LABEL = 60
# A curve is drawn in about this many steps at most, and for people up to this age.
_MOST_STEPS, _OLDEST_DRAWN = 200, 115.0
_LEADING_NUMBER = re.compile(r"\d+(\.\d+)?")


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


def literal(text: str, longest: int = _LONGEST_LABEL) -> str:
    """Text as it stands: matplotlib reads $…$ as mathematics, and hides a label that begins _."""
    text = "".join(c if c.isprintable() else " " for c in text)
    text = text if len(text) <= longest else text[: longest - 1] + "…"
    return (" " * text.startswith("_") + text).replace("$", r"\$")


def group_label(group: Mapping[str, Any]) -> str:
    return ", ".join(map(str, group.values()))


def legend(ax: Axes, **keywords: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.85, edgecolor="none", **keywords)


def styles(labels: Sequence[str]) -> Iterator[dict[str, Any]]:
    """A colour and a label for each line. Many are shaded in order, and only a few are named."""
    from matplotlib import colormaps

    named = np.linspace(0, len(labels) - 1, 5).round()
    for row, label in enumerate(labels):
        if len(labels) <= len(COLOURS):
            yield {"color": COLOURS[row], "label": literal(label)}
        else:
            shade = colormaps["viridis"](0.9 * row / (len(labels) - 1))
            yield {"color": shade, "linewidth": 0.7, "label": literal(label) * (row in named)}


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


def crude_rates(data: Observations) -> tuple[Array, Array, Array]:
    """Ages, widths and central rates. From q, the hazard is taken as constant in each interval."""
    with np.errstate(all="ignore"):
        if data.measure in ("lx", "dx"):
            table = mortkit.life_table(data)
            return table.age, table.width, table.mx
        rates = getattr(data, data.measure)
        rates = rates if data.deaths is None else data.deaths / rates
        if data.measure not in ("exposure", "mx"):
            rates = -np.log1p(-rates) / data.width
    return data.age, data.width, rates


def draw_points(ax: Axes, age: Array, width: Array, rates: Array) -> None:
    """Crude rates on a log scale, where a zero has no place and is marked at the foot."""
    width, positive = shown_width(width), (rates > 0) & np.isfinite(rates)
    middle, wide = age + width / 2, positive & (width > 1)
    ax.set_yscale("log")
    ax.plot(middle[positive], rates[positive], "o", ms=3, color=INK, alpha=0.75, label="data")
    ax.hlines(rates[wide], age[wide], (age + width)[wide], color=INK, alpha=0.5, linewidth=0.8)
    if (zero := rates == 0).any():
        foot: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "color": GREY,
            "label": "no deaths",
        }
        ax.plot(middle[zero], np.full(zero.sum(), 0.015), "v", ms=3.5, **foot)
    ax.yaxis.set_major_formatter(_decimal)
    # Ticks between the powers of ten are labelled only where few of those are in view.
    ax.yaxis.set_minor_formatter(
        lambda value, _: _decimal(value) * int(ax.get_ylim()[1] < 12 * ax.get_ylim()[0])
    )


def _decimal(value: float, _: Any = None) -> str:
    return np.format_float_positional(value, 12, trim="-")


def limit_rates(ax: Axes, evidence: Evidence) -> None:
    """To the data and the curve, since a component or a band may run off to nothing."""
    rates = np.append(evidence.observed_m, evidence.fitted_m)
    seen = evidence.observed_m[(evidence.observed_m > 0) & np.isfinite(evidence.observed_m)]
    rates = rates[(rates > 0) & np.isfinite(rates)]
    if seen.size:
        rates = np.clip(rates, seen.min() / 100, seen.max() * 100)
    margin = max((rates.max() / rates.min()) ** 0.08, 1.2)
    ax.set_ylim(rates.min() / margin**1.5, rates.max() * margin)


def steps_of(evidence: Evidence) -> tuple[Array, Array]:
    """The starts and ends of the data's intervals, with wide ones and gaps cut into years."""
    edges = np.append(evidence.age, evidence.age + shown_width(evidence.width))
    edges = np.unique(edges.round(9))
    step = max(1.0, (edges[-1] - edges[0]) // _MOST_STEPS)
    edges = np.concatenate(
        [
            np.linspace(start, end, math.ceil((end - start) / step - 1e-6) or 1, endpoint=False)
            for start, end in itertools.pairwise(edges)
        ]
        + [edges[-1:]]
    )
    return edges[:-1], edges[1:]


def draw_band(ax: Axes, fit: Fit, start: Array, end: Array, level: float, **style: Any) -> None:
    """Limits for the mean hazard over each step. Some fitters give none, and none is drawn."""
    alive = np.isfinite(mean_hazard(fit.curve, start, end))
    start, end = start[alive], end[alive]
    with contextlib.suppress(MortkitError), quietly():
        band = fit.band("cumulative_hazard", end, start, level=level)
        ends = (np.clip(side / (end - start), 1e-30, 1e30) for side in (band.lower, band.upper))
        ax.fill_between((start + end) / 2, *ends, color=COLOURS[0], linewidth=0, **style)


def draw_tails(ax: Axes, seen: Sequence[Evidence], colours: Sequence[Any]) -> Array:
    """Each curve past the end of the data, where a life table or an annuity would use it.

    Returns the ages that bound the steps drawn.
    """
    last = max(steps_of(evidence)[1][-1] for evidence in seen)
    in_years = seen[0].curve.age_unit == "years"
    oldest = _OLDEST_DRAWN if in_years and 50 <= last <= 150 else 1.25 * last
    if oldest <= last or (in_years and all(each.curve.law.ages[1] < last for each in seen)):
        return np.empty(0)
    edges = np.linspace(
        last - min(1.0, (oldest - last) / 8), oldest, min(math.ceil(oldest - last) + 2, _MOST_STEPS)
    )
    (foot, top), highest = ax.get_ylim(), 0.0
    for evidence, colour in zip(seen, colours, strict=True):
        line = mean_hazard(evidence.curve, edges[:-1], edges[1:])
        ax.plot((edges[:-1] + edges[1:]) / 2, line, color=colour, linewidth=1, alpha=0.8)
        highest = np.fmax.reduce(line, initial=highest)
    ax.axvspan(last, oldest, color=GREY, alpha=0.1, linewidth=0)
    place: dict[str, Any] = {
        "transform": ax.get_xaxis_transform(),
        "ha": "right",
        "in_layout": False,
    }
    ax.text(oldest, 0.02, "beyond the data ", color=GREY, fontsize="small", **place)
    # Room for a likely tail, and not for one that runs away.
    ax.set_ylim(foot, max(top, min(1.3 * highest, 30 * top, max(3.0, top))))
    return edges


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
    nodes, weights = np.polynomial.legendre.leggauss(6)
    # Integrated in the root of age, which tames a hazard that is infinite at birth.
    roots = (nodes + 1) / 2
    with quietly():
        parts = curve.hazard_parts(start[:, None] + (end - start)[:, None] * roots**2)
        means = {label: part @ (weights * roots) for label, part in parts.items()}
    return {label: np.where(mean > 0, mean, np.nan) for label, mean in means.items()}


def deviations(evidence: Evidence) -> tuple[Array, str]:
    if evidence.has_counts:
        return evidence.z, "(actual − expected)/√variance"
    with np.errstate(all="ignore"):
        errors = np.log(evidence.observed_m / evidence.fitted_m)
    return np.where(np.isfinite(errors), errors, np.nan), "ln(observed/fitted)"


def as_number(label: Any) -> float:
    """A group's label as a place on an axis. A period such as '1950-1954' goes by its start."""
    if isinstance(label, int | float | np.number):
        return float(label)
    match = _LEADING_NUMBER.match(str(label))
    return float(match[0]) if match else math.nan


def time_key(groups: Sequence[Mapping[str, Any]]) -> str | None:
    """The key, usually the year, along which these populations form series."""
    counts = {}
    for key in groups[0]:
        places = [as_number(group.get(key)) for group in groups]
        if all(map(math.isfinite, places)) and len(set(places)) > 1:
            counts[key] = len(set(places))
    return "year" if "year" in counts else max(counts, key=counts.__getitem__, default=None)


def label_points(ax: Axes, points: Sequence[tuple[float, float, str, str]]) -> None:
    """Name each (x, y, text, colour) in turn, wherever beside it no point or name is covered."""
    size, to_points = 8.0, 72 / ax.figure.dpi
    places = ax.transData.transform([point[:2] for point in points]) * to_points
    taken = [(across - 1, across + 1, up - 2, up + 2) for across, up in places]
    left, right = ax.bbox.intervalx * to_points
    for (x, y, text, colour), (across, up) in zip(points, places, strict=True):
        length = 0.54 * size * len(text)
        for side, lift in ((-5, 0), (5, 0), (-3, -7), (3, -7), (3, 7)):
            start, middle = across + side - length * (side < 0), up + lift
            box = (start, start + length, middle - size / 2, middle + size / 2)
            if left < box[0] and box[1] < right and not any(_overlap(box, o) for o in taken):
                taken.append(box)
                ax.annotate(
                    literal(text),
                    (x, y),
                    (side, lift),
                    textcoords="offset points",
                    ha="left" if side > 0 else "right",
                    va="center",
                    fontsize=size,
                    color=colour,
                    in_layout=False,
                )
                break


def _overlap(one: Sequence[float], other: Sequence[float]) -> bool:
    return all(one[low] < other[low + 1] and other[low] < one[low + 1] for low in (0, 2))
