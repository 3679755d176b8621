"""Whether a fit can be used to the end of life.

It takes a fit and gives the first objection to it: that it failed, that its law does not suit the
data, that its tail is impossible, that a diagnostic rules it out, or that it did not converge.
"""

from collections.abc import Iterator

from mortkit._diagnosis.diagnose import Diagnosis
from mortkit._diagnosis.evidence import evidence_of_fit
from mortkit._diagnosis.running import findings_of
from mortkit._fitting.assembly import UNSUITED
from mortkit._fitting.solution import Solution
from mortkit._model.diagnostic import Evidence, Finding
from mortkit._model.errors import MortkitError, log_cause
from mortkit._model.notes import Note
from mortkit._plugins import registry


def objection(fit: Solution, diagnosis: Diagnosis | None = None) -> str:
    """The first reason not to use a fit, as a clause; empty if there is none. The core objects to
    what no table can hold, and any diagnostic to whatever else it knows to be wrong."""
    if fit.error:
        return Note("not-fitted", "it could not be fitted")
    for note in map(Note.of, fit.warnings):
        if note.code == UNSUITED:
            return Note(UNSUITED, "{why}", why=note.fields["why"])
    try:
        evidence = (None if diagnosis is None else diagnosis.evidence) or evidence_of_fit(fit)
    except MortkitError:
        return Note("no-rate-at-age", "it gives no rate at some of the data's ages")
    if evidence.tail.fault:
        return Note("impossible-tail", "{fault}", fault=evidence.tail.fault)
    for name, finding in _findings(evidence, diagnosis):
        if finding.unusable:
            return Note("ruled-out", "{why}", why=finding.unusable, diagnostic=name)
    return "" if fit.converged else Note("not-converged", "its fit did not converge")


def _findings(evidence: Evidence, diagnosis: Diagnosis | None) -> Iterator[tuple[str, Finding]]:
    """Those of a diagnosis; or else one test at a time, since the first objection is enough."""
    if diagnosis is not None:  # an empty one too: no diagnostic was in use when it was made
        yield from diagnosis.items()
        return
    for test in registry.diagnostics():
        yield test.name, findings_of(test, evidence._alone, log_cause)[0]
