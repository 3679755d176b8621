"""The result of fitting one law to one population."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from mortkit._arrays import SAME_VALUES, Array
from mortkit._display import age_range, cell_text, group_text, html_table, text_table
from mortkit._errors import MortkitError
from mortkit._fitting.fitter import Fitter
from mortkit._fitting.settings import Settings
from mortkit._intervals import last_age
from mortkit._model.curve import Curve
from mortkit._model.law import Law
from mortkit._observations import Observations

# What judges a fit refits it too, so the methods that lead there import it when they are called.
if TYPE_CHECKING:
    from concurrent.futures import Executor

    from mortkit._judging.bootstrap import Bootstrap
    from mortkit._judging.ranges import Band, Intervals


def _comparable(numbers: Mapping[str, float]) -> dict[str, float | None]:
    return {name: None if math.isnan(value) else value for name, value in numbers.items()}


@attrs.frozen(kw_only=True, repr=False, unsafe_hash=False)
class Fit:
    """Estimates, their precision, and all that the user should know about them.

    A number that does not exist is NaN: the standard error of a parameter that is fixed, on a
    bound or not identified, and every number of a failed fit, whose `error` gives the reason.
    """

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
    fixed: tuple[str, ...] = ()
    # For each reason, the number of cells within the chosen ages that were not used.
    left_out: Mapping[str, int] = attrs.field(factory=dict)
    converged: bool = False
    warnings: tuple[str, ...] = ()
    error: str | None = None
    _fitter: Fitter
    _settings: Settings
    # Which rows of `data` were used.
    _used: Array = attrs.field(eq=SAME_VALUES)

    @property
    def fitter(self) -> str:
        return self._fitter.name

    @property
    def group(self) -> Mapping[str, Any]:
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
        rows, age = self._used_rows(), self.data.age
        span = float(age[rows[0]]), float(age[rows[-1]] + self.data.width[rows[-1]])
        return Curve(self.law, self.parameters, fitted_ages=span)

    def intervals(self, level: float = 0.95) -> Intervals:
        """A confidence interval for each parameter, inside its bounds."""
        from mortkit._judging.delta import intervals

        return intervals(self, level)

    def band(
        self,
        function: str | Callable[..., Any],
        /,
        *args: Any,
        level: float = 0.95,
        limits: tuple[float | None, float | None] | None = None,
        **kwargs: Any,
    ) -> Band:
        """Confidence intervals for a function of the curve, by the delta method.

        function: a method of Curve by name, as `fit.band("q", ages)`, or a function that takes a
            curve first, as `fit.band(lambda curve: ...)`. Other arguments are passed on to it.
        limits: the values that it cannot pass, such as (0, 1). They are known for a method.
        """
        from mortkit._judging.delta import band
        from mortkit._judging.ranges import Quantity

        return band(self, Quantity(function, args, kwargs), level, limits)

    def bootstrap(
        self,
        replicates: int = 1000,
        *,
        seed: int = 0,
        executor: Executor | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Bootstrap:
        """Refit data drawn from this curve. The result depends on `seed`, not on `executor`."""
        from mortkit._judging.bootstrap import bootstrap

        return bootstrap(self, replicates, seed, executor, progress)

    def to_json(self) -> str:
        """The whole fit, its data included, as strict JSON that `from_json` reads back."""
        from mortkit._judging.saved import to_json

        return to_json(self)

    @staticmethod
    def from_json(text: str, *, law: Law | None = None, fitter: Fitter | None = None) -> Fit:
        """The fit that `to_json` wrote. Give `law` or `fitter` if it comes from no plugin."""
        from mortkit._judging.saved import from_json

        return from_json(text, law, fitter)

    def to_dict(self) -> dict[str, list[Any]]:
        return {
            "parameter": list(self.parameters),
            "estimate": list(self.parameters.values()),
            "standard_error": list(self.standard_errors.values()),
        }

    def __repr__(self) -> str:
        if self.error:
            return self._caption()
        table = text_table(self._described())
        return "\n".join(filter(None, [self._caption(), self.law.formula, table, *self._notes()]))

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self._described(), [self.law.formula, *self._notes()])

    def _used_rows(self) -> Array:
        if self.error:
            raise MortkitError(self._caption())
        return np.flatnonzero(self._used)

    def _caption(self) -> str:
        name = self.law.label + (f" ({group_text(self.group)})" if self.group else "")
        if self.error:
            return f"{name} could not be fitted: {self.error}"
        return (
            f"{name}, fitted by {self.fitter} to {self.cells} cells at ages {age_range(*self.ages)}"
        )

    def _described(self) -> dict[str, list[Any]]:
        meanings = [
            f"{parameter.meaning} (fixed)" if name in self.fixed else parameter.meaning
            for name, parameter in self.law.parameters.items()
        ]
        return {**self.to_dict(), "meaning": meanings}

    def _notes(self) -> list[str]:
        figures = {
            "deviance": self.deviance,
            "log-likelihood": self.log_likelihood,
            "AIC": self.aic,
            "BIC": self.bic,
            **self.nuisance,
        }
        notes = [", ".join(f"{name} {cell_text(value)}" for name, value in figures.items())]
        if not math.isnan(self.dispersion):
            scaled = "are" if self.errors_scaled else "are not"
            notes.append(
                f"dispersion {self.dispersion:.3g}; standard errors {scaled} scaled for it"
            )
        return notes + [f"note: {warning}" for warning in self.warnings]
