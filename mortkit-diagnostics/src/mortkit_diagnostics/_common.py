"""What several tests share: pooled cells, tail areas, and wording."""

import math
from collections.abc import Sequence

import numpy as np

from mortkit import Array, Evidence, Finding

LEVEL = 0.05
# With fewer expected deaths a deviation is far from normal, and is more often negative than not.
LEAST_EXPECTED = 5.0
NOT_PEOPLE = "it is a test for people, with ages in years"


def not_applicable(reason: str) -> Finding:
    return Finding(f"Does not apply: {reason}.")


def pool_starts(expected: Array) -> list[int]:
    """Where each group begins, if neighbours are pooled from the youngest until it expects enough.
    What is left over at the end joins the last group."""
    starts, gathered = [0], 0.0
    for cell, amount in enumerate(expected.tolist()):
        gathered += amount
        if gathered >= LEAST_EXPECTED:
            starts.append(cell + 1)
            gathered = 0.0
    return starts[:-1] or [0]


def pooled_z(evidence: Evidence) -> Array:
    if evidence.expected.min() >= LEAST_EXPECTED:
        return evidence.z
    starts = pool_starts(evidence.expected)
    excess = np.add.reduceat(evidence.actual - evidence.expected, starts)
    return np.asarray(excess / np.sqrt(np.add.reduceat(evidence.variance, starts)))


def pooling_note(evidence: Evidence, groups: int) -> str:
    cells = evidence.age.size
    return f" ({cells} cells pooled into {groups})" if groups < cells else ""


def normal_tail(z: float) -> float:
    return 0.5 * math.erfc(z / math.sqrt(2))


def chi_square_tail(statistic: float, freedom: float) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(freedom, statistic))


def middle_ages(evidence: Evidence) -> Array:
    """Infinite for an open interval."""
    return np.asarray(evidence.age + evidence.width / 2)


def ages_text(evidence: Evidence, first: int, last: int | None = None) -> str:
    """The ages of a cell, or of the cells from `first` to `last`, as tables print them."""
    last = first if last is None else last
    start, end = evidence.age[first], evidence.age[last] + max(evidence.width[last] - 1, 0)
    if math.isinf(end):
        return f"{start:.4g}+"
    return f"{start:.4g}" if start == end else f"{start:.4g}-{end:.4g}"


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
