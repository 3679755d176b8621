"""The contract for a likelihood of counted deaths, and for a penalty on it.

The solver works by Fisher scoring, so it needs only the log-probability of the deaths, which it
differentiates, and their variance, which gives the information. The core's own Poisson, binomial
and negative binomial fitters use nothing more.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import attrs

from mortkit._model.arrays import Array, Value
from mortkit._model.errors import MortkitError
from mortkit._model.parameter import Parameter


@attrs.frozen
class Penalty:
    """Half of `smoothing` times a sum of squares, which is taken off the log-likelihood.

    A law or a likelihood may have one. Its fits count their effective parameters in AIC and BIC,
    and their covariance is the inverse of the penalised information.

    Parameters
    ----------
    terms : callable
        ``terms(rates, parameters)`` returns a list of the values to be squared. `rates` are the
        fitted ones, with a row for each population and a column for each cell; `parameters` maps
        names to columns. Use numpy's arithmetic and ``np.diff``, which the core differentiates.
    smoothing : float, optional
        By default it is chosen for each population, by the marginal likelihood.
    """

    terms: Callable[[Value, Mapping[str, Value]], Sequence[Value]]
    smoothing: float | None = None

    def __attrs_post_init__(self) -> None:
        if self.smoothing is not None and not 0 < self.smoothing < math.inf:
            raise MortkitError(f"smoothing must be a positive number, not {self.smoothing!r}.")


@attrs.frozen(kw_only=True)
class Likelihood:
    """How deaths scatter about a law. The core supplies the search, constraints, standard errors,
    AIC and the bootstrap.

    Each function works element by element, and is given any nuisance parameter as a keyword.
    `rate` is m with central exposure, and q with initial exposure. Deaths may be fractional.

    Parameters
    ----------
    log_probability : callable
        ``log_probability(deaths, exposure, rate)``, with its constants.
    variance : callable
        ``variance(exposure, rate)``: that of the deaths, whose mean is exposure × rate.
    exposure : {"central", "initial"}
        The kind that it needs. Data of the other kind are converted, and the fit says so.
    nuisance : mapping, optional
        One positive `Parameter` by name, with finite bounds, to be estimated beside the law's.
    penalty : Penalty, optional
    quasi : bool
        Take only the shape of the variance, and estimate its scale. Rates alone then do too: they
        are given the exposures of their own life table.
    scoring : callable, optional
        An accelerator. ``scoring(observed, fitted, exposure)`` takes the crude and the fitted
        rate, and returns half the deviance, its slope in the fitted rate, and the information.
    """

    log_probability: Callable[..., Value]
    variance: Callable[..., Value]
    exposure: Literal["central", "initial"] = "central"
    nuisance: Mapping[str, Parameter] = attrs.field(factory=dict, hash=False)
    penalty: Penalty | None = None
    quasi: bool = False
    scoring: Callable[..., tuple[Array, Array, Array]] | None = None

    def __attrs_post_init__(self) -> None:
        if self.exposure not in ("central", "initial"):
            raise MortkitError(f"exposure is 'central' or 'initial', not {self.exposure!r}.")
        bounded = [
            isinstance(p, Parameter) and 0 < p.lower < p.upper < math.inf
            for p in self.nuisance.values()
        ]
        if bounded not in ([], [True]):
            raise MortkitError(
                "nuisance holds one Parameter with positive, finite bounds, such as "
                "{'alpha': Parameter(0.01, 1e-9, 100)}."
            )
