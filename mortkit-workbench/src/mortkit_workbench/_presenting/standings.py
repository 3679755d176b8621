"""What the text, the figures and the report all need to say of fits and comparisons."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import mortkit
from mortkit import Comparison, Fit, MortkitError
from mortkit_workbench._studies.standings import ranking


def headline(comparisons: Sequence[Comparison], laws: Sequence[dict[str, Any]]) -> str:
    first, *others = [row for row in laws if row["best"]][:3]
    compared = sum(not comparison.error for comparison in comparisons)
    sentence = f"{first['law']} is the best law for {first['best']} of {compared} populations"
    sentence += "".join(f", {row['law']} for {row['best']}" for row in others)
    failed = len(comparisons) - compared
    return f"{sentence}." + f" No law could be fitted to {failed} more." * (failed > 0)


def best_of(comparison: Comparison) -> dict[str, Any]:
    """The best law's row of the ranking, with where it fails."""
    if comparison.error:
        return {
            "law": None,
            "relative_error": math.nan,
            "usable": False,
            "misfit": comparison.error,
        }
    best = ranking(comparison, tests=False)[0]
    unsettled = "" if best["converged"] else "did not converge; "
    misfit = unsettled + mortkit.diagnose(comparison[0]).misfit
    return {**best, "usable": not comparison[0].unusable, "misfit": misfit}


def fits_of_commonest_best(comparisons: Sequence[Comparison]) -> list[Fit]:
    """Each population's fit of the law that is most often the best."""
    wins = Counter(comparison[0].law for comparison in comparisons if not comparison.error)
    if not wins:
        raise MortkitError("There is nothing to plot: no law could be fitted.")
    ((law, _),) = wins.most_common(1)
    return [fit for comparison in comparisons for fit in comparison if fit.law == law]


def is_formula(fit: Fit) -> bool:
    """Whether the parameters mean something one by one, as a smoother's or a pattern's do not."""
    return fit.smoothing is None and not fit.from_estimator


def figure_text(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
