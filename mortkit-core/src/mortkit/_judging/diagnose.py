"""Running every installed diagnostic on a fit, or on a given curve against data."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._display import age_range, group_text, html_table
from mortkit._errors import MortkitError, did_you_mean
from mortkit._fitting.api import one_population
from mortkit._fitting.fit import Fit
from mortkit._fitting.settings import Settings
from mortkit._intervals import last_age
from mortkit._judging.evidence import evidence_of, evidence_of_fit, sample_of
from mortkit._judging.layout import paragraphs, table_with_remarks
from mortkit._judging.misfit import misfit
from mortkit._judging.standard import table_curve
from mortkit._model.curve import Curve
from mortkit._observations import Observations
from mortkit._plugins import registry
from mortkit._plugins.diagnostic import Diagnostic, Evidence, Finding


@attrs.frozen(repr=False, eq=False)
class Diagnosis(Mapping[str, Finding]):
    """Each diagnostic's Finding, by name. `evidence` is what they saw; a failed fit has none."""

    _findings: Mapping[str, Finding]
    _subject: str
    evidence: Evidence | None

    @property
    def misfit(self) -> str:
        """Where the curve fails, such as 'too low at 18-27; too high at 32-35'."""
        return "not fitted" if self.evidence is None else misfit(self.evidence)

    def to_dict(self) -> dict[str, list[Any]]:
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
        table = table_with_remarks(self._shown(), left="diagnostic") if self else [_NONE]
        return "\n".join([*paragraphs([self._caption()]), *table])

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
    data: Observations | None = None,
    *,
    ages: tuple[float | None, float | None] | None = None,
) -> Diagnosis:
    """Test a fit on its own data, or a standard against other `data` at the chosen `ages`.

    The standard is a Curve, a Fit to other data, a LifeTable, or Observations that hold a table.
    No degrees of freedom are taken off for it. A diagnostic that does not apply, or that fails,
    says so in its Finding.
    """
    if data is not None:
        data = one_population(data)
    if isinstance(subject, Fit) and (data is None or (data == subject.data and ages is None)):
        if ages is not None:
            raise MortkitError(
                "A fit is tested at the ages that it was fitted to. "
                "For other ages, use diagnose(fit.curve, fit.data, ages=...)."
            )
        name, data = subject.law.label, subject.data
        if subject.error:
            unfitted = Finding(f"There is no curve to test: {subject.error}")
            return Diagnosis({test.name: unfitted for test in registry.diagnostics()}, name, None)
        evidence = evidence_of_fit(subject)
    else:
        standard = _as_standard(subject)
        if data is None:
            raise MortkitError("data is missing. Test a standard as diagnose(standard, data).")
        evidence = _evidence_of_standard(standard, data, Settings(ages=ages))
        name = evidence.curve.law.label
    span = age_range(evidence.age[0], last_age(evidence.age[-1], evidence.width[-1]))
    group = f" ({group_text(data.group)})" if data.group else ""
    with np.errstate(all="ignore"):
        findings = {test.name: _run(test, evidence) for test in registry.diagnostics()}
    return Diagnosis(findings, f"{name} at ages {span}{group}", evidence)


def _as_standard(subject: Any) -> Curve | Observations:
    if isinstance(subject, list) and subject and isinstance(subject[0], Observations):
        return one_population(subject)
    if isinstance(subject, Curve | Observations):
        return subject
    if isinstance(subject, Fit):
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


def _run(diagnostic: Diagnostic, evidence: Evidence) -> Finding:
    if diagnostic.needs == "counts" and not evidence.has_counts:
        return Finding("Does not apply: it needs deaths and exposures, and these data are rates.")
    try:
        finding = diagnostic.test(evidence)
        if isinstance(finding, Finding):
            return finding
        fault = f"it returned {finding!r:.60}, not a mortkit.Finding"
    except (Exception, SystemExit) as error:  # a plugin's fault must not stop the other tests
        fault = f"{type(error).__name__}: {' '.join(str(error).split())}"
    return Finding(
        f"The diagnostic {diagnostic.name} of {diagnostic.plugin} failed ({fault}).",
        details={"error": fault},
    )
