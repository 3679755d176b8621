"""Checks of a diagnostic. Each returns nothing, or raises a Fault that says what to mend.

A small law is fitted to invented populations, and the diagnostic is run on those fits. It must
stand awkward data, repeat itself, and seldom reject or rule out the law that made the deaths.
"""

import numpy as np

from mortkit._conformance.fault import Fault
from mortkit._conformance.populations import LAW, LEVELLING_LAW, awkward, drawn, levelling, sent
from mortkit._diagnosis.evidence import evidence_of_fit, stacks_of_fits
from mortkit._model.diagnostic import Batched, Diagnostic, Finding
from mortkit._model.errors import describe
from mortkit._results.fit import Fit
from mortkit._results.fitting import fit, fit_many

# A sound test at the 5% level rejects more than this many of the samples once in 30,000 times.
_SAMPLES = 100
_MOST_REJECTED = 15


def _finding(diagnostic: Diagnostic, tested: Fit) -> Finding:
    finding = diagnostic.test(evidence_of_fit(tested))
    if not isinstance(finding, Finding):
        raise Fault(f"It returned {finding!r:.60}. Return a mortkit.Finding.")
    return finding


def awkward_data_get_a_finding(diagnostic: Diagnostic) -> None:
    for name, data in awkward().items():
        if data.has_counts or diagnostic.needs == "rates":
            try:
                _finding(diagnostic, fit(LAW, data, include_open=True))
            except Fault:
                raise
            except Exception as error:
                raise Fault(
                    f"With {name} it raised {describe(error)}. Where it does not apply, return "
                    "a Finding that says why."
                ) from error


def results_repeat(diagnostic: Diagnostic) -> None:
    tested = fit(LAW, drawn(1))
    if _finding(diagnostic, tested) != _finding(diagnostic, tested):
        raise Fault("One fit gives two findings. Seed any randomness, and keep no state.")


def batches_change_nothing(diagnostic: Diagnostic) -> None:
    if not isinstance(diagnostic.test, Batched):
        return
    fits = fit_many(LAW, [drawn(seed) for seed in range(3)])
    for stack, rows in stacks_of_fits(fits)[0]:
        try:
            together = diagnostic.test._findings(stack)
        except Exception as error:
            raise Fault(f"On a stack of several fits it raised {describe(error)}.") from error
        if together != [_finding(diagnostic, fits[row]) for row in rows]:
            raise Fault("A fit's finding changes with the other fits. Sum along each row: axis=1.")


def true_law_is_seldom_rejected(diagnostic: Diagnostic) -> None:
    fits = fit_many(LAW, [drawn(seed) for seed in range(_SAMPLES)])
    rejected = int(np.sum([_finding(diagnostic, each).p_value < 0.05 for each in fits]))
    if rejected > _MOST_REJECTED:
        raise Fault(
            f"At the 5% level it rejects the law that made the data {rejected} times in "
            f"{_SAMPLES}. Check the tail and the degrees of freedom of its p-value."
        )


def true_law_is_seldom_ruled_out(diagnostic: Diagnostic) -> None:
    fits = fit_many(LEVELLING_LAW, [levelling(seed) for seed in range(_SAMPLES)])
    reasons = [why for each in fits if (why := _finding(diagnostic, each).unusable)]
    if len(reasons) > _MOST_REJECTED:
        raise Fault(
            f"It rules out the law that made the data {len(reasons)} times in {_SAMPLES} "
            f"({reasons[0]!r:.80}), so graduate would be left with nothing. Give unusable= only "
            "for a curve that must not be used, and leave it empty otherwise."
        )


def diagnostic_pickles(diagnostic: Diagnostic) -> None:
    sent(diagnostic)


CHECKS = {
    "awkward data get a finding": awkward_data_get_a_finding,
    "results repeat": results_repeat,
    "batches change nothing": batches_change_nothing,
    "a true law is seldom rejected": true_law_is_seldom_rejected,
    "a true law is seldom ruled out": true_law_is_seldom_ruled_out,
    "the diagnostic pickles": diagnostic_pickles,
}
