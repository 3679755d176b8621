"""Many populations, each asking for fits in turn, with like requests sharing a batch.

The choice of a formula is written as a generator for one population. It yields a request and is
sent the fits, so that the same law can be fitted to a hundred populations at once.
"""

from collections import defaultdict
from collections.abc import Generator, Hashable, Sequence
from concurrent.futures import Executor
from typing import TypeAlias, TypeVar

import attrs

from mortkit._fitting.dispatch import Progress, fit_all
from mortkit._fitting.populations import Population
from mortkit._fitting.settings import Settings
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._results.fit import Fit

_Result = TypeVar("_Result")


@attrs.frozen
class Request:
    laws: Sequence[Law]
    data: Population
    # None leaves Microdata to their own likelihood.
    fitter: Fitter | None
    settings: Settings


# Yields a request, is sent a fit for each of its laws, and in the end returns its result.
Asking: TypeAlias = Generator[Request, list[Fit], _Result]


def answer_all(
    askers: Sequence[Asking[_Result]], executor: Executor | None, progress: Progress | None
) -> list[_Result]:
    results: dict[int, _Result] = {}
    waiting: dict[int, Request] = {}

    def resume(position: int, fits: list[Fit] | None) -> None:
        try:
            asker = askers[position]
            waiting[position] = next(asker) if fits is None else asker.send(fits)
        except StopIteration as finished:
            results[position] = finished.value
            if progress:
                progress(len(results), len(askers))

    for position in range(len(askers)):
        resume(position, None)
    while waiting:
        alike: dict[Hashable, dict[int, Request]] = defaultdict(dict)
        for position, request in waiting.items():
            key = (
                tuple(request.laws),
                request.fitter and request.fitter.name,
                repr(request.settings),
            )
            alike[key][position] = request
        waiting.clear()
        for members in alike.values():
            first, datasets = next(iter(members.values())), [r.data for r in members.values()]
            columns = fit_all(Fit, first.laws, datasets, first.fitter, first.settings, executor)
            for row, position in enumerate(members):
                resume(position, [column[row] for column in columns])
    return [results[position] for position in range(len(askers))]
