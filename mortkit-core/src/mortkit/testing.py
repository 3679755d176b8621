"""The conformance kit: run `check_law` in the tests of any plugin that offers a law."""

import warnings
from collections.abc import Callable

import numpy as np

from mortkit._conformance import law_checks
from mortkit._conformance.trial_values import Fault, TrialValues
from mortkit._model.errors import MortkitError, MortkitWarning
from mortkit._model.law import Law
from mortkit._plugins import registry

__all__ = ["ConformanceError", "check_law"]

_CHECKS: dict[str, Callable[[TrialValues], None]] = {
    "survivors never rise": law_checks.survivors_never_rise,
    "q lies in [0, 1]": law_checks.q_is_a_probability,
    "closed forms agree with the integrated formula": law_checks.closed_forms_agree,
    "derivatives agree with numerical ones": law_checks.derivatives_agree,
    "batches agree with single calls": law_checks.batches_agree,
    "contained laws are special cases": law_checks.contained_laws_agree,
    "the curve is recovered from its own deaths": law_checks.curve_is_recovered,
    "the law pickles": law_checks.law_pickles,
}


class ConformanceError(MortkitError, AssertionError):
    """A law failed the kit. The message has a line for each failure, with its mend."""


def check_law(law: str | Law) -> list[str]:
    """Check a law at and near its rough values, over the ages that it is meant for (up to 100).

    Returns the names of the checks, or raises ConformanceError.
    """
    law = registry.law(law)
    failures: dict[str, str] = {}
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", MortkitWarning)
        for name, check in _CHECKS.items():
            try:
                check(TrialValues(law))
            except (Fault, MortkitError) as fault:
                failures.setdefault(str(fault), name)
            except Exception as error:
                failures.setdefault(
                    f"One of its functions raised {type(error).__name__}: {error}. Each is given "
                    "arrays, so use numpy's functions, and np.where in place of if.",
                    name,
                )
    if failures:
        lines = [f"- {name}: {fault}" for fault, name in failures.items()]
        raise ConformanceError("\n".join([f"{law.label} fails these checks:", *lines]))
    return list(_CHECKS)
