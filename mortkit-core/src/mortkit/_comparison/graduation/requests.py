"""Many populations, each asking for fits in turn, with like requests sharing a batch."""

from collections import defaultdict
from collections.abc import Generator, Sequence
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
    ages: tuple[float, float]


# Yields a request, is sent a fit for each of its laws, and in the end returns its result.
Asking: TypeAlias = Generator[Request, list[Fit], _Result]


def answer_all(
    askers: Sequence[Asking[Fit]],
    fitter: str | Fitter | None,
    settings: Settings,
    executor: Executor | None,
    progress: Progress | None,
) -> list[Fit]:
    results: dict[int, Fit] = {}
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
        alike = defaultdict(dict)  # type: ignore[var-annotated]
        for position, request in waiting.items():
            alike[tuple(request.laws), request.ages][position] = request.data
        waiting.clear()
        for (laws, ages), members in alike.items():
            own = attrs.evolve(settings, ages=ages)
            columns = fit_all(Fit, laws, list(members.values()), fitter, own, executor)
            for row, position in enumerate(members):
                resume(position, [column[row] for column in columns])
    return [results[position] for position in range(len(askers))]
