"""Whether a fit can be used to the end of life."""

from mortkit._diagnosis.diagnose import Diagnosis
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.running import findings_of
from mortkit._fitting.solution import Solution
from mortkit._model.errors import MortkitError, log_cause
from mortkit._plugins import registry


def objection(fit: Solution, diagnosis: Diagnosis | None = None) -> str:
    """The first reason not to use a fit, as a clause; empty if there is none. The core objects to
    what no table can hold, and any diagnostic to whatever else it knows to be wrong."""
    if fit.error:
        return "it could not be fitted"
    try:
        evidence = (diagnosis.evidence if diagnosis else None) or evidence_of_fit(fit)
    except MortkitError:
        return "it gives no rate at some of the data's ages"
    if evidence.tail.fault:
        return evidence.tail.fault
    findings = (findings_of(test, evidence._alone, log_cause)[0] for test in registry.diagnostics())
    for finding in diagnosis.values() if diagnosis else findings:
        if finding.unusable:
            return finding.unusable
    return "" if fit.converged else "its fit did not converge"
