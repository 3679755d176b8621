"""Fréchet's measures of error, which need no counts.

The error in a cell is the size of log₁₀(observed q/fitted q). One diagnostic gives its median, mean
and root mean square. The other compares the ratios of those with a normal law's, to show whether a
few large errors dominate. Neither has a p-value.
"""

import math
from collections.abc import Iterator

import numpy as np

from mortkit import Array, Batched, Diagnostic, EvidenceStack, Finding
from mortkit_diagnostics._common import at, mean, median, not_applicable, rows

# The median size of a normal error, in standard deviations,
_NORMAL_MEDIAN = 0.6744897501960817
# and its mean size.
_NORMAL_MEAN = math.sqrt(2 / math.pi)
# Errors below this are rounding, and have no law.
_EXACT = 1e-7
_SIZES = ("median", "mean", "rms")
_WEIGHTED_SIZES = tuple(f"weighted_{name}" for name in _SIZES)
_RATIOS = ("median_ratio", "mean_ratio", "deviation_median_ratio", "deviation_mean_ratio")


def log_errors(stack: EvidenceStack) -> Iterator[Finding]:
    errors, usable = _absolute_errors(stack)
    sizes = dict(zip(_SIZES, _sizes(errors), strict=True))
    if stack.has_counts:
        sizes |= zip(_WEIGHTED_SIZES, _weighted_sizes(errors, stack.exposure), strict=True)
    for cells, zeros, *own in rows(usable, (stack.observed_q == 0).sum(axis=1), *sizes.values()):
        if not cells:
            yield not_applicable("no cell has a rate with a logarithm")
            continue
        figures = dict(zip(sizes, own, strict=True))
        summary = (
            f"The error in log₁₀ q has median {figures['median']:.3g}, mean {figures['mean']:.3g} "
            f"and root mean square {figures['rms']:.3g}"
        )
        if stack.has_counts:
            summary += f" ({figures['weighted_rms']:.3g} if weighted by exposure)"
        summary += f": half the rates are within {10 ** figures['median'] - 1:.1%} of the curve"
        if zeros:
            summary += f", leaving out {zeros} with no deaths"
        details = {**figures, "cells": cells, "zero_cells": zeros}
        yield Finding(summary + ".", statistic=figures["rms"], details=details)


def laplace_ratios(stack: EvidenceStack) -> Iterator[Finding]:
    errors, usable = _absolute_errors(stack)
    ratios = _ratios(errors) + (_ratios(np.abs(stack.z)) if stack.has_counts else ())
    for cells, inexact, *own in rows(usable, (errors >= _EXACT).sum(axis=1), *ratios):
        if cells < 5:
            yield not_applicable("it needs five cells with deaths")
            continue
        if not inexact:
            yield not_applicable("the curve passes through every rate")
            continue
        # For normal errors the mean ratio has standard deviation √((1 − 3/π)/m).
        gap = (own[1] - _NORMAL_MEAN) / math.sqrt((1 - 3 / math.pi) / cells)
        verdict = "the errors are spread much as normal ones"
        if abs(gap) > 2:
            verdict = "a few errors are much larger than the rest"
            verdict = verdict if gap < 0 else "the errors are more alike in size than normal ones"
        yield Finding(
            f"For the errors in log q, median/rms is {own[0]:.3f} and mean/rms {own[1]:.3f}, "
            f"against {_NORMAL_MEDIAN:.3f} and {_NORMAL_MEAN:.3f} under the normal law: {verdict}.",
            statistic=own[0],
            details=dict(zip(_RATIOS, own, strict=False)),
        )


def _absolute_errors(stack: EvidenceStack) -> tuple[Array, Array]:
    """NaN where a cell has none; and how many each row has."""
    usable = (stack.observed_q > 0) & np.isfinite(stack.width)
    ratios = np.where(usable, stack.observed_q / stack.fitted_q, np.nan)
    return np.abs(np.log10(ratios)), usable.sum(axis=1)


def _sizes(errors: Array) -> tuple[Array, Array, Array]:
    known = ~np.isnan(errors)
    return median(errors), mean(errors, known), np.sqrt(mean(errors**2, known))


def _weighted_sizes(errors: Array, weights: Array) -> tuple[Array, Array, Array]:
    order, known = np.argsort(errors, axis=1, kind="stable"), ~np.isnan(errors)
    weights, errors = np.where(known, weights, 0.0), np.where(known, errors, 0.0)
    shares = weights / weights.sum(axis=1, keepdims=True)
    below = np.cumsum(np.take_along_axis(shares, order, axis=1), axis=1)
    # Where exactly half the weight lies below a gap, the median is the middle of the gap.
    low, high = (
        at(errors, at(order, (below < half).sum(axis=1))) for half in (0.5 - 1e-12, 0.5 + 1e-12)
    )
    return (
        (low + high) / 2,
        (shares * errors).sum(axis=1),
        np.sqrt((shares * errors**2).sum(axis=1)),
    )


def _ratios(errors: Array) -> tuple[Array, ...]:
    middle, average, rms = _sizes(errors)
    return middle / rms, average / rms


DIAGNOSTICS = [
    Diagnostic(
        name="log-errors",
        title="Median, mean and root mean square of the error in log₁₀ q",
        needs="rates",
        test=Batched(log_errors),
    ),
    Diagnostic(
        name="laplace-ratios",
        title="Whether the errors are spread as normal ones",
        needs="rates",
        test=Batched(laplace_ratios),
    ),
]
