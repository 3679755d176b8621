"""Running every installed diagnostic on a fit, or on a given curve against data."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._diagnosis.evidence import evidence_of, evidence_of_fit
from mortkit._diagnosis.misfit import misfit
from mortkit._diagnosis.standard import table_curve
from mortkit._fitting.fitted_cells import sample_of
from mortkit._fitting.populations import Population, by_age, one_population
from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._model.age_intervals import last_age
from mortkit._model.age_units import unit_text
from mortkit._model.curve import Curve
from mortkit._model.diagnostic import Diagnostic, Evidence, Finding
from mortkit._model.display import age_range, group_text, html_table, paragraphs, text_table
from mortkit._model.errors import Failure, MortkitError, describe, did_you_mean, log_cause
from mortkit._model.observations import Observations
from mortkit._plugins import registry


@attrs.frozen(repr=False, eq=False)
class Diagnosis(Mapping[str, Finding]):
    """A mapping from each diagnostic's name to its `Finding`.

    Attributes
    ----------
    evidence : Evidence or None
        What the diagnostics saw. A failed fit has none.
    """

    _findings: Mapping[str, Finding]
    _subject: str
    evidence: Evidence | None

    @property
    def misfit(self) -> str:
        """Where the curve fails, such as 'too low at 18-27; too high at 32-35'."""
        return "not fitted" if self.evidence is None else misfit(self.evidence)

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each diagnostic: its statistic, p-value and sentence."""
        fields = ("statistic", "p_value", "summary")
        columns = {name: [getattr(found, name) for found in self.values()] for name in fields}
        return {"diagnostic": list(self), **columns}

    def __getitem__(self, name: str) -> Finding:
        if name not in self._findings:
            raise KeyError(f"No diagnostic is named {name!r}.{did_you_mean(str(name), self)}")
        return self._findings[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._findings)

    def __len__(self) -> int:
        return len(self._findings)

    def __repr__(self) -> str:
        table = text_table(self._shown()) if self else _NONE
        return "\n".join([*paragraphs([self._caption()]), table])

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self._shown(), [] if self else [_NONE])

    def _caption(self) -> str:
        return f"{self._subject}: {self.misfit}."

    def _shown(self) -> dict[str, list[str]]:
        def shown(value: float, digits: int) -> str:
            return "-" if math.isnan(value) else f"{value:.{digits}g}"

        return {
            "diagnostic": list(self),
            "statistic": [shown(found.statistic, 4) for found in self.values()],
            "p": [shown(found.p_value, 2) for found in self.values()],
            "finding": [found.summary for found in self.values()],
        }


_NONE = "No diagnostics are installed. They come from plugins, such as mortkit-diagnostics."


def diagnose(
    subject: Any,
    data: Population | None = None,
    *,
    ages: tuple[float | None, float | None] | None = None,
) -> Diagnosis:
    """Test the goodness of a fit, or a standard table against other data.

    Parameters
    ----------
    subject : Fit, Curve, LifeTable or Observations
        A fit to test on its own data; or, with ``data``, the standard. No degrees of freedom are
        taken off for a standard.
    data : Observations or Microdata, optional
    ages : tuple, optional
        The first and last age at which to test a standard.

    Returns
    -------
    Diagnosis
        A diagnostic that does not apply, or that fails, says so in its `Finding`.

    Examples
    --------
    The standard expects 100 deaths, and 120 is two standard deviations more:

    >>> import mortkit
    >>> data = mortkit.Observations(age=[60, 61], deaths=[55, 65], exposure=[2500, 2500])
    >>> standard = mortkit.law("exponential")(a=0.02)
    >>> round(mortkit.diagnose(standard, data)["total-deaths"].statistic, 2)
    2.0
    """
    data = None if data is None else by_age(one_population(data))
    if isinstance(subject, Solution) and (data is None or (data == subject.data and ages is None)):
        if ages is not None:
            raise MortkitError(
                "A fit is tested at the ages that it was fitted to. "
                "For other ages, use diagnose(fit.curve, fit.data, ages=...)."
            )
        name, data = subject.law.label, subject.data
        try:
            evidence = evidence_of_fit(subject)
        except MortkitError as error:
            unfitted = Finding(f"There is no curve to test: {subject.error or error}")
            return Diagnosis({test.name: unfitted for test in registry.diagnostics()}, name, None)
    else:
        standard = _as_standard(subject)
        if data is None:
            raise MortkitError("data is missing. Test a standard as diagnose(standard, data).")
        evidence = _evidence_of_standard(standard, data, Settings(ages=ages))
        name = evidence.curve.law.label
    span = age_range(evidence.age[0], last_age(evidence.age[-1], evidence.width[-1]))
    group = f" ({group_text(data.group)})" if data.group else ""
    with np.errstate(all="ignore"):
        findings = {test.name: run_test(test, evidence) for test in registry.diagnostics()}
    return Diagnosis(findings, f"{name} at ages {span}{unit_text(data.age_unit)}{group}", evidence)


def _as_standard(subject: Any) -> Curve | Observations:
    if isinstance(subject, list) and subject and isinstance(subject[0], Observations):
        return by_age(one_population(subject))
    if isinstance(subject, Curve | Observations):
        return subject
    if isinstance(subject, Solution):
        return subject.curve
    names = ("age", "width", "mx", "qx")
    if all(hasattr(subject, name) for name in names):
        return Observations(**{name: getattr(subject, name) for name in names})
    raise MortkitError(
        f"diagnose takes a Fit, a Curve, a LifeTable or Observations, not {type(subject).__name__}."
        " Fit a law first, or take a published curve with mortkit.curve(name)."
    )


def _evidence_of_standard(
    standard: Curve | Observations, data: Observations, settings: Settings
) -> Evidence:
    sample = sample_of(data, settings)
    curve = standard if isinstance(standard, Curve) else table_curve(standard, sample)
    evidence = evidence_of(curve, sample, constants=0)
    curve._note_use(evidence.age, evidence.age + evidence.width)
    return evidence


def run_test(diagnostic: Diagnostic, evidence: Evidence) -> Finding:
    if diagnostic.needs == "counts" and not evidence.has_counts:
        return Finding("Does not apply: it needs deaths and exposures, and these data are rates.")
    try:
        finding = diagnostic.test(evidence)
        if isinstance(finding, Finding):
            return finding
        fault, cause = f"it returned {finding!r:.60}, not a mortkit.Finding", None
    except (Exception, SystemExit) as error:  # a plugin's fault must not stop the other tests
        fault, cause = describe(error), error
    summary = f"{diagnostic._called('diagnostic')} failed ({fault})."
    log_cause(Failure(summary, cause))
    return Finding(summary, details={"error": fault})
