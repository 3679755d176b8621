"""The sum of laws that a name such as 'siler+kannisto' stands for.

Beyond what `sum_of_hazards` gives, such a sum gets a printed formula and starting values. The
starts come from peeling: each term in turn is started from the rates that the earlier terms leave
unexplained, at the ages of its own stage of life.
"""

import contextlib
import functools
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

import attrs
import numpy as np

from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import AgeGrid
from mortkit._model.compose import sum_of_hazards
from mortkit._model.crude_rates import CrudeRates, law_starts
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law, Start

# The ages at which each stage stands out, in the order in which they are easiest to read.
_WINDOWS = {
    "old-age": (60, math.inf),
    "childhood": (-math.inf, 13),
    "youth": (17, 30),
    "middle-life": (30, 65),
}
# However much the other terms explain, a term starts from at least this share of each rate.
_LEAST_SHARE = 0.15
_MOST_PAIRINGS = 15
# Formulas for any one of these add up as the hazards do.
_ADDITIVE = ("μ", "H", "−ln p")


def sum_of_terms(terms: Sequence[Law]) -> Law:
    """A parameter that two terms name alike gets its term's name as a prefix."""
    seen: Counter[str] = Counter()
    labelled = {}
    for term in terms:
        seen[term.name] += 1
        label = term.name if seen[term.name] == 1 else f"{term.name}-{seen[term.name]}"
        labelled[label] = term
    total = sum_of_hazards(
        labelled,
        name="+".join(term.name for term in terms),
        title="A sum of hazards",
        ages=(min(term.ages[0] for term in terms), max(term.ages[1] for term in terms)),
    )
    parts = tuple(total.components.values())
    names = [
        dict(zip(term.parameters, part.parameters, strict=True))
        for term, part in zip(terms, parts, strict=True)
    ]
    # Terms for different stages barely overlap. Others may share the ages out in many ways.
    apart = len({term.stage for term in terms if term.stage and term.start}) == len(terms)
    return attrs.evolve(
        total,
        formula=_formula(terms, names),
        start=functools.partial(_starts, parts, apart),
        restarts=0 if apart else total.constants,
        contains=() if apart else _each_alone(terms, names),
        family=_with_parts,
        options={"parts": list(terms)},
        adapt=functools.partial(_adapted, terms) if any(term.adapt for term in terms) else None,
    )


def _with_parts(parts: Sequence[Law]) -> Law:
    return sum_of_terms(parts)


def _adapted(terms: Sequence[Law], age: Array, width: Array) -> dict[str, list[Law]]:
    return {"parts": [t.with_options(**t.adapt(age, width)) if t.adapt else t for t in terms]}


def _starts(terms: Sequence[Law], apart: bool, rates: CrudeRates) -> list[Start]:
    order = sorted(terms, key=_precedence)
    starts = _peeled(order, rates)
    if not apart:
        shared = attrs.evolve(rates, rate=rates.rate / len(terms))
        starts += _peeled(order[::-1], rates)
        starts += _paired([_own_starts(term, shared) for term in terms])
    return starts


def _precedence(term: Law) -> tuple[int, float]:
    return list(_WINDOWS).index(term.stage) if term.stage else -1, -term.ages[0]


def _peeled(terms: Sequence[Law], rates: CrudeRates) -> list[Start]:
    """Each term in turn starts from what those before it leave of the rates."""
    choices, left = [], rates.rate
    for term in terms:
        rate = np.maximum(left, _LEAST_SHARE * rates.rate)
        starts = _own_starts(term, attrs.evolve(rates, rate=rate))
        choices.append(starts)
        left = left - np.nan_to_num(_hazard(term, starts[0], rates.age), posinf=0, neginf=0)
    return _paired(choices)


def _own_starts(term: Law, rates: CrudeRates) -> list[Start]:
    first, end = _WINDOWS[term.stage] if term.stage else term.ages
    if end == math.inf:
        # Data that end early still have their own oldest ages.
        first = min(first, 0.4 * rates.age[0] + 0.6 * rates.age[-1])
    return law_starts(term, rates.between(first, end)) or [{}]


def _paired(choices: Sequence[Sequence[Start]]) -> list[Start]:
    """A start of each term in every pairing, or if those are too many, side by side."""
    pairings: Iterable[Sequence[Start]] = itertools.product(*choices)
    if math.prod(map(len, choices)) > _MOST_PAIRINGS:
        turns = range(_MOST_PAIRINGS)
        pairings = ([starts[turn % len(starts)] for starts in choices] for turn in turns)
    return [{name: v for start in pairing for name, v in start.items()} for pairing in pairings]


def _hazard(term: Law, start: Start, age: Array) -> Array:
    values = {
        name: np.clip(p.typical if p.fixed else start.get(name, p.typical), p.lower, p.upper)
        for name, p in term.parameters.items()
    }
    return term._scale.hazard(age, values)


def _each_alone(
    terms: Sequence[Law], names: Sequence[Mapping[str, str]]
) -> list[tuple[Law, Callable[..., Start]]]:
    """Each term whose fellows can all vanish, so that the sum fits no worse than it does."""
    zeros = [_vanishing(term) for term in terms]
    found: list[tuple[Law, Callable[..., Start]]] = []
    for position, term in enumerate(terms):
        others = [(zeros[i], names[i]) for i in range(len(terms)) if i != position]
        if all(zero for zero, _ in others):
            rest = {outer[name]: 0.0 for zero, outer in others for name in zero}
            found.append((term, functools.partial(_embedded, names[position], rest)))
    return found


def _vanishing(term: Law) -> list[str]:
    """Parameters that switch the term off when they are 0, if it has such."""
    free = {name: p for name, p in term.parameters.items() if not p.fixed}
    levels = [name for name, p in free.items() if p.lower == 0]
    grid = AgeGrid.through(np.array([max(term.origin, 0.0), 100.0]))
    for names in (levels, [name for name, p in free.items() if p.lower <= 0 <= p.upper]):
        values = {n: np.float64(0 if n in names else p.typical) for n, p in term.parameters.items()}
        # A term that still waits for an option cannot be evaluated.
        with np.errstate(all="ignore"), contextlib.suppress(MortkitError):
            if names and not np.any(term._scale.increments(grid, values)):
                return names
    return []


def _embedded(outer: Mapping[str, str], rest: Start, /, **values: Array) -> Start:
    return {**rest, **{outer[name]: value for name, value in values.items()}}


def _formula(terms: Sequence[Law], names: Sequence[Mapping[str, str]]) -> str:
    formulas = [_renamed(term, outer) for term, outer in zip(terms, names, strict=True)]
    sides = [formula.partition(" = ") for formula in formulas]
    plain = [left in _ADDITIVE and not re.search("[,;=]", right) for left, _, right in sides]
    if all(plain):
        lefts = {left for left, _, _ in sides}
        if len(lefts) == 1:
            return f"{lefts.pop()} = " + " + ".join(right for _, _, right in sides)
    addends: list[str] = []
    others: list[str] = []
    for formula, (left, _, right), simple in zip(formulas, sides, plain, strict=True):
        if simple and left == "μ":
            addends.append(right)
        elif simple and left == "−ln p":
            # The rate of a year holds from one birthday to the next.
            addends.append(re.sub(r"(?<![^\W\d]{2})x(?!\w)", "⌊x⌋", right))
        else:
            others.append(f"μ{len(others) + 1} is the hazard of [{formula}]")
            addends.append(f"μ{len(others)}")
    return "μ = " + " + ".join(addends) + (", where " + " and ".join(others) if others else "")


def _renamed(term: Law, outer: Mapping[str, str]) -> str:
    """The term's formula in the sum's names for its parameters."""
    changed = {own: name for own, name in outer.items() if own != name}
    if not term.formula:
        return f"{term.label}({', '.join(outer.values())})"
    if not changed:
        return term.formula
    left, equals, right = term.formula.partition(" = ")
    found = set()

    def rename(word: re.Match[str]) -> str:
        text = word[0]
        own, times_age = (text, "") if text in outer else (text.removesuffix("x"), " x")
        if own not in changed or (text == "e" and right.startswith("^", word.end())):
            return text
        found.add(own)
        return changed[own] + times_age

    written = left + equals + re.sub(r"[A-Za-z]\w*", rename, right, flags=re.ASCII)
    if found == set(changed) and "=" not in right:
        return written
    return f"{term.formula}; " + ", ".join(f"{own} is {name}" for own, name in changed.items())
