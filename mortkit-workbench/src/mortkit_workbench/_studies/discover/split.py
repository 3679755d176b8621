"""Which populations, or which ages, the search may see, and which are kept to judge it.

With eight usable populations or more, they are shuffled by the seed and divided. With fewer, one
age in each three is hidden from every fit.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import DataWarning, Fit, MortkitError, Note, Observations
from mortkit_workbench._reading.groups import group_text

# With fewer populations than this, too few are left for a test, so ages are held out.
_ENOUGH_POPULATIONS = 8
# More populations than these would cost time and change little.
_MOST_SEARCHED = 24
_MOST_JUDGED = 60
# The fewest ages from which a third can be held out.
_LEAST_CELLS = 12


@attrs.frozen
class Split:
    """`hidden` holds the ages that are held out. It is empty if populations are."""

    searched: Sequence[Observations]
    judged: Sequence[Observations]
    hidden: frozenset[float]
    # For fit_many.
    keywords: dict[str, Any]
    # The fewest cells that a fit sees.
    cells: int
    warnings: tuple[Note, ...]

    def __str__(self) -> str:
        if self.hidden:
            whose = f" of {len(self.searched)} populations" if len(self.searched) > 1 else ""
            return f"at {len(self.hidden)} ages{whose} that neither the search nor the fits saw"
        return f"on {len(self.judged)} populations apart from the {len(self.searched)} searched"


def split(trials: Sequence[Fit], ages: Any, seed: int) -> Split:
    """`trials` are fits of any small law, which show what can be fitted and at which ages."""
    if not trials:
        raise MortkitError("data holds no population.")
    if all(fit.error for fit in trials):
        raise MortkitError(trials[0].error)
    usable = [fit for fit in trials if _is_usable(fit)]
    if not usable:
        raise MortkitError(
            f"A search needs rates at {_LEAST_CELLS} ages or more, and the data have "
            f"{max(fit.cells for fit in trials)}. Choose more ages, or use compare."
        )
    warnings = _left_out(trials)
    generator = np.random.default_rng(seed)
    if len(usable) >= _ENOUGH_POPULATIONS:
        shuffled = [usable[i] for i in generator.permutation(len(usable))]
        count = min(len(usable) // 2, _MOST_SEARCHED)
        searched, judged = shuffled[:count], shuffled[count : count + _MOST_JUDGED]
        return Split(
            [fit.data for fit in searched],
            [fit.data for fit in judged],
            frozenset(),
            {"ages": ages},
            min(fit.cells for fit in usable),
            warnings,
        )
    used = [set(fit.by_age()["age"]) for fit in usable]
    # One age in each three. No law can guess the first two or the last from the others.
    inner = sorted(set.union(*used))[2:-1]
    hidden = frozenset(inner[i + generator.integers(3)] for i in range(0, len(inner) - 2, 3))
    populations = [fit.data for fit in usable]
    weights = {age: float(age not in hidden) for data in populations for age in data.age.tolist()}
    cells = min(len(own - hidden) for own in used)
    keywords = {"ages": ages, "weights": weights}
    return Split(populations, populations, hidden, keywords, cells, warnings)


def _is_usable(trial: Fit) -> bool:
    return not trial.error and trial.cells >= _LEAST_CELLS


def _left_out(trials: Sequence[Fit]) -> tuple[Note, ...]:
    unusable = [fit for fit in trials if not _is_usable(fit)]
    if not unusable:
        return ()
    note = Note(
        "populations-not-searched",
        "The search leaves out {count} of the {total} populations, for want of deaths or of rates "
        "at {least} ages. The first is {first}.",
        DataWarning,
        count=len(unusable),
        total=len(trials),
        least=_LEAST_CELLS,
        first=group_text(unusable[0].group) or "unnamed",
    )
    return (note,)
