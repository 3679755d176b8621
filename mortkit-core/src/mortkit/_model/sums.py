"""The sum of laws that a name such as 'siler+kannisto' stands for."""

import functools
from collections import Counter
from collections.abc import Sequence

import attrs

from mortkit._model.compose import sum_of_hazards
from mortkit._model.crude_rates import CrudeRates, law_starts
from mortkit._model.law import Law, Start


def sum_of_terms(terms: Sequence[Law]) -> Law:
    """A parameter that two terms name alike gets its term's name as a prefix."""
    seen: Counter[str] = Counter()
    labelled = {}
    for term in terms:
        seen[term.name] += 1
        labelled[term.name + f"-{seen[term.name]}" * (seen[term.name] > 1)] = term
    total = sum_of_hazards(
        labelled,
        name="+".join(term.name for term in terms),
        title="A sum of hazards",
        formula="the sum of the hazards of: " + "; ".join(term.formula for term in terms),
        ages=(min(term.ages[0] for term in terms), max(term.ages[1] for term in terms)),
    )
    start = functools.partial(_start, tuple(total.components.values()))
    return attrs.evolve(total, start=start, restarts=len(terms))


def _start(terms: Sequence[Law], rates: CrudeRates) -> Start:
    return {name: value for term in terms for name, value in law_starts(term, rates)[0].items()}
