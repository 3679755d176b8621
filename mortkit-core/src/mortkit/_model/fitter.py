"""A way of choosing a law's parameters.

A `Fitter` only declares what is to be optimised. For a likelihood or a residual, the core's solver
does the search, within bounds and for many populations at once, and gives the standard errors. An
estimator does its own search.
"""

from collections.abc import Callable, Mapping
from typing import Any

import attrs

from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.likelihood import Likelihood
from mortkit._model.printing import Printed, printable
from mortkit._model.registration import Registered


@attrs.frozen(kw_only=True, repr=False, slots=False)
class Fitter(Printed, Registered):
    """A way of choosing a law's parameters: by a likelihood, a residual or an estimator.

    Parameters
    ----------
    name, title : str
    likelihood : Likelihood
        How counted deaths scatter about the law.
    residual : callable
        ``residual(observed, fitted)`` compares rates, and the core's solver minimises it.
    power : {2, 1}
        Whether the residuals' squares or their absolute values are summed.
    estimate : callable
        ``estimate(law, data, **options)`` finds the parameters by any means, and returns them
        by name.

    Examples
    --------
    >>> import mortkit
    >>> plain = mortkit.Fitter(name="plain", residual=lambda observed, fitted: fitted - observed)
    >>> data = mortkit.Observations(age=[60, 61, 62], mx=[0.01, 0.02, 0.06])
    >>> round(mortkit.fit("exponential", data, fitter=plain).parameters["a"], 4)
    0.03
    """

    name: str
    title: str = ""
    residual: Callable[[Array, Array], Any] | None = None
    power: int = 2
    estimate: Callable[..., Mapping[str, float]] | None = None
    likelihood: Likelihood | None = None
    plugin: str = attrs.field(default="", init=False)

    def __attrs_post_init__(self) -> None:
        if sum(way is not None for way in (self.residual, self.estimate, self.likelihood)) != 1:
            raise MortkitError(
                f"The fitter {self.name} needs residual or estimate or likelihood: just one."
            )
        if self.power not in (1, 2):
            raise MortkitError(f"The fitter {self.name} has power {self.power}; give 1 or 2.")

    def __repr__(self) -> str:
        return printable(f"<Fitter {self.name}: {self.title}>")
