"""What a search found: the figures and their wording, with nothing that draws or writes.

There is one find for each number of parameters, beside the catalogue's best law. The public
classes, which can also plot and write a plugin, extend these on the floor above.
"""

import math
import textwrap
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

import attrs

from mortkit import Law, MortkitError, text_table


@attrs.frozen(kw_only=True)
class BestSum:
    """The best sum of one size. The public `Find` describes the fields."""

    law: Law
    constants: int
    error: float
    rival: Law | None
    rival_error: float = attrs.field(eq=repr)
    p_value: float = attrs.field(eq=repr)
    better: bool
    usable: float


_Sum = TypeVar("_Sum", bound=BestSum)


@attrs.frozen(repr=False)
class Findings(Generic[_Sum]):
    """A sequence with the best sum of each size. The public `Discovery` describes the fields."""

    finds: tuple[_Sum, ...]
    tried: int
    judged: str
    sufficient: Law | None
    warnings: tuple[str, ...] = ()
    made_with: dict[str, str] = attrs.field(factory=dict, eq=False)

    @property
    def verdict(self) -> str:
        """Whether anything beats the catalogue, in a sentence or two."""
        if sizes := [str(find.constants) for find in self if find.better]:
            listed = " and ".join(filter(None, [", ".join(sizes[:-1]), sizes[-1]]))
            return f"With {listed} parameters, a sum beats the catalogue by more than chance."
        nothing = "Nothing beats the catalogue by more than searching would by chance."
        if self.sufficient is None:
            return nothing
        return f"{nothing} {self.sufficient.label} leaves no pattern in these data."

    def of_size(self, constants: int | None = None) -> _Sum:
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
        raise MortkitError(f"No find has {constants} parameters. Their sizes are {sizes}.")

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

    def __iter__(self) -> Iterator[_Sum]:
        return iter(self.finds)

    def __len__(self) -> int:
        return len(self.finds)

    def __getitem__(self, position: int) -> _Sum:
        return self.finds[position]

    def __repr__(self) -> str:
        rows = [
            {
                "parameters": find.constants,
                "error": _percent(find.error),
                "catalogue's best": find.rival.label if find.rival else "",
                "its error": _percent(find.rival_error),
                "p": "" if math.isnan(find.p_value) else f"{find.p_value:.3f}",
                "sum is better": "yes" if find.better else "no",
                "plausible tails": f"{find.usable:.0%}",
            }
            for find in self
        ]
        sums = [f"{find.constants:>10}  {find.law.label}" for find in self]
        method = f"{self.tried} sums were tried. The best of each size were judged {self.judged}."
        return "\n\n".join(
            [
                textwrap.fill(f"{self.verdict} {method}", 100, break_on_hyphens=False),
                text_table(rows),
                "\n".join(["parameters  sum", *sums]),
            ]
        )


def _percent(error: float) -> str:
    return f"{error:6.1%}" if math.isfinite(error) else ""
