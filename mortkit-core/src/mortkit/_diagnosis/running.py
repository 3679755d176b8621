"""Running diagnostics on a stack of evidence, so that no fault of one spoils anything else.

A `Batched` test is given the whole stack. Any other test, or a batched one that fails, is given
each fit alone. A test that raises, or returns something else, leaves a finding with "error" in its
details.
"""

from collections.abc import Callable

import attrs
import numpy as np

from mortkit._diagnosis.misfit import misfits
from mortkit._model.diagnostic import Batched, Diagnostic, Evidence, Finding
from mortkit._model.errors import Failure, describe, silenced
from mortkit._model.evidence_stack import EvidenceStack

_NEEDS_COUNTS = "Does not apply: it needs deaths and exposures, and these data are rates."


@attrs.frozen
class Tested:
    """The findings and the misfit of each row, and the failures, for the main process to log."""

    findings: list[dict[str, Finding]]
    misfits: list[str]
    failures: list[Failure]


@attrs.frozen
class Testing:
    """A task for `run_all`."""

    stack: EvidenceStack
    diagnostics: list[Diagnostic]

    def run(self) -> Tested:
        self.stack._lock()  # arrays come writeable out of a pickle
        failures: list[Failure] = []
        by_row: list[dict[str, Finding]] = [{} for _ in range(len(self.stack))]
        for test in self.diagnostics:
            found = findings_of(test, self.stack, failures.append)
            for findings, finding in zip(by_row, found, strict=True):
                findings[test.name] = finding
        return Tested(by_row, misfits(self.stack), failures)


def findings_of(
    diagnostic: Diagnostic, stack: EvidenceStack, failed: Callable[[Failure], None]
) -> list[Finding]:
    """One for each row. Where the test fails, the finding says so, and `failed` is told."""
    if diagnostic.needs == "counts" and not stack.has_counts:
        return [Finding(_NEEDS_COUNTS) for _ in range(len(stack))]
    # A test may well look past the data. That is its job, and nothing for the user to act on.
    with silenced():
        return _findings(diagnostic, stack, failed)


def _findings(
    diagnostic: Diagnostic, stack: EvidenceStack, failed: Callable[[Failure], None]
) -> list[Finding]:
    if isinstance(diagnostic.test, Batched):
        try:
            findings = diagnostic.test._findings(stack)
            if all(isinstance(finding, Finding) for finding in findings):
                return findings
        except (Exception, SystemExit):  # one row may be at fault, so each is tried alone
            pass
    with np.errstate(all="ignore"):
        return [_alone(diagnostic, Evidence._of(stack, row), failed) for row in range(len(stack))]


def _alone(
    diagnostic: Diagnostic, evidence: Evidence, failed: Callable[[Failure], None]
) -> Finding:
    try:
        finding = diagnostic.test(evidence)
        if isinstance(finding, Finding):
            return finding
        fault, cause = f"it returned {finding!r:.60}, not a mortkit.Finding", None
    except (Exception, SystemExit) as error:  # a plugin's fault must not stop the other tests
        fault, cause = describe(error), error
    summary = f"{diagnostic._called('diagnostic')} failed ({fault})."
    failed(Failure(summary, cause))
    return Finding(summary, details={"error": fault})
