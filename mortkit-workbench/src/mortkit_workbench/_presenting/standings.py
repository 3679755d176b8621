"""Comparisons of many populations, summed up by law and by population."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import mortkit
from mortkit import Comparison, Fit, MortkitError


def ranking(comparison: Comparison, *, tests: bool = True) -> list[dict[str, Any]]:
    columns = comparison.to_dict(tests=tests)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def by_law(comparisons: Sequence[Comparison]) -> list[dict[str, Any]]:
    """For each law, how often it is the best and how it does as a rule. The best comes first."""
    seen = defaultdict(list)
    for comparison in comparisons:
        if not comparison.error:
            for rank, row in enumerate(ranking(comparison, tests=False), start=1):
                seen[row["law"]].append({**row, "rank": rank})

    def median(rows: list[dict[str, Any]], name: str) -> float:
        values = [row[name] for row in rows if not (row["error"] or math.isnan(row[name]))]
        return float(statistics.median(values)) if values else math.nan

    standings: list[dict[str, Any]] = [
        {
            "law": law,
            "constants": max(row["constants"] for row in rows),
            "best": sum(row["rank"] == 1 for row in rows),
            "rank": statistics.median(row["rank"] for row in rows),
            "relative_error": median(rows, "relative_error"),
            "delta_aic": median(rows, "delta_aic"),
            "fitted": sum(not row["error"] for row in rows),
            "converged": sum(row["converged"] for row in rows),
        }
        for law, rows in seen.items()
    ]
    return sorted(standings, key=lambda row: (-row["best"], row["rank"]))


def headline(comparisons: Sequence[Comparison], standings: Sequence[dict[str, Any]]) -> str:
    first, *others = [row for row in standings if row["best"]][:3]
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


def figure_text(value: float, form: str) -> str:
    return "-" if math.isnan(value) else format(value, form)
