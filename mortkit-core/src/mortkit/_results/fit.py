"""The result of fitting one law to one population.

A `Fit` is the solver's `Solution` with the methods that users call. Each hands the work to a lower
layer: intervals to `_uncertainty`, tests to `_diagnosis`, and JSON to `_saved`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from mortkit._diagnosis.diagnose import Diagnosis
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.usability import objection
from mortkit._fitting.solution import Solution
from mortkit._model.age_limits import TABLE_OPEN_AGE
from mortkit._model.display import cell_text, deaths_text, html_table, paragraphs, text_table
from mortkit._model.errors import silenced
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import Note
from mortkit._model.observations import UNCHOSEN
from mortkit._model.printing import Printed
from mortkit._plugins.versions import made_with
from mortkit._saved.saved_fit import from_json, saved_form, to_json
from mortkit._uncertainty.bootstrap import Bootstrap, bootstrap
from mortkit._uncertainty.delta_method import band, intervals
from mortkit._uncertainty.intervals import Band, Intervals, Quantity

FIGURES = ("deviance", "log_likelihood", "aic", "bic", "dispersion", "constants", "cells")


@attrs.frozen(kw_only=True, repr=False, unsafe_hash=False)
class Fit(Printed, Solution):
    """One law fitted to one population: the estimates, their precision, and what to beware of.

    A number that does not exist is NaN: the standard error of a parameter that is fixed, on a
    bound or not identified, and every number of a failed fit.

    Attributes
    ----------
    law : Law
    data : Observations
    parameters, standard_errors : mapping of str to float
    covariance : array
        In the order of the parameters, and zero for those that are fixed or on a bound.
    deviance, log_likelihood, aic, bic : float
    dispersion : float
        Pearson's χ² over its degrees of freedom, for a likelihood of counts.
    errors_scaled : bool
        Whether the standard errors were widened for the dispersion.
    nuisance : mapping of str to float
        What the fitter estimated beside the law, such as the negative binomial's alpha.
    constants, cells : int
        How many of the law's parameters were estimated, and from how many intervals of age.
        From a law's own estimator, it is the effective number, rounded.
    smoothing, effective_constants : float
        The weight of the penalty (None without one), and how many parameters the fit is worth.
    fixed : tuple of str
        The parameters that were held.
    exact : bool
        Whether the estimates come from individual records, and not from the table in ``data``.
    from_estimator : bool
        Whether they come from the law's own `estimator`.
    rests_on_data : tuple of (first, last), or None
        For a law with a prior, the ranges of age at which the curve rests mainly on the data.
    left_out, deaths_left_out : mapping
        By reason, the cells within the chosen ages and the deaths at any age that were not used.
    reason : str
        Why `graduate` chose this fit.
    converged : bool
    warnings : tuple of Note
        Each is a string, with a ``code`` and ``fields`` for programs to go by.
    made_with : mapping of str to str
        The version of each distribution that took part. Empty for a fit saved by version 0.1.0.
    error : str or None
        Why the fit failed.

    Examples
    --------
    With 400 deaths, a constant hazard is known to one part in twenty:

    >>> import mortkit
    >>> data = mortkit.Observations(age=[60, 61], deaths=[190, 210], exposure=[10_000, 10_000])
    >>> fit = mortkit.fit("exponential", data)
    >>> round(fit.parameters["a"], 4), round(fit.standard_errors["a"], 4)
    (0.02, 0.001)
    """

    @property
    def unusable(self) -> str:
        """Why the curve cannot be used to the end of life, as a clause; empty if it can."""
        return objection(self)

    def intervals(self, level: float = 0.95) -> Intervals:
        """A confidence interval for each parameter, inside its bounds.

        Parameters
        ----------
        level : float

        Returns
        -------
        Intervals
        """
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

        For a figure to report, such as an annuity, prefer `confidence_interval`, which gives what
        the commands print. It differs in two ways. It widens for overdispersion, where this only
        warns. And it takes a function's value to be positive, so its interval is symmetric in the
        logarithm, where this one is symmetric in the value unless `limits` are given.

        Parameters
        ----------
        function : str or callable
            A method of `Curve` by name, as in ``fit.band("q", ages)``, or a function that takes a
            curve first, such as `annuity`.
        *args, **kwargs
            Passed on to it.
        level : float
        limits : tuple, optional
            The values that it cannot pass, such as (0, 1). They are known for a method.

        Returns
        -------
        Band
        """
        return band(self, Quantity(function, args, kwargs), level, limits)

    def bootstrap(
        self,
        replicates: int = 1000,
        *,
        seed: int = 0,
        executor: Executor | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> Bootstrap:
        """Refit data that are drawn from this curve.

        Parameters
        ----------
        replicates, seed : int
        executor, progress : optional
            As for `fit_many`. The result depends on the seed, and not on the executor.

        Returns
        -------
        Bootstrap
        """
        return bootstrap(self, replicates, seed, executor, progress)

    def to_json(self) -> str:
        """The whole fit, its data included, as strict JSON that `from_json` reads back."""
        return to_json(self)

    @staticmethod
    def from_json(text: str, *, law: Law | None = None, fitter: Fitter | None = None) -> Fit:
        """The fit that `to_json` wrote. Give `law` or `fitter` if it comes from no plugin."""
        return Fit(**from_json(text, law, fitter))

    def by_age(self) -> dict[str, list[float]]:
        """The data beside the curve, as columns with a row for each cell.

        They are `age`, `width`, `observed_m`, `fitted_m`, `observed_q`, `fitted_q` and `residual`.
        With counts there are `exposure`, `deaths` and `expected` too, and the residual is
        Pearson's: deaths less expected, in standard deviations. Otherwise it is the logarithm of
        the observed rate over the fitted one.
        """
        seen = evidence_of_fit(self)
        names = ("age", "width", "observed_m", "fitted_m", "observed_q", "fitted_q")
        columns = {name: getattr(seen, name) for name in names}
        if seen.has_counts:
            columns |= {"exposure": seen.exposure, "deaths": seen.actual, "expected": seen.expected}
        with np.errstate(divide="ignore"):
            errors = seen.z if seen.has_counts else np.log(seen.observed_m / seen.fitted_m)
        return {name: column.tolist() for name, column in {**columns, "residual": errors}.items()}

    def record(self, diagnosis: Diagnosis | None = None, *, saved: bool = False) -> dict[str, Any]:
        """The fit as plain nested values, as the command's JSON has it.

        Parameters
        ----------
        diagnosis : Diagnosis, optional
            Adds the fit's tests, under "misfit" and "diagnostics".
        saved : bool
            Adds what `to_json` writes, under "saved".

        Returns
        -------
        dict
        """
        facts = ("parameters", "standard_errors", "errors_scaled", "nuisance", *FIGURES)
        rest = (
            "effective_constants",
            "rests_on_data",
            "left_out",
            "deaths_left_out",
            "converged",
            "error",
            "warnings",
        )
        record = {
            "law": self.law.label,
            "group": self.group,
            "fitter": self.fitter,
            "ages": None if self.error else self.ages,
            "age_unit": self.data.age_unit,
            **{name: getattr(self, name) for name in (*facts, *rest)},
            "notes": [Note.of(warning).record() for warning in self.warnings],
            "made_with": made_with(self, diagnosis),
        }
        if self.reason:
            record["reason"] = self.reason
        if diagnosis is not None:
            findings = {
                name: {
                    "summary": found.summary,
                    "statistic": found.statistic,
                    "p_value": found.p_value,
                    "details": found.details,
                    "unusable": found.unusable,
                }
                for name, found in diagnosis.items()
            }
            record |= {"misfit": diagnosis.misfit, "diagnostics": findings}
        if saved:
            record["saved"] = saved_form(self)
        return record

    def to_dict(self) -> dict[str, list[Any]]:
        """The columns ``parameter``, ``estimate`` and ``standard_error``."""
        return {
            "parameter": list(self.parameters),
            "estimate": list(self.parameters.values()),
            "standard_error": list(self.standard_errors.values()),
        }

    def __repr__(self) -> str:
        if self.error:
            return self._caption()
        lines = [self._caption(), *paragraphs([self.reason]), self.law.formula]
        table = text_table(self._described(), shorten=self.smoothing is not None)
        return "\n".join(filter(None, [*lines, table, *self._notes()]))

    def _repr_html_(self) -> str:
        notes = [*filter(None, [self.reason]), self.law.formula, *self._notes()]
        return html_table(self._caption(), self._described(), notes)

    def _described(self) -> dict[str, list[Any]]:
        if self.from_estimator:
            return self._curve_in_brief()
        meanings = [
            f"{parameter.meaning} (fixed)" if name in self.fixed else parameter.meaning
            for name, parameter in self.law.parameters.items()
        ]
        return {**self.to_dict(), "meaning": meanings}

    def _curve_in_brief(self) -> dict[str, list[Any]]:
        """In place of parameters that mean little one by one: q at the first age and each tenth."""
        first = math.ceil(self.ages[0])
        ages = np.array([first, *range(first // 10 * 10 + 10, int(TABLE_OPEN_AGE) + 1, 10)])
        with silenced():
            q = self.band("q", ages)
        columns = {"age": ages, "q": q.estimate, "lower 95%": q.lower, "upper 95%": q.upper}
        described = {name: column.tolist() for name, column in columns.items()}
        if self.rests_on_data is not None:
            on_data = [any(a <= age <= b for a, b in self.rests_on_data) for age in ages]
            described["rests on"] = ["the data" if own else "the pattern" for own in on_data]
        return described

    def _notes(self) -> list[str]:
        figures = {
            "deviance": self.deviance,
            "log-likelihood": self.log_likelihood,
            "AIC": self.aic,
            "BIC": self.bic,
            **self.nuisance,
        }
        if self.smoothing is not None:
            figures["smoothing"] = self.smoothing
        if self.smoothing is not None or self.from_estimator:
            figures["effective parameters"] = self.effective_constants
        notes = [", ".join(f"{name} {cell_text(value)}" for name, value in figures.items())]
        if not math.isnan(self.dispersion):
            scaled = "are" if self.errors_scaled else "are not"
            notes.append(
                f"dispersion {self.dispersion:.3g}; standard errors {scaled} scaled for it"
            )
        # The warnings give the other reasons.
        notes += deaths_text({k: v for k, v in self.deaths_left_out.items() if k == UNCHOSEN})
        return [*notes, *self.data.adjustments] + [f"note: {warning}" for warning in self.warnings]
