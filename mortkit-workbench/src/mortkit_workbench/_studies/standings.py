"""The comparisons of many populations, summed up law by law.

It gives a row for each law: how often it was the best, and the medians of its rank, its error and
its distance from the best AIC.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from mortkit import Comparison
from mortkit_workbench._studies.rows import as_rows


def standings(comparisons: Iterable[Comparison]) -> list[dict[str, Any]]:
    """How each law does over many populations.

    Parameters
    ----------
    comparisons : iterable of Comparison
        As from `mortkit.compare_many`. Those in which no law could be fitted are passed over.

    Returns
    -------
    list of dict
        A row for each law, the one that is most often the best first. ``best``, ``fitted`` and
        ``converged`` count populations. ``rank``, ``relative_error`` and ``delta_aic`` are medians.

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import dataset, standings
    >>> swiss = dataset("swiss-1921-counts")
    >>> rows = standings(mortkit.compare_many([swiss], ["exponential", "gompertz"], ages=(40, 80)))
    >>> [(row["law"], row["best"]) for row in rows]
    [('gompertz', 1), ('exponential', 0)]
    """
    results_of_law = defaultdict(list)
    for comparison in comparisons:
        if not comparison.error:
            for rank, row in enumerate(ranking(comparison, tests=False), start=1):
                results_of_law[row["law"]].append({**row, "rank": rank})
    rows: list[dict[str, Any]] = [
        {
            "law": law,
            "constants": max(row["constants"] for row in results),
            "best": sum(row["rank"] == 1 for row in results),
            "rank": statistics.median(row["rank"] for row in results),
            "relative_error": _median(results, "relative_error"),
            "delta_aic": _median(results, "delta_aic"),
            "fitted": sum(not row["error"] for row in results),
            "converged": sum(row["converged"] for row in results),
        }
        for law, results in results_of_law.items()
    ]
    return sorted(rows, key=lambda row: (-row["best"], row["rank"]))


def ranking(comparison: Comparison, *, tests: bool = True) -> list[dict[str, Any]]:
    """A comparison's columns as a row for each law."""
    return as_rows(comparison.to_dict(tests=tests))


def _median(results: list[dict[str, Any]], name: str) -> float:
    values = [row[name] for row in results if not (row["error"] or math.isnan(row[name]))]
    return float(statistics.median(values)) if values else math.nan
