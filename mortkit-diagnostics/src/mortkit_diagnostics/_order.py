"""The signs of the deviations, and whether neighbouring ages err together."""

import math

import numpy as np

from mortkit import Array, Diagnostic, Evidence, Finding
from mortkit_diagnostics._common import LEVEL, normal_tail, not_applicable, pooled_z, pooling_note

# A deviation this small is rounding, and has no sign: in standard deviations, and relative.
_NIL_Z, _NIL_ERROR = 1e-4, 1e-6
_LAGS = (1, 2, 3)
_ONE_SIDED = "it needs deviations on both sides of the curve"


def signs(evidence: Evidence) -> Finding:
    above, note = _above_curve(evidence)
    cells, positive = above.size, int(above.sum())
    if not cells:
        return not_applicable("every rate is on the curve, or near a rate of zero")
    tail = sum(math.comb(cells, k) for k in range(min(positive, cells - positive) + 1)) / 2**cells
    p_value = min(2 * tail, 1.0)
    verdict = "a balance that chance explains"
    if p_value < LEVEL:
        verdict = f"the curve is too {'low' if 2 * positive > cells else 'high'} at too many ages"
    return Finding(
        f"The data lie above the curve {positive} times and below it {cells - positive}{note}: "
        f"{verdict}.",
        statistic=positive,
        p_value=p_value,
        details={"positive": positive, "negative": cells - positive, "one_tail": tail},
    )


def grouping_of_signs(evidence: Evidence) -> Finding:
    above, note = _above_curve(evidence)
    positive, negative = int(above.sum()), int((~above).sum())
    if not (positive and negative):
        return not_applicable(_ONE_SIDED)
    groups = int(above[0] + (above[1:] & ~above[:-1]).sum())
    ways = sum(
        math.comb(positive - 1, t - 1) * math.comb(negative + 1, t) for t in range(1, groups + 1)
    )
    p_value = ways / math.comb(above.size, positive)
    usual = positive * (negative + 1) / above.size
    return Finding(
        f"The {positive} positive deviations form {groups} group{'s' * (groups > 1)}{note}, where "
        f"chance gives {usual:.1f}: {_clustering(p_value)}.",
        statistic=groups,
        p_value=p_value,
        details={"positive": positive, "negative": negative, "expected": usual},
    )


def runs(evidence: Evidence) -> Finding:
    above, note = _above_curve(evidence)
    positive, negative = int(above.sum()), int((~above).sum())
    if not (positive and negative):
        return not_applicable(_ONE_SIDED)
    count = 1 + int((above[1:] != above[:-1]).sum())
    # Of r runs, the sign that comes first has half, rounded up; each sign is cut into its runs.
    ways = sum(
        math.comb(first - 1, (r + 1) // 2 - 1) * math.comb(second - 1, r // 2 - 1)
        for r in range(2, count + 1)
        for first, second in ((positive, negative), (negative, positive))
    )
    p_value = ways / math.comb(above.size, positive)
    usual = 1 + 2 * positive * negative / above.size
    return Finding(
        f"The signs form {count} runs{note}, where chance gives {usual:.1f}: "
        f"{_clustering(p_value)}.",
        statistic=count,
        p_value=p_value,
        details={"positive": positive, "negative": negative, "expected": usual},
    )


def serial_correlation(evidence: Evidence) -> Finding:
    """r at lag j is the mean of (z_i − z̄)(z_(i+j) − z̄) over the m − j pairs, divided by the mean
    of (z_i − z̄)² over all m."""
    z = pooled_z(evidence)
    if z.size < max(_LAGS) + 2:
        return not_applicable("it needs five groups of ages that each expect five deaths")
    centred = z - z.mean()
    if np.abs(centred).max() < _NIL_Z:
        return not_applicable("the deviations are all the same")
    r = [float((centred[:-lag] * centred[lag:]).mean() / (centred**2).mean()) for lag in _LAGS]
    scaled = [value * math.sqrt(z.size) for value in r]
    p_values = [normal_tail(value) for value in scaled]
    verdict = "err together" if p_values[0] < LEVEL else "show no sign of erring together"
    return Finding(
        f"The deviations' correlation is {r[0]:z.2f}, {r[1]:z.2f} and {r[2]:z.2f} at lags 1 to 3"
        f"{pooling_note(evidence, z.size)}: neighbouring ages {verdict}.",
        statistic=scaled[0],
        p_value=p_values[0],
        details={"lag": _LAGS, "correlation": r, "scaled": scaled, "p_value": p_values},
    )


def _above_curve(evidence: Evidence) -> tuple[Array, str]:
    """For each deviation that has a sign, whether it is positive; and a note on any pooling."""
    if evidence.has_counts:
        z = pooled_z(evidence)
        return z[np.abs(z) > _NIL_Z] > 0, pooling_note(evidence, z.size)
    errors = (evidence.observed_m / evidence.fitted_m - 1)[~evidence.sparse]
    note = " (away from rates of zero)" if evidence.sparse.any() else ""
    return errors[np.abs(errors) > _NIL_ERROR] > 0, note


def _clustering(p_value: float) -> str:
    if p_value < LEVEL:
        return "too few, so the curve stays on one side of the data for too long"
    return "no sign of clustering"


DIAGNOSTICS = [
    Diagnostic(
        name="signs", title="As many deviations above the curve as below", needs="rates", test=signs
    ),
    Diagnostic(
        name="grouping-of-signs",
        title="Stevens's test: too few groups of positive deviations",
        needs="rates",
        test=grouping_of_signs,
    ),
    Diagnostic(name="runs", title="Too few runs of one sign", needs="rates", test=runs),
    Diagnostic(
        name="serial-correlation",
        title="Correlation of the deviations at lags 1 to 3",
        test=serial_correlation,
    ),
]
