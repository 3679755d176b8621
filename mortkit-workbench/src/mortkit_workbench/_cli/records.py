"""A fit as a JSON record, and as a flat row."""

from typing import Any

from mortkit import Diagnosis, Fit
from mortkit_workbench._cli.output import with_group

_FIGURES = ("deviance", "log_likelihood", "aic", "bic", "dispersion", "constants", "cells")


def fit_record(fit: Fit, diagnosis: Diagnosis) -> dict[str, Any]:
    findings = {
        name: {
            "statistic": found.statistic,
            "p_value": found.p_value,
            "summary": found.summary,
            "details": found.details,
        }
        for name, found in diagnosis.items()
    }
    return {
        "law": fit.law.label,
        "group": fit.group,
        "fitter": fit.fitter,
        "ages": None if fit.error else fit.ages,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "errors_scaled": fit.errors_scaled,
        "nuisance": fit.nuisance,
        **{name: getattr(fit, name) for name in _FIGURES},
        "left_out": fit.left_out,
        "converged": fit.converged,
        "error": fit.error,
        "warnings": fit.warnings,
        "misfit": diagnosis.misfit,
        "diagnostics": findings,
    }


def fit_row(fit: Fit) -> dict[str, Any]:
    rest = {name: getattr(fit, name) for name in (*_FIGURES, "converged", "warnings")}
    # A plugin's parameter may have the name of one of the other columns.
    named = {n: f"parameter_{n}" if n in (*rest, "law") else n for n in fit.parameters}
    estimates = {named[name]: value for name, value in fit.parameters.items()}
    errors = {f"se_{name}": value for name, value in fit.standard_errors.items()}
    return with_group(
        fit.group, {"law": fit.law.label, **estimates, **fit.nuisance, **errors, **rest}
    )
