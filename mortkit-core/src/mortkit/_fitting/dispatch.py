"""Sharing laws and populations out among batches, and gathering a solution for each.

Populations with the same ages, measure and fitter are stacked in one batch. The batches run here or
on an executor, and the results come back in the order of the populations, a failure in place of
each fit that could not be made.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar

import attrs

from mortkit._fitting.assembly import failed, solutions
from mortkit._fitting.batch import Batch
from mortkit._fitting.exact import ExactBatch, as_exact, likelihood_of
from mortkit._fitting.parallel import run_all
from mortkit._fitting.parameter_space import check_constraints
from mortkit._fitting.populations import Population, by_age
from mortkit._fitting.preparation import choose_fitter, objective_for, paired, prepared
from mortkit._fitting.sample import layout_key
from mortkit._fitting.settings import Settings
from mortkit._fitting.solution import Solution
from mortkit._model.errors import Failure, MortkitError
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.microdata import Microdata
from mortkit._model.observations import Observations
from mortkit._plugins.versions import made_with

# Called with the number of fits done and the number to do.
Progress = Callable[[int, int], None]

# Populations in a batch: many, to spread numpy's overhead.
_BATCH_SIZE = 1024
# Fewer, where batches are shared among workers or their progress is shown.
_SHARED_BATCH_SIZE = 128
_Solution = TypeVar("_Solution", bound=Solution)


def fit_all(
    kind: type[_Solution],
    laws: Sequence[Law],
    populations: Sequence[Population],
    fitter: str | Fitter | None,
    settings: Settings,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[list[_Solution]]:
    """Every law on every population: for each law, a list of results of this `kind`."""
    if fitter == "exact" and all(isinstance(one, Microdata) for one in populations):
        fitter = None
    exactly = fitter is None and settings.weights is None
    if all(law.estimator for law in laws):
        settings = attrs.evolve(settings, real_open_group=True)
    datasets, fitters, layouts = _by_layout(populations, fitter, settings)
    for law in laws:
        if law.adapt is None:  # else its parameters are not known yet
            check_constraints(law, settings)
    results: list[list[Any]] = [[None] * len(datasets) for _ in laws]
    size = _BATCH_SIZE if executor is None and progress is None else _SHARED_BATCH_SIZE
    # Laws that share a batch share the fits of the laws that they contain.
    together = executor is None and (progress is None or len(datasets) < 8)
    groups = [range(len(laws))] if together else [range(i, i + 1) for i in range(len(laws))]

    def batches() -> Iterator[tuple[ExactBatch, tuple[range, list[int], dict[int, str]]]]:
        for key, positions in layouts.items():
            chosen = fitters[key]
            objective = objective_for(chosen, datasets[positions[0]], settings)
            for first in range(0, len(positions), size):
                rows = positions[first : first + size]
                members = [datasets[row] for row in rows]
                try:
                    sample, errors = prepared(members, objective, settings)
                    likelihoods = [
                        likelihood_of(populations[row], datasets[row], settings)
                        if exactly and populations[row] is not datasets[row] and at not in errors
                        else None
                        for at, row in enumerate(rows)
                    ]
                except MortkitError as error:
                    for law, column in zip(laws, results, strict=True):
                        for row, data in zip(rows, members, strict=True):
                            column[row] = failed(kind, law, data, chosen, settings, Failure(error))
                    continue
                needed = chosen.estimate or any(law.estimator for law in laws)
                sent = members if needed else []
                for group in groups:
                    batch = Batch(
                        [laws[i] for i in group], chosen, objective, settings, sample, sent
                    )
                    yield ExactBatch(batch, likelihoods), (group, rows, errors)

    done, total = 0, len(laws) * len(datasets)
    for batch, (group, rows, errors), found in run_all(batches(), executor):
        members = [datasets[row] for row in rows]
        for i, estimates in zip(group, found, strict=True):
            made = solutions(kind, batch.grouped, laws[i], estimates, members, errors)
            for row, result, likelihood in zip(rows, made, batch.likelihoods, strict=True):
                if likelihood is not None:
                    result = as_exact(result, likelihood)
                if isinstance(populations[row], Microdata):
                    result = attrs.evolve(result, made_with=made_with(result, populations[row]))
                results[i][row] = result
        done += len(group) * len(rows)
        if progress:
            progress(done, total)
    if progress and done < total:
        progress(total, total)
    return results


def _by_layout(
    populations: Sequence[Population], fitter: str | Fitter | None, settings: Settings
) -> tuple[list[Observations], dict[Hashable, Fitter], dict[Hashable, list[int]]]:
    """Each population's table; and for those that can share a batch, their fitter and places."""
    datasets: list[Observations] = []
    fitters: dict[Hashable, Fitter] = {}
    layouts: dict[Hashable, list[int]] = defaultdict(list)
    latest: Hashable = None
    for position, population in enumerate(populations):
        data = by_age(population)
        key: Hashable = layout_key(data)
        # With counts the layout settles the fitter. Without, their values have a say.
        if data.deaths is None:
            data, chosen = paired(data, fitter, settings)
            key = layout_key(data), chosen.name
            fitters[key] = chosen
        # Neighbours are mostly alike, and comparing keys is quicker than looking them up.
        if key != latest:
            latest, positions = key, layouts[key]
            if key not in fitters:
                fitters[key] = choose_fitter(fitter, data, settings)
        datasets.append(data)
        positions.append(position)
    return datasets, fitters, layouts
