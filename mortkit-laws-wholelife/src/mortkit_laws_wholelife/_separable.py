"""Starts for formulas that are linear in all but one or two of their parameters."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates


def best_regression(
    rates: CrudeRates,
    columns: Callable[..., Mapping[str, Any]],
    candidates: Iterable[Mapping[str, Any]],
    target: Array | None = None,
) -> dict[str, Array]:
    """For each population, the candidate whose linear parameters fit best, with those parameters.

    `columns(**candidate)` gives, by the name of each linear constant, the rate that it multiplies.
    """
    best: dict[str, Array] = {}
    least = np.full((len(rates.rate), 1), np.inf)
    for candidate in candidates:
        design = columns(**candidate)
        coefficients, error = rates.regress(list(design.values()), target)
        found = {**candidate, **dict(zip(design, coefficients, strict=True))}
        best = {name: np.where(error < least, v, best.get(name, v)) for name, v in found.items()}
        least = np.minimum(least, error)
    return best
