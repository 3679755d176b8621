"""The words on a figure: labels that stay as typed, titles that fit, legends that hide nothing.

Whatever is placed here is measured first, so that it holds for any data and any length of name.
"""

from __future__ import annotations

import contextlib
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Array
from mortkit_workbench._presenting.palette import GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

POINTS_PER_INCH = 72
MAX_LABEL_CHARACTERS = 60
# The clear space around a legend, in points. It is more than the radius of any marker.
LEGEND_CLEARANCE = 6
LEGEND_STYLE: dict[str, Any] = {"fontsize": "small", "frameon": False, "columnspacing": 1.4}
NO_DEATHS = "no deaths"
OPEN_GROUP = "open age group"
_CORNERS: tuple[Any, ...] = (
    "upper left",
    "lower right",
    "upper right",
    "lower left",
    "upper center",
)


def literal(text: str, longest: int | None = MAX_LABEL_CHARACTERS) -> str:
    """Text as it stands: matplotlib reads $…$ as mathematics, and hides a label that begins _."""
    text = "".join(c if c.isprintable() else " " for c in text)
    if longest is not None and len(text) > longest:
        # Names that are alike often differ at the end.
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    if text.startswith("_"):
        text = f" {text}"
    return text.replace("$", r"\$")


@contextlib.contextmanager
def any_script() -> Iterator[None]:
    """A label in a script that the font lacks is drawn as boxes, which says enough."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def wrapped(text: str, inches: float, size: float) -> str:
    """A title in as many lines as it needs to be no wider than this, at a font size in points."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, room = FontProperties(size=size), inches * POINTS_PER_INCH

    def width(line: str) -> float:
        return float(text_to_path.get_text_width_height_descent(line, font, False)[0])

    text = "".join(c if c.isprintable() else " " for c in text)
    lines, characters = [text], len(text)
    with any_script():
        while characters > 1 and (widest := max(map(width, lines))) > room:
            characters = max(1, min(characters - 1, math.ceil(characters * room / widest)))
            lines = textwrap.wrap(text, characters, break_on_hyphens=False) or [""]
    return "\n".join(literal(line, None) for line in lines)


def legend(ax: Axes) -> None:
    """In a corner where nothing is drawn. If there is none, room is made above the data."""
    labels = ax.get_legend_handles_labels()[1]
    if not labels:
        return
    clearance = LEGEND_CLEARANCE * ax.figure.dpi / POINTS_PER_INCH
    marks = _marks(ax)
    with any_script():
        for corner in _CORNERS:
            box = ax.legend(loc=corner, **LEGEND_STYLE).get_window_extent().padded(clearance)
            if not box.count_contains(marks):
                return
        columns = max(1, min(len(labels), int(ax.bbox.width // box.width)))
        placed = ax.legend(loc="upper center", ncols=columns, **LEGEND_STYLE)
        foot = placed.get_window_extent().y0 - clearance
    room, needed = foot - ax.bbox.y0, marks[:, 1].max() - ax.bbox.y0
    if room < ax.bbox.height / 2:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), **LEGEND_STYLE)
    elif needed > room:
        top = ax.bbox.y0 + ax.bbox.height * needed / room
        ax.set_ylim(top=ax.transData.inverted().transform((ax.bbox.x0, top))[1])


def legend_below(figure: Figure, axes: Sequence[Axes] = (), extra: Sequence[Any] = ()) -> None:
    """One legend for all the panels, under them, in as many columns as there is room for.
    The figure grows by its height. `extra` are labelled artists that are in no panel."""
    handles_of: dict[str, list[Any]] = {}
    for ax in axes or figure.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles_of.setdefault(label, []).append(handle)
    entries = {label: _key_for(handles) for label, handles in handles_of.items()}
    entries |= {artist.get_label(): artist for artist in extra}
    # These marks serve every group, so they come last.
    for label in (OPEN_GROUP, NO_DEATHS):
        if label in entries:
            entries[label] = entries.pop(label)
    if not entries:
        return
    place: dict[str, Any] = {"loc": "outside lower center", **LEGEND_STYLE}
    with any_script():
        for rows in range(1, len(entries) + 1):
            columns = math.ceil(len(entries) / rows)
            placed = figure.legend(list(entries.values()), list(entries), ncols=columns, **place)
            box = placed.get_window_extent()
            if box.width < 0.96 * figure.bbox.width or columns == 1:
                break
            placed.remove()
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def _key_for(handles: Sequence[Any]) -> Any:
    """What stands for these in a legend: a grey one, if each group has its own colour."""
    from matplotlib.collections import PolyCollection
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    first = handles[0]
    if isinstance(first, Line2D) and len({str(line.get_color()) for line in handles}) > 1:
        key = Line2D([], [])
        key.update_from(first)
        key.set_color(GREY)
        return key
    if isinstance(first, PolyCollection) and len({str(h.get_facecolor()) for h in handles}) > 1:
        return Patch(color=GREY, alpha=0.35, linewidth=0)
    return first


def _marks(ax: Axes) -> Array:
    """Where anything is drawn within the axes, in pixels: points, and places along each line."""
    from matplotlib.collections import PathCollection

    ax.get_xlim(), ax.get_ylim()  # reading the limits brings them up to date
    places = [np.empty((0, 2))]
    with np.errstate(all="ignore"), any_script():
        for line in ax.lines:
            path = line.get_transform().transform_path(line.get_path())
            if line.get_linestyle() != "None" and len(path) > 1:
                path = path.interpolated(max(1, 200 // len(path)))
            places.append(np.asarray(path.vertices))
        for collection in ax.collections:
            if isinstance(collection, PathCollection):
                places.append(ax.transData.transform(np.asarray(collection.get_offsets())))
            else:
                outlines = (
                    collection.get_transform().transform_path(path)
                    for path in collection.get_paths()
                )
                places += [np.asarray(outline.vertices) for outline in outlines]
        places += [text.get_window_extent().corners() for text in ax.texts]
    marks = np.concatenate(places)
    return marks[((marks >= ax.bbox.min) & (marks <= ax.bbox.max)).all(axis=1)]


def label_points(ax: Axes, points: Sequence[tuple[float, float, str, str]]) -> None:
    """Name each (x, y, text, colour) in turn, wherever beside it no point or name is covered."""
    size, to_points = 8.0, POINTS_PER_INCH / ax.figure.dpi
    places = ax.transData.transform([point[:2] for point in points]) * to_points
    taken = [(across - 1, across + 1, up - 2, up + 2) for across, up in places]
    left, right = ax.bbox.intervalx * to_points
    for (x, y, text, colour), (across, up) in zip(points, places, strict=True):
        length = 0.54 * size * len(text)  # the mean width of a letter
        for side, lift in ((-5, 0), (5, 0), (-3, -7), (3, -7), (3, 7)):
            start = across + side if side > 0 else across + side - length
            box = (start, start + length, up + lift - size / 2, up + lift + size / 2)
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
    """Of two boxes, each as (left, right, bottom, top)."""
    return all(one[low] < other[low + 1] and other[low] < one[low + 1] for low in (0, 2))
