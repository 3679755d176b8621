"""A search for the closest sum of each size, with at most one term for each stage of life.

It takes the terms and a function that scores sums by name, and gives the name of the best sum of
each size. The search is local and has a budget, so it may miss the very best.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from mortkit import Law

_STAGES = ("childhood", "youth", "middle-life", "old-age")
# The search stops after this many sums for each term that it may use.
SUMS_PER_TERM = 15

# For each stage, a term or None.
_Sum = tuple[Law | None, ...]


class Score(NamedTuple):
    """`loss` is the mean logarithm of the deviance, and infinite if any fit failed."""

    loss: float
    constants: int


def best_sums(
    terms: Sequence[Law], largest: int, score: Callable[[list[str]], list[Score]]
) -> list[str]:
    """The best of each size. A leader has each of its terms swapped, added or dropped in turn,
    until no change gives a new leader."""
    choices = [[None, *(term for term in terms if term.stage == stage)] for stage in _STAGES]
    scores: dict[_Sum, Score] = {}
    waiting: Iterable[_Sum] = _first_sums(choices)
    changed: set[_Sum] = set()
    while True:
        new = [s for s in dict.fromkeys(waiting) if s not in scores and 0 < _size(s) <= largest]
        new = new[: SUMS_PER_TERM * len(terms) - len(scores)]
        scores.update(zip(new, score([_name(s) for s in new]), strict=True))
        leaders = [list(scores)[i] for i in best_of_each_size(list(scores.values()))]
        fresh = [leader for leader in leaders if leader not in changed]
        if not fresh:
            return [_name(leader) for leader in leaders]
        # The smallest first: what it teaches is cheap to learn, and serves the larger ones.
        changed.add(fresh[0])
        waiting = _neighbours(fresh[0], choices)


def best_of_each_size(scores: Sequence[Score]) -> list[int]:
    """Their positions, from the smallest size up."""
    best: dict[int, int] = {}
    for position in sorted(range(len(scores)), key=scores.__getitem__):
        if math.isfinite(scores[position].loss):
            best.setdefault(scores[position].constants, position)
    return [best[size] for size in sorted(best)]


def _first_sums(choices: Sequence[Sequence[Law | None]]) -> Iterator[_Sum]:
    """Every way to put together the smallest term of each stage."""
    smallest = [sorted(filter(None, terms), key=lambda t: t.constants)[:1] for terms in choices]
    return itertools.product(*([None, *terms] for terms in smallest))


def _neighbours(total: _Sum, choices: Sequence[Sequence[Law | None]]) -> Iterator[_Sum]:
    for place, terms in enumerate(choices):
        yield from ((*total[:place], term, *total[place + 1 :]) for term in terms)


def _size(total: _Sum) -> int:
    return sum(term.constants for term in total if term)


def _name(total: _Sum) -> str:
    return "+".join(term.label for term in total if term)
