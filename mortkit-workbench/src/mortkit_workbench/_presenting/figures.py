"""Whole figures, for `--plot` and the report. None of them needs a screen, or touches pyplot."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import mortkit
from mortkit import Comparison, Fit, LifeTable, MortkitError
from mortkit_workbench._presenting import drawing, plots
from mortkit_workbench._presenting.files import check_writable, write_file
from mortkit_workbench._reading.paths import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each format, the metadata to leave out, so that the same figure is the same file.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}
_WIDTH = 9.0


def check_figure_path(path: FilePath) -> str:
    """The format that the path asks for. Call it before long work, to refuse a bad one early."""
    kind = check_writable(path).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise MortkitError(f"Cannot tell how to draw {path}. End its name in .png, .svg or .pdf.")
    return kind


def save_figure(figure: Figure, path: FilePath) -> None:
    write_file(path, rendered(figure, check_figure_path(path)))


def rendered(figure: Figure, kind: str) -> bytes:
    from matplotlib import rc_context

    buffer = io.BytesIO()
    with rc_context({"svg.hashsalt": "mortkit"}), warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes, which says enough.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=130, metadata=_FORMATS[kind])
    return buffer.getvalue()


def new_figure(height: float, title: str = "", width: float = _WIDTH) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        lines = textwrap.wrap(title, round(11 * width), max_lines=3, placeholder=" …")
        figure.suptitle("\n".join(drawing.literal(line, 200) for line in lines), fontsize=11)
    return figure


def fit_figure(fit: Fit, titled: bool = True) -> Figure:
    """Rates above, and residuals below."""
    figure = new_figure(6.5, _titled(fit.law.label, fit.group) if titled else "")
    above, below = figure.subplots(2, sharex=True, height_ratios=(5, 2))
    plots.rates(fit, ax=above).set_xlabel("")
    plots.residuals(fit, ax=below).yaxis.label.set_fontsize("x-small")
    return figure


def graduation_figure(fit: Fit, table: LifeTable) -> Figure:
    """The rates, past the data too, above the table's survivors and deaths."""
    figure = new_figure(7.2)
    panels = figure.subplot_mosaic("rr;ld", height_ratios=(3, 2))
    plots.rates(fit, components=False, ax=panels["r"])
    plots.survivors(table, ax=panels["l"])
    plots.deaths(table, ax=panels["d"])
    return figure


def fits_figure(fits: Sequence[Fit], titled: bool = True) -> Figure:
    """For one fit, `fit_figure`. For one law on many populations, a panel for each parameter."""
    if len(fits) == 1:
        return fit_figure(fits[0], titled)
    law = drawing.as_fits(fits)[0].law
    names = [n for n in law.parameters if any(not (f.error or n in f.fixed) for f in fits)]
    names = names or list(law.parameters)
    if any(fit.smoothing is not None for fit in fits):
        # A smoother has a parameter for each age, and none means anything alone.
        return table_figure([table for table in mortkit.life_tables(fits) if not table.error])
    columns = len(names) if len(names) < 4 else 2 if len(names) == 4 else 3
    rows = math.ceil(len(names) / columns)
    title = f"{law.label}: {law.formula}".rstrip(": ") if titled else ""
    figure, entries = new_figure(1.2 + 2.4 * rows, title, 11), dict[str, Any]()
    for place, name in enumerate(names, start=1):
        ax = plots.parameter(fits, name, ax=figure.add_subplot(rows, columns, place))
        meaning = law.parameters[name].meaning
        ax.set_title(drawing.literal(f"{name}: {meaning}".rstrip(": "), 48), fontsize="small")
        ax.set_ylabel("")
        entries |= {label: h for h, label in zip(*ax.get_legend_handles_labels(), strict=True)}
        if own := ax.get_legend():
            own.remove()
    if entries:
        place_below: dict[str, Any] = {"loc": "outside lower center", "ncols": 5, "frameon": False}
        figure.legend(list(entries.values()), list(entries), **place_below)
    return figure


def table_figure(tables: Sequence[LifeTable]) -> Figure:
    """Survivors beside deaths, for one life table or many."""
    figure = new_figure(4, width=11)
    left, right = figure.subplots(1, 2)
    plots.survivors(tables, ax=left)
    if own := plots.deaths(tables, ax=right).get_legend():
        own.remove()
    return figure


def comparison_figure(comparisons: Sequence[Comparison]) -> Figure:
    """The best laws over the data, constants against error, and where each law fails.
    For many populations, the parameters of the law that is most often the best."""
    if len(comparisons) > 1:
        return fits_figure(fits_of_commonest_best(comparisons))
    (comparison,) = comparisons
    map_height = residual_map_height(comparison)
    figure = new_figure(5 + map_height, _titled(comparison.summary, {}), 13)
    grid = figure.add_gridspec(2, height_ratios=(5, map_height))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    left, right = above.subplots(1, 2)
    plots.laws(comparison, ax=left)
    plots.errors(comparison, ax=right)
    plots.residuals(comparison, ax=below.subplots())
    return figure


def residual_map_height(comparison: Comparison) -> float:
    return max(2.6, 0.8 + 0.17 * len(comparison.distinct))


def fits_of_commonest_best(comparisons: Sequence[Comparison]) -> list[Fit]:
    wins = Counter(comparison[0].law for comparison in comparisons if not comparison.error)
    if not wins:
        raise MortkitError("There is nothing to plot: no law could be fitted.")
    ((law, _),) = wins.most_common(1)
    return [fit for comparison in comparisons for fit in comparison if fit.law == law]


def _titled(text: str, group: Mapping[str, Any]) -> str:
    return f"{text} ({drawing.group_label(group)})" if group else text
