"""The contract for a law that estimates itself, such as one with a prior over its whole curve.

The core picks out the cells, and passes them to the law's `estimator` as `ObservedCells`. From the
`Estimate` that comes back it makes an ordinary Fit, with its tests, tables and intervals.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from mortkit._model.arrays import Array
from mortkit._model.microdata import ExactLikelihood


@attrs.frozen(kw_only=True, eq=False)
class ObservedCells:
    """What a law's `estimator` is given: the usable cells of one population, in order of age.

    Attributes
    ----------
    age, width : array
    rate : array
        Each cell's crude q if `probabilities`, else its crude m. That of an open group has been
        brought to what a life table's stationary population would show.
    probabilities : bool
    exposure : array or None
        The lives at the start if `probabilities`, else the person-years. None for rates alone.
    weight : array
        By how much the user multiplies each cell's log-likelihood; usually 1.
    open_error : float
        The standard deviation of the open group's log rate that comes from its unknown ages.
    likelihood : ExactLikelihood or None
        That of individual records, if the cells were made from them.
    group : mapping
    age_unit : str
    """

    age: Array
    width: Array
    rate: Array
    probabilities: bool = False
    exposure: Array | None = None
    weight: Array
    open_error: float = 0.0
    likelihood: ExactLikelihood | None = None
    group: Mapping[str, Any] = attrs.field(factory=dict)
    age_unit: str = "years"


@attrs.frozen(kw_only=True, eq=False)
class Estimate:
    """What a law's `estimator` returns.

    Parameters
    ----------
    values, covariance : array
        In the order of the law's parameters. The covariance counts every source of doubt,
        overdispersion included: confidence intervals come from it alone.
    effective_parameters : float
        How many parameters the data have fixed, for AIC and the tests of fit.
    rests_on_data : tuple of (first, last), optional
        The ranges of age at which the data count for more than what the law knew beforehand.
    objection : str
        A clause that says why the law does not describe these data, if it does not.
    caution : str
        Sentences that the user is warned with, where the law serves but may not suit.
    converged : bool
    """

    values: Array
    covariance: Array
    effective_parameters: float
    rests_on_data: tuple[tuple[float, float], ...] | None = None
    objection: str = ""
    caution: str = ""
    converged: bool = True
