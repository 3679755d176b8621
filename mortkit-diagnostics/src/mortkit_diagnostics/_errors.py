"""Fréchet's measures of error, which need no counts."""

import math

import numpy as np

from mortkit import Array, Diagnostic, Evidence, Finding
from mortkit_diagnostics._common import not_applicable

_NORMAL_MEDIAN, _NORMAL_MEAN = 0.6744897501960817, math.sqrt(2 / math.pi)
# Errors below this are rounding, and have no law.
_EXACT = 1e-7


def log_errors(evidence: Evidence) -> Finding:
    errors, usable = _absolute_errors(evidence)
    if not errors.size:
        return not_applicable("no cell has a rate with a logarithm")
    figures = _sizes(errors)
    summary = (
        f"The error in log₁₀ q has median {figures['median']:.3g}, mean {figures['mean']:.3g} and "
        f"root mean square {figures['rms']:.3g}"
    )
    if evidence.has_counts:
        weighted = _weighted_sizes(errors, evidence.exposure[usable])
        figures |= {f"weighted_{name}": value for name, value in weighted.items()}
        summary += f" ({weighted['rms']:.3g} if weighted by exposure)"
    summary += f": half the rates are within {10 ** figures['median'] - 1:.1%} of the curve"
    if zeros := int((evidence.observed_q == 0).sum()):
        summary += f", leaving out {zeros} with no deaths"
    details = {**figures, "cells": errors.size, "zero_cells": zeros}
    return Finding(summary + ".", statistic=figures["rms"], details=details)


def laplace_ratios(evidence: Evidence) -> Finding:
    errors = _absolute_errors(evidence)[0]
    if errors.size < 5:
        return not_applicable("it needs five cells with deaths")
    if errors.max() < _EXACT:
        return not_applicable("the curve passes through every rate")
    median, mean = _ratios(errors)
    details = {"median_ratio": median, "mean_ratio": mean}
    if evidence.has_counts:
        names = ("deviation_median_ratio", "deviation_mean_ratio")
        details |= dict(zip(names, _ratios(np.abs(evidence.z)), strict=True))
    # For normal errors the mean ratio has standard deviation √((1 − 3/π)/m).
    gap = (mean - _NORMAL_MEAN) / math.sqrt((1 - 3 / math.pi) / errors.size)
    verdict = "the errors are spread much as normal ones"
    if abs(gap) > 2:
        verdict = "a few errors are much larger than the rest"
        verdict = verdict if gap < 0 else "the errors are more alike in size than normal ones"
    return Finding(
        f"For the errors in log q, median/rms is {median:.3f} and mean/rms {mean:.3f}, against "
        f"{_NORMAL_MEDIAN:.3f} and {_NORMAL_MEAN:.3f} under the normal law: {verdict}.",
        statistic=median,
        details=details,
    )


def _absolute_errors(evidence: Evidence) -> tuple[Array, Array]:
    usable = (evidence.observed_q > 0) & np.isfinite(evidence.width)
    return np.abs(np.log10(evidence.observed_q[usable] / evidence.fitted_q[usable])), usable


def _sizes(errors: Array) -> dict[str, float]:
    median, mean = float(np.median(errors)), float(errors.mean())
    return {"median": median, "mean": mean, "rms": math.sqrt((errors**2).mean())}


def _weighted_sizes(errors: Array, weights: Array) -> dict[str, float]:
    order, shares = np.argsort(errors), weights / weights.sum()
    below = np.cumsum(shares[order])
    # Where exactly half the weight lies below a gap, the median is the middle of the gap.
    middle = order[np.searchsorted(below, [0.5 - 1e-12, 0.5 + 1e-12])]
    median, mean = float(errors[middle].mean()), float(shares @ errors)
    return {"median": median, "mean": mean, "rms": math.sqrt(shares @ errors**2)}


def _ratios(errors: Array) -> tuple[float, float]:
    sizes = _sizes(errors)
    return sizes["median"] / sizes["rms"], sizes["mean"] / sizes["rms"]


DIAGNOSTICS = [
    Diagnostic(
        name="log-errors",
        title="Median, mean and root mean square of the error in log₁₀ q",
        needs="rates",
        test=log_errors,
    ),
    Diagnostic(
        name="laplace-ratios",
        title="Whether the errors are spread as normal ones",
        needs="rates",
        test=laplace_ratios,
    ),
]
