"""A blank figure with its title, and a finished one as a file.

Nothing here needs a screen or touches pyplot, and the same figure always gives the same bytes.
"""

from __future__ import annotations

import io
import math
from typing import TYPE_CHECKING, Any

from mortkit import MortkitError
from mortkit_workbench._presenting import lettering, palette
from mortkit_workbench._presenting.files import check_writable, write_file
from mortkit_workbench._reading.paths import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# For each format, the metadata to leave out: they hold the date or the versions.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
# In inches. Reduced to the width of a journal's page, the lettering is still about 7 points high.
ONE_PANEL_WIDTH = 8.0
FULL_WIDTH = 10.0
PADDING = 0.07
DOTS_PER_INCH = 200
TITLE_POINTS = 11
PANEL_TITLE: dict[str, Any] = {"fontsize": 10, "loc": "left"}
# The inches of a panel's width that its axis and the gap to the next take.
PANEL_MARGIN = 1.3


def new_figure(height: float, title: str = "", width: float = ONE_PANEL_WIDTH) -> Figure:
    """A blank figure, which lays itself out, with a title that is wrapped to fit.

    Parameters
    ----------
    height : float
        In inches, without the title.
    title : str, optional
        A line break in it begins a new line.
    width : float, optional
        In inches.

    Returns
    -------
    matplotlib.figure.Figure
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height))
    figure.set_layout_engine("constrained", w_pad=PADDING, h_pad=PADDING)
    if title:
        parts = (lettering.wrapped(part, 0.92 * width, TITLE_POINTS) for part in title.split("\n"))
        text = "\n".join(parts)
        figure.suptitle(text, fontsize=TITLE_POINTS)
        lines = len(text.splitlines())
        figure.set_figheight(height + lines * 1.25 * TITLE_POINTS / lettering.POINTS_PER_INCH)
    return figure


def titled(text: str, group: palette.Group) -> str:
    return f"{text} ({palette.group_label(group)})" if group else text


def panel_title(ax: Axes, text: str, columns: int) -> None:
    """Above one of several panels that stand in this many columns."""
    inches = ax.figure.bbox.width / ax.figure.dpi / columns - PANEL_MARGIN
    ax.set_title(lettering.wrapped(text, inches, PANEL_TITLE["fontsize"]), **PANEL_TITLE)


def grid_shape(panels: int) -> tuple[int, int]:
    """Rows and columns: at most three across, and four panels as a square."""
    columns = 2 if panels == 4 else min(panels, 3)
    return math.ceil(panels / columns), columns


def check_figure_path(path: FilePath) -> str:
    """The format that the path asks for. Call it before long work, to refuse a bad one early."""
    kind = check_writable(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise MortkitError(f"Cannot tell how to draw {path}. End its name in .png, .svg or .pdf.")
    return kind


def save_figure(figure: Figure, path: FilePath) -> None:
    """Write a figure, whole or not at all.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
    path : str or path
        It ends in .png, .svg or .pdf.
    """
    write_file(path, rendered(figure, check_figure_path(path)))


def rendered(figure: Figure, kind: str) -> bytes:
    from matplotlib import rc_context

    buffer = io.BytesIO()
    # Journals refuse matplotlib's usual Type 3 fonts, and take TrueType (Type 42).
    with rc_context({"svg.hashsalt": "mortkit", "pdf.fonttype": 42}), lettering.any_script():
        figure.savefig(buffer, format=kind, dpi=DOTS_PER_INCH, metadata=_FORMATS[kind])
    return buffer.getvalue()
