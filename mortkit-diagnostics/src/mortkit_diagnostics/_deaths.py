"""Actual deaths against expected: how large the deviations are."""

import math

import numpy as np

from mortkit import Array, Diagnostic, Evidence, Finding
from mortkit_diagnostics._common import (
    LEAST_EXPECTED,
    LEVEL,
    ages_text,
    chi_square_tail,
    listed,
    normal_tail,
    not_applicable,
    pooled_z,
    pooling_note,
)

# Large deviations gather if no more than this many cells part one from the next.
_GATHERING_GAP = 3


def standardised_deviations(evidence: Evidence) -> Finding:
    rho, cells = -evidence.z, evidence.z.size
    worst = int(np.argmax(np.abs(rho)))
    beyond = {limit: int((np.abs(rho) > limit).sum()) for limit in (2, 3)}
    usual = {limit: cells * 2 * normal_tail(limit) for limit in (2, 3)}
    gatherings = _gatherings(evidence)
    statistic, freedom = _binned_normality(pooled_z(evidence))
    p_value = chi_square_tail(statistic, freedom) if freedom else math.nan
    summary = (
        f"Of {cells} deviations, {beyond[2]} pass 2 and {beyond[3]} pass 3, where chance gives "
        f"{usual[2]:.1f} and {usual[3]:.1f}; the largest is {abs(rho[worst]):.2f}, at age "
        f"{ages_text(evidence, worst)}"
    )
    if gatherings:
        summary += f"; they gather at {listed(gatherings)}"
    if freedom:
        summary += f"; in bins they {'do not look' if p_value < LEVEL else 'look'} normal"
    return Finding(
        summary + ".",
        statistic=abs(rho[worst]),
        p_value=p_value,
        details={
            "age": evidence.age,
            "rho": rho,
            "largest_at": evidence.age[worst],
            **{f"beyond_{limit}": count for limit, count in beyond.items()},
            **{f"expected_beyond_{limit}": count for limit, count in usual.items()},
            "gather_at": gatherings,
            "normality_chi_square": statistic,
            "normality_degrees_of_freedom": freedom,
        },
    )


def _gatherings(evidence: Evidence) -> list[str]:
    large = np.flatnonzero(np.abs(evidence.z) > 2)
    runs = np.split(large, np.flatnonzero(np.diff(large) > _GATHERING_GAP + 1) + 1)
    return [ages_text(evidence, run[0], run[-1]) for run in runs if run.size >= 3]


def _binned_normality(z: Array) -> tuple[float, int]:
    """χ² over bins cut at whole numbers, as far out as each tail expects five, and its freedom."""
    reach = sum(z.size * normal_tail(edge) >= LEAST_EXPECTED for edge in range(4))
    if not reach:
        return math.nan, 0
    edges = range(1 - reach, reach)
    expected = -z.size * np.diff([1, *map(normal_tail, edges), 0])
    counts = np.bincount(np.searchsorted(edges, z), minlength=expected.size)
    return float(((counts - expected) ** 2 / expected).sum()), len(edges)


def chi_square(evidence: Evidence) -> Finding:
    z = pooled_z(evidence)
    freedom = z.size - evidence.constants
    if freedom < 1 or evidence.expected.sum() < LEAST_EXPECTED:
        return not_applicable("too few groups of ages expect five deaths to leave it any freedom")
    statistic = float(z @ z)
    p_value = chi_square_tail(statistic, freedom)
    return Finding(
        f"χ² is {statistic:,.1f} on {round(freedom, 1):g} degrees of freedom"
        f"{pooling_note(evidence, z.size)}: "
        f"the deviations are {'larger' if p_value < LEVEL else 'no larger'} than chance explains.",
        statistic=statistic,
        p_value=p_value,
        details={"degrees_of_freedom": freedom, "groups": z.size},
    )


def total_deaths(evidence: Evidence) -> Finding:
    actual, expected = float(evidence.actual.sum()), float(evidence.expected.sum())
    z = (actual - expected) / math.sqrt(evidence.variance.sum())
    # The normal law is no guide to a handful of deaths.
    p_value = 2 * normal_tail(abs(z)) if expected >= LEAST_EXPECTED else math.nan
    per_thousand = 1000 * expected / actual if actual else math.nan
    summary = f"The curve expects {expected:,.1f} deaths against {actual:,.1f} actual"
    if actual:
        summary += f", or {per_thousand:,.1f} per thousand"
    if p_value < LEVEL:
        summary += f": it is too {'low' if z > 0 else 'high'} overall"
    details = {"actual": actual, "expected": expected, "per_thousand": per_thousand}
    return Finding(summary + ".", statistic=z, p_value=p_value, details=details)


def kolmogorov_smirnov(evidence: Evidence) -> Finding:
    from scipy.special import kolmogorov

    deaths = float(evidence.actual.sum())
    if deaths < 1 or evidence.age.size < 2:
        return not_applicable("it needs a death, and two cells")
    gaps = np.cumsum(evidence.actual / deaths - evidence.expected / evidence.expected.sum())
    at = int(np.argmax(np.abs(gaps)))
    gap = abs(float(gaps[at]))
    p_value = float(kolmogorov(gap * math.sqrt(deaths)))
    return Finding(
        f"Cumulated actual and expected deaths part most at age {ages_text(evidence, at)}, by "
        f"{gap:.2%} of the whole: {'more' if p_value < LEVEL else 'no more'} than chance explains.",
        statistic=gap,
        p_value=p_value,
        details={"age": evidence.age[at], "scaled": gap * math.sqrt(deaths)},
    )


def dispersion(evidence: Evidence) -> Finding:
    freedom = evidence.age.size - evidence.constants
    if freedom < 1:
        return not_applicable("the law has a constant for every cell")
    # One death where 0.01 are expected would add 100, so such a cell counts in proportion.
    share = np.minimum(evidence.variance, 1)
    ratio = float(share @ evidence.z**2 / share.mean()) / freedom
    # A squared Poisson deviation has variance 2 + 1/E, which matters where few deaths are expected.
    noise = math.sqrt((share**2 * (2 + 1 / evidence.expected)).mean() / freedom) / share.mean()
    verdict = "no more than chance gives"
    if ratio > 1 + 2 * noise:
        verdict = (
            "more than chance gives, from misfit or from the data, so unscaled standard errors "
            f"are too small by a factor of {math.sqrt(ratio):.3g}"
        )
    return Finding(
        f"Pearson's χ² is {ratio:,.2f} times its degrees of freedom: {verdict}.",
        statistic=ratio,
        details={"degrees_of_freedom": freedom},
    )


DIAGNOSTICS = [
    Diagnostic(
        name="standardised-deviations",
        title="Fréchet's ρ by age: how many are large, where, and whether they are normal",
        test=standardised_deviations,
    ),
    Diagnostic(name="chi-square", title="χ² of actual against expected deaths", test=chi_square),
    Diagnostic(name="total-deaths", title="Expected against actual in all", test=total_deaths),
    Diagnostic(
        name="kolmogorov-smirnov",
        title="The largest gap between cumulated actual and expected deaths",
        test=kolmogorov_smirnov,
    ),
    Diagnostic(name="dispersion", title="Pearson's χ² per degree of freedom", test=dispersion),
]
