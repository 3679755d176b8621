"""One parameter of a law.

It has a rough value, bounds and a meaning. The solver starts from the rough value where a law has
no better guess, and searches a positive parameter by its logarithm unless told not to.
"""

import math

import attrs

from mortkit._model.errors import MortkitError


@attrs.frozen
class Parameter:
    """One parameter of a law.

    Parameters
    ----------
    typical : float
        A rough value for a human population, with ages in years.
    lower, upper : float
        The bounds.
    meaning : str
        A few words, which are printed beside the estimate.
    log : bool
        A positive parameter is searched by its logarithm. Say False if it is often exactly 0.
    fixed : bool
        It keeps its rough value unless a fit frees it.
    ages : tuple of float
        It acts only on (first, end), and is not estimated from data that lie outside.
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
