"""A test of a curve against data: what it is given, and what it returns."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import attrs

from mortkit._arrays import SAME_VALUES, Array
from mortkit._errors import MortkitError
from mortkit._model.curve import Curve


@attrs.frozen(kw_only=True, eq=False)
class Evidence:
    """The data beside the curve, in the cells that were used. Arrays have one value per cell.

    Rates are given both ways, as central rates m and as probabilities q. The arrays from
    `exposure` on are empty where the data have no counts.
    """

    curve: Curve
    # Parameters estimated from these data: 0 for a curve that was given.
    constants: int
    age: Array
    width: Array
    observed_m: Array
    fitted_m: Array
    observed_q: Array
    fitted_q: Array
    exposure: Array
    actual: Array
    expected: Array
    # Of the deaths: Poisson with central exposure, binomial with initial.
    variance: Array
    # (actual − expected)/√variance
    z: Array

    @property
    def has_counts(self) -> bool:
        return self.actual.size > 0


@attrs.frozen(unsafe_hash=False)
class Finding:
    """A statistic, a p-value where there is one, and one plain sentence.

    A test that does not apply gives no statistic, and says why in the sentence. `details` holds
    further numbers and lists by name.
    """

    summary: str
    statistic: float = attrs.field(default=math.nan, converter=float, eq=SAME_VALUES, kw_only=True)
    p_value: float = attrs.field(default=math.nan, converter=float, eq=SAME_VALUES, kw_only=True)
    details: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)


@attrs.frozen(kw_only=True, repr=False)
class Diagnostic:
    """`test(evidence)` returns a Finding. `needs` says whether rates alone will do."""

    name: str
    test: Callable[[Evidence], Finding]
    title: str = ""
    needs: Literal["counts", "rates"] = "counts"
    plugin: str = attrs.field(default="", init=False)

    def __attrs_post_init__(self) -> None:
        if self.needs not in ("counts", "rates"):
            raise MortkitError(f"{self.name}: needs is 'counts' or 'rates', not {self.needs!r}.")

    def __repr__(self) -> str:
        return f"<Diagnostic {self.name}: {self.title}>"
