"""The solver's plain result for one law and one population. `Fit` adds the methods.

Intervals, diagnostics and the saved form all work on a `Solution`, so they need not import `Fit`,
which imports them.
"""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._fitting.settings import Settings
from mortkit._model.age_intervals import last_age
from mortkit._model.age_units import unit_text
from mortkit._model.arrays import SAME_VALUES, Array
from mortkit._model.curve import Curve
from mortkit._model.display import age_range, counted, group_text
from mortkit._model.errors import error_from
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.observations import Observations


def _comparable(numbers: Mapping[str, float]) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in numbers.items()}


@attrs.frozen(kw_only=True, repr=False, unsafe_hash=False)
class Solution:
    law: Law
    data: Observations
    parameters: Mapping[str, float] = attrs.field(eq=_comparable)
    standard_errors: Mapping[str, float] = attrs.field(eq=_comparable)
    # In the order of `parameters`, and zero for those that are fixed or on a bound.
    covariance: Array = attrs.field(eq=SAME_VALUES)
    deviance: float = attrs.field(default=math.nan, eq=SAME_VALUES)
    log_likelihood: float = attrs.field(default=math.nan, eq=SAME_VALUES)
    aic: float = attrs.field(default=math.nan, eq=SAME_VALUES)
    bic: float = attrs.field(default=math.nan, eq=SAME_VALUES)
    # Pearson's χ² over its degrees of freedom, for a likelihood of counts.
    dispersion: float = attrs.field(default=math.nan, eq=SAME_VALUES)
    errors_scaled: bool = False
    # What the fitter estimated beside the law, such as the negative binomial's alpha.
    nuisance: Mapping[str, float] = attrs.field(factory=dict)
    # How many of the law's parameters were estimated, and from how many cells.
    constants: int = 0
    cells: int = 0
    # The weight of the penalty, if there is one, and how many constants the fit is then worth.
    smoothing: float | None = None
    effective_constants: float = attrs.Factory(lambda self: self.constants, takes_self=True)
    # Whether the estimates, likelihood and covariance come from Microdata, and not from `data`.
    exact: bool = False
    # Whether they come from the law's own estimator, and at which ages it went mainly by the data.
    from_estimator: bool = False
    rests_on_data: tuple[tuple[float, float], ...] | None = None
    fixed: tuple[str, ...] = ()
    # For each reason, the number of cells within the chosen ages that were not used.
    left_out: Mapping[str, int] = attrs.field(factory=dict)
    # For each reason, the deaths that the source holds and the fit did not use, at any age.
    deaths_left_out: Mapping[str, float] = attrs.field(factory=dict)
    converged: bool = False
    warnings: tuple[str, ...] = ()
    error: str | None = None
    # Why `graduate` chose this fit, and the curves that it might have chosen. A band's variance
    # gains each one's squared distance from this curve, times its weight.
    reason: str = ""
    _rivals: tuple[tuple[float, Curve], ...] = ()
    # The version of each distribution that took part. Empty for a fit saved before these were kept.
    made_with: Mapping[str, str] = attrs.field(factory=dict, eq=False)
    _fitter: Fitter
    _settings: Settings
    # Which rows of `data` were used.
    _used: Array = attrs.field(eq=SAME_VALUES)

    @property
    def fitter(self) -> str:
        """The fitter's name, or "exact" for the likelihood of individual records."""
        return "exact" if self.exact else self._fitter.name

    @property
    def group(self) -> Mapping[str, Any]:
        """The keys of the population, such as year and sex."""
        return self.data.group

    @property
    def ages(self) -> tuple[float, float]:
        """The first and last age that were used, both inclusive."""
        rows = self._used_rows()
        return float(self.data.age[rows[0]]), float(
            last_age(self.data.age[rows[-1]], self.data.width[rows[-1]])
        )

    @property
    def curve(self) -> Curve:
        """The law with the estimated parameters."""
        rows, age = self._used_rows(), self.data.age
        covered = float(age[rows[0]]), float(age[rows[-1]] + self.data.width[rows[-1]])
        return Curve(
            self.law,
            self.parameters,
            fitted_ages=covered,
            age_unit=self.data.age_unit,
            adjustments=self.data.adjustments,
        )

    def _used_rows(self) -> Array:
        if self.error:
            raise error_from(self.error, f"{self._name()} could not be fitted: ")
        return np.flatnonzero(self._used)

    def _name(self) -> str:
        return f"{self.law.label} ({group_text(self.group)})" if self.group else self.law.label

    def _caption(self) -> str:
        name = self._name()
        if self.error:
            return f"{name} could not be fitted: {self.error}"
        ages = self._age_text()
        if self.exact:
            return f"{name}, fitted by the exact likelihood at ages {ages}"
        fitted = f"{name}, fitted to {counted(self.cells, 'age group')} at ages {ages}"
        if self.from_estimator:
            return fitted
        return f"{fitted}, with the fitter {self.fitter}"

    def _age_text(self) -> str:
        """An open last interval is named by its first age, as in 0-85+."""
        (first, last), rows = self.ages, self._used_rows()
        ages = age_range(first, last)
        if math.isinf(last) and rows.size > 1:
            ages = age_range(first, self.data.age[rows[-1]]) + "+"
        return ages + unit_text(self.data.age_unit)
