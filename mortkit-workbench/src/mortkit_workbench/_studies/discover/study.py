"""From data to findings: split the data, search one part, and judge on the other.

A sum counts as better than the catalogue only if its lead on the held-out data is beyond chance,
and the catalogue leaves something to be explained.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Law, MortkitError, Note
from mortkit_workbench._studies.discover import judge
from mortkit_workbench._studies.discover.findings import BestSum, Findings
from mortkit_workbench._studies.discover.search import (
    SUMS_PER_TERM,
    Score,
    best_of_each_size,
    best_sums,
)
from mortkit_workbench._studies.discover.split import Split, split
from mortkit_workbench._studies.limited_plugins import with_plugins

# The chance, over all sizes together, of calling a sum better when it is not.
_SIGNIFICANCE = 0.05
# Where a law of the catalogue leaves only chance, a sum must better its BIC by this much. Kass and
# Raftery (1995) call such evidence very strong.
_DECISIVE_BIC_GAP = 10.0
# Or it must save this many parameters. One just short of that law's size is only a worse copy.
_PARAMETERS_SAVED = 3
_Result = TypeVar("_Result")


def study(
    data: Any,
    *,
    max_constants: int,
    ages: tuple[float | None, float | None] | None,
    terms: Iterable[str] | None,
    laws: Iterable[str | Law] | None,
    seed: int,
    executor: Executor | None,
    progress: Callable[[int, int], None] | None,
) -> Findings[BestSum]:
    """The work of the public `discover`, which describes the arguments."""
    for name, value, least in (("max_constants", max_constants, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise MortkitError(f"{name} is a whole number from {least} up, not {value!r}.")
    stock, catalogue = _terms(terms), _catalogue(laws)
    flat = mortkit.fit_many(_FLAT, data, ages=ages)
    parts = split(flat, ages, seed)
    largest = min(max_constants, parts.cells - 2)
    made_with = mortkit.made_with(stock, catalogue, mortkit.diagnostics(), Findings, list(flat))
    most = len(catalogue) + SUMS_PER_TERM * len(stock)
    work = _Work(parts, executor, tuple(made_with), progress, most)

    scores = work.each(_score, catalogue)
    rivals = [catalogue[i] for i in best_of_each_size(scores)]
    sums = [mortkit.law(n) for n in best_sums(stock, largest, functools.partial(work.each, _score))]
    if not sums:
        template = (
            "No sum of {size} parameters or fewer could be fitted. Allow more, or other terms."
        )
        raise MortkitError(Note("no-sum-fitted", template, size=largest))
    tried = work.done - len(catalogue)
    work.total = work.done + len(sums) + len(rivals)
    records = work.each(judge.record, [*sums, *rivals])
    if not any(math.isfinite(entry.error) for entry in records[: len(sums)]):
        template = "No sum could be fitted {where}. Try {advice}, or other ages."
        advice = Advice(seed=int(seed) + 1)
        raise MortkitError(Note("no-sum-judged", template, where=str(parts), advice=advice))
    enough = judge.sufficient(records[len(sums) :])
    finds = _judged(records[: len(sums)], records[len(sums) :], enough)
    sufficient = enough.law if enough else None
    return Findings(finds, tried, str(parts), sufficient, parts.warnings, made_with)


def _judged(
    sums: Sequence[judge.Record], catalogue: Sequence[judge.Record], enough: judge.Record | None
) -> tuple[BestSum, ...]:
    """`enough` is a law of the catalogue that leaves no pattern, if there is one."""
    finds = []
    for found in sums:
        # The catalogue picks its champion on the held-out data, which can only favour it.
        able = [c for c in catalogue if c.constants <= found.constants and math.isfinite(c.error)]
        rival = min(able, key=lambda entry: entry.error, default=None)
        p_value = judge.chance_of_lead(found, rival, len(sums)) if rival else math.nan
        needed = (
            enough is None
            or found.bic < enough.bic - _DECISIVE_BIC_GAP
            or (
                len(found.law.components) > 1
                and found.constants <= enough.constants - _PARAMETERS_SAVED
            )
        )
        finds.append(
            BestSum(
                law=found.law,
                constants=found.constants,
                error=found.error,
                rival=rival.law if rival else None,
                rival_error=rival.error if rival else math.nan,
                p_value=p_value,
                better=bool(
                    rival and needed and found.error < rival.error and p_value < _SIGNIFICANCE
                ),
                usable=found.usable,
            )
        )
    return tuple(finds)


@attrs.define
class _Work:
    """Does a job for each of some laws, and counts them."""

    parts: Split
    executor: Executor | None
    # The distributions whose plugins a worker may use, so that it judges as this process would.
    plugins: tuple[str, ...]
    progress: Callable[[int, int], None] | None
    total: int
    done: int = 0

    def each(self, job: Callable[[Any, Split], _Result], laws: Sequence[Any]) -> list[_Result]:
        mapper: Any = map
        if self.executor:
            mapper, job = self.executor.map, functools.partial(with_plugins, self.plugins, job)
        results = []
        for result in mapper(job, laws, [self.parts] * len(laws)):
            results.append(result)
            self.done += 1
            if self.progress:
                self.progress(self.done, self.total)
        return results


def _score(law: str | Law, parts: Split) -> Score:
    fits = mortkit.fit_many(law, parts.searched, **parts.keywords)
    if any(fit.error for fit in fits):
        return Score(math.inf, 0)
    loss = np.log([max(fit.deviance, 1e-12) for fit in fits]).mean()
    # Rounded, so that of two forms of one law the first is named, and not the luckier.
    return Score(round(float(loss), 5), max(fit.constants for fit in fits))


_FLAT = Law(
    name="flat",
    cumulative_hazard=lambda x, a: a * x,
    parameters={"a": mortkit.Parameter(0.01, lower=0)},
)


def _terms(names: Iterable[str] | None) -> list[Law]:
    if names is None:
        terms = [law for law in mortkit.laws(unlisted=True) if law.stage and not law.penalty]
    else:
        terms = list(dict.fromkeys(map(mortkit.law, [names] if isinstance(names, str) else names)))
    if not terms:
        raise MortkitError(
            "There are no terms to search. They come from plugins, such as mortkit-laws-wholelife."
        )
    for term in terms:
        if not (term.stage and term.plugin):
            raise MortkitError(
                f"{term.label} is not a term: a term is an installed law with a stage of life. "
                "See mortkit laws --terms."
            )
    return terms


def _catalogue(laws: Iterable[str | Law] | None) -> list[Law]:
    # Laws that are not meant for these ages count too: the data may still have come from one.
    if laws is None:
        return [law for law in mortkit.laws() if not law.penalty]
    return [mortkit.law(law) for law in ([laws] if isinstance(laws, str | Law) else laws)]
