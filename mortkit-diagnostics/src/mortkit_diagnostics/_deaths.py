"""Actual deaths against expected: how large the deviations are.

These tests need counts. Each takes a stack of fits and gives a finding for each. A deviation is
actual less expected deaths, in standard deviations. For χ² and the test of normality, ages are
first pooled until each group expects five deaths.
"""

import math
from collections.abc import Iterator

import numpy as np

from mortkit import Array, Batched, Diagnostic, EvidenceStack, Finding
from mortkit_diagnostics._common import (
    LEAST_EXPECTED,
    LEVEL,
    ages_text,
    at,
    chi_square_tail,
    listed,
    normal_tail,
    not_applicable,
    pooled_z,
    pooling_note,
    rows,
    total,
)

# Large deviations gather if no more than this many cells part one from the next.
_GATHERING_GAP = 3


def standardised_deviations(stack: EvidenceStack) -> Iterator[Finding]:
    sizes, cells = np.abs(stack.z), stack.age.size
    usual = {limit: cells * 2 * normal_tail(limit) for limit in (2, 3)}
    statistics, freedoms = _binned_normality(*pooled_z(stack))
    for rho, worst, largest, beyond_2, beyond_3, gatherings, statistic, freedom, p_value in rows(
        list(-stack.z),
        sizes.argmax(axis=1),
        sizes.max(axis=1),
        (sizes > 2).sum(axis=1),
        (sizes > 3).sum(axis=1),
        _gatherings(stack),
        statistics,
        freedoms,
        chi_square_tail(statistics, freedoms),
    ):
        summary = (
            f"Of {cells} deviations, {beyond_2} pass 2 and {beyond_3} pass 3, where chance gives "
            f"{usual[2]:.1f} and {usual[3]:.1f}; the largest is {largest:.2f}, at age "
            f"{ages_text(stack, worst)}"
        )
        if gatherings:
            summary += f"; they gather at {listed(gatherings)}"
        if freedom:
            summary += f"; in bins they {'do not look' if p_value < LEVEL else 'look'} normal"
        yield Finding(
            summary + ".",
            statistic=largest,
            p_value=p_value,
            details={
                "age": stack.age,
                "rho": rho,
                "largest_at": stack.age.item(worst),
                "beyond_2": beyond_2,
                "beyond_3": beyond_3,
                "expected_beyond_2": usual[2],
                "expected_beyond_3": usual[3],
                "gather_at": gatherings,
                "normality_chi_square": statistic,
                "normality_degrees_of_freedom": freedom,
            },
        )


def _gatherings(stack: EvidenceStack) -> list[list[str]]:
    row, cell = np.nonzero(np.abs(stack.z) > 2)
    parted = (np.diff(row) > 0) | (np.diff(cell) > _GATHERING_GAP + 1)
    edges = np.concatenate([[0], np.flatnonzero(parted) + 1, [row.size]])
    enough = np.diff(edges) >= 3
    first, last = edges[:-1][enough], edges[1:][enough] - 1
    found: list[list[str]] = [[] for _ in range(len(stack))]
    for own, start, end in rows(row[first], cell[first], cell[last]):
        found[own].append(ages_text(stack, start, end))
    return found


def _binned_normality(z: Array, groups: Array) -> tuple[Array, Array]:
    """χ² over bins cut at whole numbers, as far out as each tail expects five, and its freedom."""
    tails = np.array([normal_tail(edge) for edge in range(4)])
    reaches = (groups[:, None] * tails >= LEAST_EXPECTED).sum(axis=1)
    statistic = np.full(len(z), np.nan)
    for reach in set(reaches.tolist()) - {0}:
        alike, edges = reaches == reach, [-math.inf, *range(1 - reach, reach), math.inf]
        expected = -groups[alike, None] * np.diff([*map(normal_tail, edges)])
        counts = np.diff((z[alike, None] <= np.array(edges)[:, None]).sum(axis=2))
        statistic[alike] = ((counts - expected) ** 2 / expected).sum(axis=1)
    return statistic, np.maximum(2 * reaches - 1, 0)


def chi_square(stack: EvidenceStack) -> Iterator[Finding]:
    z, sizes = pooled_z(stack)
    statistics = total(z**2, ~np.isnan(z))
    p_values = chi_square_tail(statistics, sizes - np.array(stack.constants))
    for groups, constants, expected, statistic, p_value in rows(
        sizes, stack.constants, stack.expected.sum(axis=1), statistics, p_values
    ):
        freedom = groups - constants
        if freedom < 1 or expected < LEAST_EXPECTED:
            yield not_applicable(
                "too few groups of ages expect five deaths to leave it any freedom"
            )
            continue
        yield Finding(
            f"χ² is {statistic:,.1f} on {round(freedom, 1):g} degrees of freedom"
            f"{pooling_note(stack, groups)}: the deviations are "
            f"{'larger' if p_value < LEVEL else 'no larger'} than chance explains.",
            statistic=statistic,
            p_value=p_value,
            details={"degrees_of_freedom": freedom, "groups": groups},
        )


def total_deaths(stack: EvidenceStack) -> Iterator[Finding]:
    sums = (values.sum(axis=1) for values in (stack.actual, stack.expected, stack.variance))
    for actual, expected, variance in rows(*sums):
        z = (actual - expected) / math.sqrt(variance)
        # The normal law is no guide to a handful of deaths.
        p_value = 2 * normal_tail(abs(z)) if expected >= LEAST_EXPECTED else math.nan
        per_thousand = 1000 * expected / actual if actual else math.nan
        summary = f"The curve expects {expected:,.1f} deaths against {actual:,.1f} actual"
        if actual:
            summary += f", or {per_thousand:,.1f} per thousand"
        if p_value < LEVEL:
            summary += f": it is too {'low' if z > 0 else 'high'} overall"
        details = {"actual": actual, "expected": expected, "per_thousand": per_thousand}
        yield Finding(summary + ".", statistic=z, p_value=p_value, details=details)


def kolmogorov_smirnov(stack: EvidenceStack) -> Iterator[Finding]:
    from scipy.special import kolmogorov

    actual, expected = (v / v.sum(axis=1, keepdims=True) for v in (stack.actual, stack.expected))
    gaps, totals = np.abs(np.cumsum(actual - expected, axis=1)), stack.actual.sum(axis=1)
    widest = gaps.argmax(axis=1)
    scaled = at(gaps, widest) * np.sqrt(totals)
    for deaths, cell, gap, size, p_value in rows(
        totals, widest, at(gaps, widest), scaled, kolmogorov(scaled)
    ):
        if deaths < 1 or stack.age.size < 2:
            yield not_applicable("it needs a death, and two cells")
            continue
        yield Finding(
            f"Cumulated actual and expected deaths part most at age {ages_text(stack, cell)}, by "
            f"{gap:.2%} of the whole: {'more' if p_value < LEVEL else 'no more'} than chance "
            "explains.",
            statistic=gap,
            p_value=p_value,
            details={"age": stack.age.item(cell), "scaled": size},
        )


def dispersion(stack: EvidenceStack) -> Iterator[Finding]:
    # One death where 0.01 are expected would add 100, so such a cell counts in proportion.
    share = np.minimum(stack.variance, 1)
    squares = (share * stack.z**2).sum(axis=1) / share.mean(axis=1)
    # A squared Poisson deviation has variance 2 + 1/E, which matters where few deaths are expected.
    spreads = np.sqrt((share**2 * (2 + 1 / stack.expected)).mean(axis=1)) / share.mean(axis=1)
    for constants, pearson, spread in rows(stack.constants, squares, spreads):
        freedom = stack.age.size - constants
        if freedom < 1:
            yield not_applicable("the law has a parameter for every cell")
            continue
        ratio, verdict = pearson / freedom, "no more than chance gives"
        if ratio > 1 + 2 * spread / math.sqrt(freedom):
            verdict = (
                "more than chance gives, from misfit or from the data, so unscaled standard errors "
                f"are too small by a factor of {math.sqrt(ratio):.3g}"
            )
        yield Finding(
            f"Pearson's χ² is {ratio:,.2f} times its degrees of freedom: {verdict}.",
            statistic=ratio,
            details={"degrees_of_freedom": freedom},
        )


DIAGNOSTICS = [
    Diagnostic(
        name="standardised-deviations",
        title="Fréchet's ρ by age: how many are large, where, and whether they are normal",
        test=Batched(standardised_deviations),
    ),
    Diagnostic(
        name="chi-square", title="χ² of actual against expected deaths", test=Batched(chi_square)
    ),
    Diagnostic(
        name="total-deaths", title="Expected against actual in all", test=Batched(total_deaths)
    ),
    Diagnostic(
        name="kolmogorov-smirnov",
        title="The largest gap between cumulated actual and expected deaths",
        test=Batched(kolmogorov_smirnov),
    ),
    Diagnostic(
        name="dispersion", title="Pearson's χ² per degree of freedom", test=Batched(dispersion)
    ),
]
