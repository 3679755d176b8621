"""Running every installed diagnostic on a fit, or on a given curve against data.

It gives a `Diagnosis`: each diagnostic's finding, and the ages at which the curve fails. Fits that
share their cells are tested together as one stack, here or on an executor.
"""

import math
from collections.abc import Callable, ItemsView, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs

from mortkit._diagnosis.evidence import stack_of_standard, stacks_of_fits
from mortkit._diagnosis.misfit import misfits
from mortkit._diagnosis.running import Tested, Testing
from mortkit._diagnosis.standard import table_curve
from mortkit._fitting.fitted_cells import sample_of
from mortkit._fitting.parallel import run_all
from mortkit._fitting.populations import Population, by_age, one_population
from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._model.age_intervals import last_age
from mortkit._model.age_units import unit_text
from mortkit._model.curve import Curve
from mortkit._model.diagnostic import Evidence, Finding
from mortkit._model.display import age_range, group_text, html_table, paragraphs, text_table
from mortkit._model.errors import MortkitError, did_you_mean, log_cause
from mortkit._model.evidence_stack import EvidenceStack
from mortkit._model.observations import Observations
from mortkit._model.printing import Printed
from mortkit._plugins import registry
from mortkit._plugins.versions import made_with


@attrs.frozen(repr=False, eq=False)
class Diagnosis(Printed, Mapping[str, Finding]):
    """A mapping from each diagnostic's name to its `Finding`.

    Attributes
    ----------
    evidence : Evidence or None
        What the diagnostics saw. A failed fit has none.
    made_with : mapping of str to str
        The version of each distribution whose diagnostics were run.
    """

    _findings: Mapping[str, Finding]
    _subject: str
    evidence: Evidence | None
    _misfit: str = ""
    made_with: Mapping[str, str] = attrs.field(factory=dict)

    @property
    def misfit(self) -> str:
        """Where the curve fails, such as 'too low at 18-27; too high at 32-35'."""
        if self.evidence is None:
            return "not fitted"
        return self._misfit or misfits(self.evidence._alone)[0]

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each diagnostic: its statistic, p-value and sentence."""
        fields = ("statistic", "p_value", "summary")
        columns = {name: [getattr(found, name) for found in self.values()] for name in fields}
        return {"diagnostic": list(self), **columns}

    def __getitem__(self, name: str) -> Finding:
        if name not in self._findings:
            raise KeyError(f"No diagnostic is named {name!r}.{did_you_mean(str(name), self)}")
        return self._findings[name]

    def items(self) -> ItemsView[str, Finding]:
        """Each diagnostic's name with its finding."""
        return self._findings.items()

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


_NONE = "No diagnostics are in use. They come from plugins, such as mortkit-diagnostics."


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
        return diagnose_many([subject])[0]
    standard = _as_standard(subject)
    if data is None:
        raise MortkitError("data is missing. Test a standard as diagnose(standard, data).")
    stack = _evidence_of_standard(standard, data, Settings(ages=ages))
    task = Testing(stack, registry.diagnostics())
    return _diagnoses(task, [data], task.run())[0]


def diagnose_many(
    fits: Iterable[Solution],
    *,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Diagnosis]:
    """Test many fits, each on its own data. Those that share their ages are tested together.

    Parameters
    ----------
    fits : iterable of Fit
        Of any laws and populations, such as `fit_many` or `compare` returns.
    executor, progress : optional
        As for `fit_many`.

    Returns
    -------
    list of Diagnosis
        For each fit, what `diagnose` gives, whatever the executor and the other fits.

    Examples
    --------
    >>> import mortkit
    >>> even = mortkit.Observations(age=[60, 61], deaths=[50, 50], exposure=[2500, 2500])
    >>> uneven = mortkit.Observations(age=[60, 61], deaths=[40, 60], exposure=[2500, 2500])
    >>> fits = mortkit.fit_many("exponential", [even, uneven])
    >>> [round(tests["chi-square"].statistic, 2) for tests in mortkit.diagnose_many(fits)]
    [0.0, 4.0]
    """
    given = list(fits) if isinstance(fits, Iterable) else None
    if given is None or not all(isinstance(fit, Solution) for fit in given):
        raise MortkitError("fits must be a list of Fits, as from fit_many. For one, use diagnose.")
    diagnostics, found = registry.diagnostics(), {}
    stacks, errors = stacks_of_fits(given)
    for row, error in errors.items():
        unfitted = Finding(f"There is no curve to test: {given[row].error or error}")
        findings = {test.name: unfitted for test in diagnostics}
        found[row] = Diagnosis(findings, given[row].law.label, None)
    tasks = ((Testing(stack, diagnostics), rows) for stack, rows in stacks)
    for task, rows, tested in run_all(tasks, executor):
        populations = [given[row].data for row in rows]
        found.update(zip(rows, _diagnoses(task, populations, tested), strict=True))
        if progress:
            progress(len(found), len(given))
    return [found[row] for row in range(len(given))]


def _diagnoses(
    task: Testing, populations: Sequence[Observations], tested: Tested
) -> list[Diagnosis]:
    for failure in tested.failures:
        log_cause(failure)
    stack, versions = task.stack, made_with(task.diagnostics)
    span = age_range(stack.age[0], last_age(stack.age[-1], stack.width[-1]))
    diagnoses = []
    for row, data in enumerate(populations):
        group = f" ({group_text(data.group)})" if data.group else ""
        subject = f"{stack.curves[row].law.label} at ages {span}{unit_text(data.age_unit)}{group}"
        evidence = Evidence._of(stack, row)
        findings, misfit = tested.findings[row], tested.misfits[row]
        diagnoses.append(Diagnosis(findings, subject, evidence, misfit, versions))
    return diagnoses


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
) -> EvidenceStack:
    sample = sample_of(data, settings)
    curve = standard if isinstance(standard, Curve) else table_curve(standard, sample)
    stack = stack_of_standard(curve, sample)
    curve._note_use(stack.age, stack.age + stack.width)
    return stack
