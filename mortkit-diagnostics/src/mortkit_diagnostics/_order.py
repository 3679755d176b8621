"""The signs of the deviations, and whether neighbouring ages err together.

A curve of the wrong shape stays on one side of the data for many ages together, which χ² cannot
see. The tests of signs, groups and runs have exact p-values, from counting the orders in which the
signs could fall. That of serial correlation is from the normal law.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from mortkit import Batched, Diagnostic, EvidenceStack, Finding
from mortkit_diagnostics._common import (
    LEVEL,
    mean,
    normal_tail,
    not_applicable,
    pooled_z,
    pooling_note,
    rows,
)

# A deviation this small is rounding, and has no sign: in standard deviations,
_NIL_Z = 1e-4
# or where there are no counts, as a share of the rate.
_NIL_ERROR = 1e-6
_LAGS = (1, 2, 3)
_ONE_SIDED = "it needs deviations on both sides of the curve"


def signs(stack: EvidenceStack) -> Iterator[Finding]:
    for positive, negative, _, _, note in _counted_signs(stack):
        if not positive + negative:
            yield not_applicable("every rate is on the curve, or near a rate of zero")
            continue
        tail = _binomial_tail(positive + negative, min(positive, negative))
        p_value = min(2 * tail, 1.0)
        verdict = "a balance that chance explains"
        if p_value < LEVEL:
            verdict = (
                f"the curve is too {'low' if positive > negative else 'high'} at too many ages"
            )
        yield Finding(
            f"The data lie above the curve {positive} times and below it {negative}{note}: "
            f"{verdict}.",
            statistic=positive,
            p_value=p_value,
            details={"positive": positive, "negative": negative, "one_tail": tail},
        )


@functools.lru_cache(maxsize=4096)
def _binomial_tail(tosses: int, most_heads: int) -> float:
    return sum(math.comb(tosses, heads) for heads in range(most_heads + 1)) / (1 << tosses)


def grouping_of_signs(stack: EvidenceStack) -> Iterator[Finding]:
    for positive, negative, groups, _, note in _counted_signs(stack):
        if not (positive and negative):
            yield not_applicable(_ONE_SIDED)
            continue
        ways = sum(
            math.comb(positive - 1, t - 1) * math.comb(negative + 1, t)
            for t in range(1, groups + 1)
        )
        p_value = ways / math.comb(positive + negative, positive)
        usual = positive * (negative + 1) / (positive + negative)
        formed = "1 group" if groups == 1 else f"{groups} groups"
        yield Finding(
            f"The {positive} positive deviations form {formed}{note}, "
            f"where chance gives {usual:.1f}: {_clustering(p_value)}.",
            statistic=groups,
            p_value=p_value,
            details={"positive": positive, "negative": negative, "expected": usual},
        )


def runs(stack: EvidenceStack) -> Iterator[Finding]:
    for positive, negative, _, count, note in _counted_signs(stack):
        if not (positive and negative):
            yield not_applicable(_ONE_SIDED)
            continue
        # Of r runs, the sign that comes first has half, rounded up; each sign is cut into its runs.
        ways = sum(
            math.comb(first - 1, (r + 1) // 2 - 1) * math.comb(second - 1, r // 2 - 1)
            for r in range(2, count + 1)
            for first, second in ((positive, negative), (negative, positive))
        )
        p_value = ways / math.comb(positive + negative, positive)
        usual = 1 + 2 * positive * negative / (positive + negative)
        yield Finding(
            f"The signs form {count} runs{note}, where chance gives {usual:.1f}: "
            f"{_clustering(p_value)}.",
            statistic=count,
            p_value=p_value,
            details={"positive": positive, "negative": negative, "expected": usual},
        )


def serial_correlation(stack: EvidenceStack) -> Iterator[Finding]:
    """r at lag j is the mean of (z_i − z̄)(z_(i+j) − z̄) over the m − j pairs, divided by the mean
    of (z_i − z̄)² over all m."""
    z, sizes = pooled_z(stack)
    known = ~np.isnan(z)
    centred = z - mean(z, known)[:, None]
    variance, varies = mean(centred**2, known), (np.abs(centred) >= _NIL_Z).any(axis=1)
    lagged = [mean(centred[:, :-j] * centred[:, j:], known[:, j:]) / variance for j in _LAGS]
    for groups, unequal, *r in rows(sizes, varies, *lagged):
        if groups < max(_LAGS) + 2:
            yield not_applicable("it needs five groups of ages that each expect five deaths")
            continue
        if not unequal:
            yield not_applicable("the deviations are all the same")
            continue
        scaled = [value * math.sqrt(groups) for value in r]
        p_values = [normal_tail(value) for value in scaled]
        verdict = "err together" if p_values[0] < LEVEL else "show no sign of erring together"
        yield Finding(
            f"The deviations' correlation is {r[0]:z.2f}, {r[1]:z.2f} and {r[2]:z.2f} at lags 1 to "
            f"3{pooling_note(stack, groups)}: neighbouring ages {verdict}.",
            statistic=scaled[0],
            p_value=p_values[0],
            details={"lag": _LAGS, "correlation": r, "scaled": scaled, "p_value": p_values},
        )


@functools.lru_cache(maxsize=1)
def _counted_signs(stack: EvidenceStack) -> list[tuple[int, int, int, int, str]]:
    """For each fit: its positive and its negative deviations, the groups of positive ones, the
    runs of either sign, and a note on any pooling."""
    if stack.has_counts:
        deviations, groups = pooled_z(stack)
        signed = np.abs(deviations) > _NIL_Z
        notes = [pooling_note(stack, size) for size in groups.tolist()]
    else:
        deviations = stack.observed_m / stack.fitted_m - 1
        signed = (np.abs(deviations) > _NIL_ERROR) & ~stack.sparse
        notes = [" (away from rates of zero)" if near.any() else "" for near in stack.sparse]
    row, above = np.nonzero(signed)[0], deviations[signed] > 0
    begins = np.ones(row.size, dtype=bool)
    begins[1:] = (above[1:] != above[:-1]) | (row[1:] != row[:-1])
    kinds = (above, ~above, begins & above, begins)
    return list(rows(*(np.bincount(row[kind], minlength=len(stack)) for kind in kinds), notes))


def _clustering(p_value: float) -> str:
    if p_value < LEVEL:
        return "too few, so the curve stays on one side of the data for too long"
    return "no sign of clustering"


DIAGNOSTICS = [
    Diagnostic(
        name="signs",
        title="As many deviations above the curve as below",
        needs="rates",
        test=Batched(signs),
    ),
    Diagnostic(
        name="grouping-of-signs",
        title="Stevens's test: too few groups of positive deviations",
        needs="rates",
        test=Batched(grouping_of_signs),
    ),
    Diagnostic(name="runs", title="Too few runs of one sign", needs="rates", test=Batched(runs)),
    Diagnostic(
        name="serial-correlation",
        title="Correlation of the deviations at lags 1 to 3",
        test=Batched(serial_correlation),
    ),
]
