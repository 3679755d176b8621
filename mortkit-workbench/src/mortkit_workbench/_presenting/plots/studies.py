"""The plots of two studies: actual over expected deaths, and the search for new laws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit_workbench._presenting import drawing, lettering, palette
from mortkit_workbench._presenting.palette import COLOURS, INK

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mortkit_workbench._presenting.discovery import Discovery
    from mortkit_workbench._presenting.experience import Experience

# With more groups than this, only the whole is drawn.
MAX_GROUPS_DRAWN = 3
# A band with hardly any exposure has a vast interval. The axis stops at this multiple of the ratio.
MAX_INTERVAL_SHOWN = 2.5


def experience(found: Experience, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """The ratio in each age band with its confidence interval, for the whole and a few groups."""
    ax = drawing.axes(ax, drawing.age_label(found.age_unit), "actual / expected deaths")
    groups = found.groups if len(found.groups) <= MAX_GROUPS_DRAWN else ()
    whole: dict[str, Any] = {"color": INK, "marker": "D", "label": "all"}
    if not found.groups and palette.sex(found.group):
        (whole,) = palette.styles([found.group])
    shown = [(found, whole), *zip(groups, palette.styles([g.group for g in groups]), strict=True)]
    if found.by_amounts:
        shown.append((found.by_amounts, whole | {"markerfacecolor": "white"}))
    ax.axhline(1, color=INK, linewidth=0.8)
    ax.axhline(found.ratio, color=whole["color"], linewidth=0.8, linestyle="--")
    tops = [1.0]
    for place, (part, style) in enumerate(shown):
        bands = {name: np.array(column) for name, column in part.by_age().items()}
        width = drawing.shown_width(bands["width"])
        # Side by side within each band, so that no interval hides another.
        at = bands["age"] + width / 2 + (place - (len(shown) - 1) / 2) * np.median(width) / 8
        name = f"{style['label']}, by {part.basis}" if found.by_amounts else style["label"]
        label = lettering.literal(f"{name}: {part.ratio:.3f}")
        ax.vlines(at, bands["lower"], bands["upper"], color=style["color"], linewidth=1.1)
        points: dict[str, Any] = {**style, "label": label}
        ax.plot(at, bands["ratio"], ls="", ms=4.5, **points)
        reach = np.minimum(bands["upper"], MAX_INTERVAL_SHOWN * max(part.ratio, 1))
        tops += np.fmax(reach, bands["ratio"])[np.isfinite(bands["ratio"])].tolist()
    foot = 0 if min(found.by_age()["lower"]) < 0.25 else max(ax.get_ylim()[0], 0)
    top = 1.06 * max(tops)
    ax.set_ylim(foot - 0.02 * top, top)
    if legend:
        lettering.legend(ax)
    return ax


def discovery(found: Discovery, ax: Axes | None = None, *, legend: bool = True) -> Axes:
    """Error against the number of parameters, for the finds and for the catalogue."""
    from matplotlib.ticker import LogLocator, NullFormatter

    ax = drawing.axes(ax, "number of parameters", "error on held-out data, %")
    sizes, (ours, theirs, *_) = [find.constants for find in found], COLOURS
    rivals = [100 * find.rival_error for find in found]
    ax.step(sizes, rivals, "s:", where="post", lw=1, color=theirs, label="the catalogue's best")
    errors = [100 * find.error for find in found]
    ax.plot(sizes, errors, "o-", color=ours, markerfacecolor="white", label="the best sum")
    if won := [(find.constants, 100 * find.error) for find in found if find.better]:
        ax.plot(*zip(*won, strict=True), "o", color=ours, label="better, beyond chance")
    ax.set(yscale="log", xticks=sizes)
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    if legend:
        lettering.legend(ax)
    # Each law of the catalogue is named once, at the first size at which it is the best.
    firsts = {find.rival.label: find for find in reversed(found.finds) if find.rival}
    names = [(f.constants, 100 * f.rival_error, name, theirs) for name, f in firsts.items()]
    lettering.label_points(ax, names)
    return ax
