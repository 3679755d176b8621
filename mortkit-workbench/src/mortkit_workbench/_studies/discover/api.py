"""From data to a Discovery: split, search, and judge."""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import attrs
import numpy as np

import mortkit
from mortkit import Law, Microdata, MortkitError, Observations
from mortkit_workbench._studies.discover import judge
from mortkit_workbench._studies.discover.discovery import Discovery, Find
from mortkit_workbench._studies.discover.search import (
    SUMS_PER_TERM,
    Score,
    best_of_each_size,
    best_sums,
)
from mortkit_workbench._studies.discover.split import Split, split

_LEVEL = 0.05
# Where a law of the catalogue leaves only chance, a find must better its BIC by this much, or be
# a sum that saves so many constants on it. One just short of its size is only a worse copy.
_DECISIVE_BIC, _SAVING = 10.0, 3
_Result = TypeVar("_Result")


def discover(
    data: Observations | Microdata | Iterable[Observations | Microdata],
    *,
    max_constants: int = 12,
    ages: tuple[float | None, float | None] | None = None,
    terms: Iterable[str] | None = None,
    laws: Iterable[str | Law] | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Discovery:
    """Search sums of terms for the best law of each size, and set each beside the catalogue's.

    With eight populations or more, some are searched and the others judge the result. With
    fewer, a third of the ages are held out to judge it.

    Parameters
    ----------
    data : Observations, or several
        One population or many.
    max_constants : int
        The size of the largest sum to try.
    ages : (first, last), optional
        The ages to use, both inclusive. By default all.
    terms : list of str, optional
        The terms to build from. By default, every installed law that has a `stage`.
    laws : list of str or Law, optional
        The catalogue to beat. By default, every listed law without a penalty.
    seed : int
        Decides which populations or ages are held out.
    executor : concurrent.futures.Executor, optional
        Where to do the fits. The result does not depend on it.
    progress : callable, optional
        Called with the number of laws tried, and the most that will be.

    Returns
    -------
    Discovery
        A sequence with a `Find` for each size, and a `verdict` in words.

    Examples
    --------
    >>> from mortkit_workbench import dataset, discover
    >>> swiss = dataset("swiss-1921-counts")
    >>> found = discover(swiss, max_constants=3, ages=(30, 80), laws=["gompertz", "makeham"])
    >>> [find.constants for find in found]
    [1, 2, 3]
    >>> any(find.better for find in found)
    False
    """
    for name, value, least in (("max_constants", max_constants, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise MortkitError(f"{name} is a whole number from {least} up, not {value!r}.")
    stock, catalogue = _terms(terms), _catalogue(laws)
    parts = split(mortkit.fit_many(_FLAT, data, ages=ages), ages, seed)
    largest = min(max_constants, parts.cells - 2)
    work = _Work(parts, executor, progress, len(catalogue) + SUMS_PER_TERM * len(stock))

    scores = work.each(_score, catalogue)
    rivals = [catalogue[i] for i in best_of_each_size(scores)]
    sums = [mortkit.law(n) for n in best_sums(stock, largest, functools.partial(work.each, _score))]
    if not sums:
        raise MortkitError(
            f"No sum of {largest} constants or fewer could be fitted. Allow more, or other terms."
        )
    tried = work.done - len(catalogue)
    work.total = work.done + len(sums) + len(rivals)
    records = work.each(judge.record, [*sums, *rivals])
    if not any(math.isfinite(entry.error) for entry in records[: len(sums)]):
        raise MortkitError(f"No sum could be fitted {parts}. Try another seed, or other ages.")
    return _judged(records[: len(sums)], records[len(sums) :], parts, tried)


def _judged(
    sums: Sequence[judge.Record], catalogue: Sequence[judge.Record], parts: Split, tried: int
) -> Discovery:
    enough, finds = judge.sufficient(catalogue), []
    for found in sums:
        # The catalogue picks its champion on the held-out data, which can only favour it.
        able = [c for c in catalogue if c.constants <= found.constants and math.isfinite(c.error)]
        rival = min(able, key=lambda entry: entry.error, default=None)
        p_value = judge.chance_of_lead(found, rival, len(sums)) if rival else math.nan
        needed = (
            enough is None
            or found.bic < enough.bic - _DECISIVE_BIC
            or (len(found.law.components) > 1 and found.constants <= enough.constants - _SAVING)
        )
        finds.append(
            Find(
                law=found.law,
                constants=found.constants,
                error=found.error,
                rival=rival.law if rival else None,
                rival_error=rival.error if rival else math.nan,
                p_value=p_value,
                better=bool(rival and needed and found.error < rival.error and p_value < _LEVEL),
                usable=found.usable,
            )
        )
    return Discovery(tuple(finds), tried, str(parts), enough.law if enough else None)


@attrs.define
class _Work:
    """Does a job for each of some laws, and counts them."""

    parts: Split
    executor: Executor | None
    progress: Callable[[int, int], None] | None
    total: int
    done: int = 0

    def each(self, job: Callable[[Any, Split], _Result], laws: Sequence[Any]) -> list[_Result]:
        mapper: Any = self.executor.map if self.executor else map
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
