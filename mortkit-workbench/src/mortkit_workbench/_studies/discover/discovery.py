"""What a search found."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from mortkit import Law, MortkitError, text_table
from mortkit_workbench._presenting import drawing
from mortkit_workbench._presenting.new_plugin import write_plugin
from mortkit_workbench._reading.paths import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@attrs.frozen(kw_only=True)
class Find:
    """The best sum of terms of one size, beside the catalogue's best law that is no larger.

    Attributes
    ----------
    law : Law
        The sum. Its `label` is a name that `fit` takes.
    constants : int
        How many parameters it estimates.
    error, rival_error : float
        √(deviance/deaths) on what the search did not see; without counts, the error of log rates.
    rival : Law or None
        The catalogue's law, if it has one so small.
    p_value : float
        The chance of such a lead if the two were as good, allowing for the number of sizes.
    better : bool
        Whether this is a discovery: a lead beyond chance, on data that leave room for one.
    usable : float
        The share of its fits that can be used to the end of life.
    """

    law: Law
    constants: int
    error: float
    rival: Law | None
    rival_error: float = attrs.field(eq=repr)
    p_value: float = attrs.field(eq=repr)
    better: bool
    usable: float

    def write_plugin(self, folder: FilePath) -> Path:
        """Write a distribution that offers this sum as a law with a name of its own.

        Parameters
        ----------
        folder : path
            A new folder. Its name becomes the law's.

        Returns
        -------
        Path
            The module that defines the law.
        """
        return write_plugin(folder, self.law)


@attrs.frozen(repr=False)
class Discovery:
    """The result of `discover`: a sequence with a `Find` for each size, the smallest first.

    Attributes
    ----------
    finds : tuple of Find
    tried : int
        How many sums were fitted.
    judged : str
        What was held out from the search, in words.
    sufficient : Law or None
        A law of the catalogue that leaves no pattern in the data, if there is one.
    """

    finds: tuple[Find, ...]
    tried: int
    judged: str
    sufficient: Law | None

    @property
    def verdict(self) -> str:
        """Whether anything beats the catalogue, in a sentence or two."""
        if sizes := [str(find.constants) for find in self if find.better]:
            listed = " and ".join(filter(None, [", ".join(sizes[:-1]), sizes[-1]]))
            return f"With {listed} constants, a sum beats the catalogue by more than chance."
        nothing = "Nothing beats the catalogue by more than searching would by chance."
        if self.sufficient is None:
            return nothing
        return f"{nothing} {self.sufficient.label} leaves no pattern in these data."

    def of_size(self, constants: int | None = None) -> Find:
        """One of the finds.

        Parameters
        ----------
        constants : int, optional
            Its size. By default, the closest of those that beat the catalogue, or else of all.

        Returns
        -------
        Find
        """
        if constants is None:
            return min(self, key=lambda find: (not find.better, find.error))
        for find in self:
            if find.constants == constants:
                return find
        sizes = ", ".join(str(find.constants) for find in self)
        raise MortkitError(f"No find has {constants} constants. Their sizes are {sizes}.")

    def to_dict(self) -> dict[str, list[Any]]:
        """Columns with a row for each size.

        Returns
        -------
        dict of lists
        """
        figures = ("constants", "error", "rival_error", "p_value", "better", "usable")
        return {
            "law": [find.law.label for find in self],
            "formula": [find.law.formula for find in self],
            "rival": [find.rival and find.rival.label for find in self],
            **{name: [getattr(find, name) for find in self] for name in figures},
        }

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw error against constants, for the finds and for the catalogue.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from matplotlib.ticker import LogLocator, NullFormatter

        ax = drawing.axes(ax, "constants", "error on held-out data, %")
        sizes, (ours, theirs, *_) = [find.constants for find in self], drawing.COLOURS
        rivals = [100 * find.rival_error for find in self]
        ax.step(sizes, rivals, "s:", where="post", lw=1, color=theirs, label="the catalogue's best")
        errors = [100 * find.error for find in self]
        ax.plot(sizes, errors, "o-", color=ours, markerfacecolor="white", label="the best sum")
        if won := [(find.constants, 100 * find.error) for find in self if find.better]:
            ax.plot(*zip(*won, strict=True), "o", color=ours, label="better, beyond chance")
        ax.set(yscale="log", xticks=sizes)
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
        drawing.legend(ax)
        firsts = {find.rival.label: find for find in reversed(self.finds) if find.rival}
        names = [(f.constants, 100 * f.rival_error, name, theirs) for name, f in firsts.items()]
        drawing.label_points(ax, names)
        return ax

    def __iter__(self) -> Iterator[Find]:
        return iter(self.finds)

    def __len__(self) -> int:
        return len(self.finds)

    def __getitem__(self, position: int) -> Find:
        return self.finds[position]

    def __repr__(self) -> str:
        rows = [
            {
                "const": find.constants,
                "error": _percent(find.error),
                "catalogue's best": find.rival.label if find.rival else "",
                "its error": _percent(find.rival_error),
                "p": "" if math.isnan(find.p_value) else f"{find.p_value:.3f}",
                "sum is better": "yes" if find.better else "no",
                "sound tails": f"{find.usable:.0%}",
            }
            for find in self
        ]
        sums = [f"{find.constants:>5}  {find.law.label}" for find in self]
        method = f"{self.tried} sums were tried. The best of each size were judged {self.judged}."
        return "\n\n".join(
            [
                textwrap.fill(f"{self.verdict} {method}", 100, break_on_hyphens=False),
                text_table(rows),
                "\n".join(["const  sum", *sums]),
            ]
        )


def _percent(error: float) -> str:
    return f"{error:6.1%}" if math.isfinite(error) else ""
