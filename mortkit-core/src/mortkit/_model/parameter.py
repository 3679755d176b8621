"""One constant of a law."""

import math

import attrs

from mortkit._model.errors import MortkitError


@attrs.frozen
class Parameter:
    """A rough value for a human population, the bounds, and what the constant means.

    A positive parameter is searched by its logarithm, unless `log=False`: say so for a term that
    is often exactly 0. A `fixed` one keeps its rough value unless a fit frees it. One that acts
    only on `ages` (first, end) is not estimated from data that lie outside them.
    """

    typical: float = attrs.field(converter=float)
    lower: float = attrs.field(default=-math.inf, converter=float)
    upper: float = attrs.field(default=math.inf, converter=float)
    meaning: str = attrs.field(default="", kw_only=True)
    log: bool = attrs.field(default=True, kw_only=True)
    fixed: bool = attrs.field(default=False, kw_only=True)
    ages: tuple[float, float] = attrs.field(default=(-math.inf, math.inf), kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not (math.isfinite(self.typical) and self.lower <= self.typical <= self.upper):
            raise MortkitError(
                f"A parameter's rough value, {self.typical:g}, must be a number between its "
                f"bounds, {self.lower:g} and {self.upper:g}."
            )
