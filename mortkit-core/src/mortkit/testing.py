"""The conformance kit. Run its checks in the tests of any plugin.

Each function takes a law, a fitter or a diagnostic, or its name. It returns the names of the checks
that passed, or raises one `ConformanceError` that lists every failure with its mend.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mortkit._conformance import diagnostic_checks, fitter_checks, law_checks
from mortkit._conformance.fault import Fault
from mortkit._conformance.trial_values import TrialValues
from mortkit._model.diagnostic import Diagnostic
from mortkit._model.errors import MortkitError, describe
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import MortkitWarning
from mortkit._plugins import registry

__all__ = ["ConformanceError", "check_diagnostic", "check_fitter", "check_law"]


class ConformanceError(MortkitError, AssertionError):
    """Something failed the kit. The message has a line for each failure, with its mend."""


def check_law(law: str | Law) -> list[str]:
    """Check a law at and near its rough values.

    It is checked over the ages that it is meant for: up to 100, unless they end beyond any
    person's life, as ages in days do.

    Parameters
    ----------
    law : str or Law

    Returns
    -------
    list of str
        The names of the checks, all of which it has passed.

    Raises
    ------
    ConformanceError

    Examples
    --------
    >>> from mortkit.testing import check_law
    >>> check_law("makeham")[:2]
    ['survivors never rise', 'q lies in [0, 1]']
    """
    found = registry.law(law)
    return _run(law_checks.CHECKS, found.label, lambda: TrialValues(found))


def check_fitter(fitter: str | Fitter) -> list[str]:
    """Check that a fitter recovers a curve, stands awkward data, and repeats its results.

    A `Likelihood` must also add up to 1, with the mean and the variance that it states.

    Parameters
    ----------
    fitter : str or Fitter

    Returns
    -------
    list of str
        The names of the checks, all of which it has passed.

    Raises
    ------
    ConformanceError
    """
    found = fitter if isinstance(fitter, Fitter) else registry.lookup("fitter", fitter)
    return _run(fitter_checks.CHECKS, found.name, lambda: found)


def check_diagnostic(diagnostic: str | Diagnostic) -> list[str]:
    """Check that a diagnostic stands awkward data, repeats itself and seldom rejects a true law.

    Parameters
    ----------
    diagnostic : str or Diagnostic

    Returns
    -------
    list of str
        The names of the checks, all of which it has passed.

    Raises
    ------
    ConformanceError
    """
    given = isinstance(diagnostic, Diagnostic)
    found: Any = diagnostic if given else registry.lookup("diagnostic", diagnostic)
    return _run(diagnostic_checks.CHECKS, found.name, lambda: found)


def _run(
    checks: Mapping[str, Callable[[Any], None]], label: str, subject: Callable[[], Any]
) -> list[str]:
    failures: dict[str, str] = {}
    cause: BaseException | None = None
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", MortkitWarning)
        for name, check in checks.items():
            try:
                check(subject())
            except (Fault, MortkitError) as fault:
                failures.setdefault(str(fault), name)
                cause = cause or fault.__cause__
            except Exception as error:
                failures.setdefault(
                    f"One of its functions raised {describe(error)}. Each is given arrays, so use "
                    "numpy's functions, and np.where in place of if.",
                    name,
                )
                cause = cause or error
    if failures:
        lines = [f"- {name}: {fault}" for fault, name in failures.items()]
        raise ConformanceError("\n".join([f"{label} fails these checks:", *lines])) from cause
    return list(checks)
