"""Fitting laws to populations."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from mortkit._errors import MortkitError, warn
from mortkit._fitting.batch import Batch, check_options
from mortkit._fitting.fit import Fit
from mortkit._fitting.fitter import Fitter
from mortkit._fitting.objective import Objective
from mortkit._fitting.parallel import run_all
from mortkit._fitting.results import failed, fits
from mortkit._fitting.sample import Sample, layout_key, stack
from mortkit._fitting.settings import Settings
from mortkit._fitting.space import check_constraints
from mortkit._model.law import Law
from mortkit._observations import Observations
from mortkit._plugins import registry

# Called with the number of fits done and the number to do.
Progress = Callable[[int, int], None]

# Populations per batch: many, to spread numpy's overhead; fewer, to share them among workers.
_BATCH, _SHARED_BATCH = 1024, 128
_DEFAULT_FITTERS = {"exposure": "poisson", "initial_exposure": "binomial"}


def fit(
    law: str | Law,
    data: Observations,
    *,
    ages: tuple[float | None, float | None] | None = None,
    fitter: str | Fitter | None = None,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float] | None = None,
    free: Iterable[str] = (),
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    weights: Any = None,
    include_open: bool = False,
    scale_errors: bool = False,
    **options: Any,
) -> Fit:
    """Fit a law to one population.

    ages: the intervals that begin in (first, last), both inclusive; by default all.
    fitter: by default poisson, binomial or least-squares, as the data hold exposures, initial
        exposures or rates alone. Further keywords are options of the fitter.
    start: values to try beside the law's own starts.
    fixed, free: parameters to hold at given values; parameters to estimate that the law holds.
    bounds: (lower, upper) in place of the law's, with None for no limit.
    weights: "equal", "exposure", a number for each age, or {age: weight}.
    include_open: use an open last interval too.
    scale_errors: widen the standard errors by the dispersion, where it exceeds 1.
    """
    settings = Settings(
        ages=ages,
        start=start,
        fixed=fixed,
        free=free,
        bounds=bounds,
        weights=weights,
        include_open=include_open,
        scale_errors=scale_errors,
        options=options,
    )
    result = fit_all([registry.law(law)], [one_population(data)], fitter, settings)[0][0]
    if result.error:
        raise MortkitError(result.error)
    if not result.converged:
        warn(f"{result.law.label}: {result.warnings[0]}")
    return result


def fit_many(
    law: str | Law,
    data: Iterable[Observations],
    *,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> list[Fit]:
    """Fit a law to each population, in order. Takes every keyword of `fit`.

    A population that cannot be fitted stops nothing: its Fit has the reason in `error`.
    Results do not depend on the `executor`. `progress(done, total)` is called along the way.
    """
    settings = settings_from(keywords)
    datasets = many_populations(data)
    return fit_all([registry.law(law)], datasets, fitter, settings, executor, progress)[0]


def settings_from(keywords: Mapping[str, Any]) -> Settings:
    known = {"ages", "start", "fixed", "free", "bounds", "weights", "include_open", "scale_errors"}
    options = {key: value for key, value in keywords.items() if key not in known}
    return Settings(**{key: keywords[key] for key in known & set(keywords)}, options=options)


def one_population(data: Any) -> Observations:
    """The data as one population. A reader's list that holds just one will do."""
    datasets = many_populations(data)
    if len(datasets) != 1:
        raise MortkitError(
            f"data holds {len(datasets)} populations, and one is needed here. "
            "Select one, or use the function for many, such as fit_many."
        )
    return datasets[0]


def many_populations(data: Any) -> list[Observations]:
    several = isinstance(data, Iterable) and not isinstance(data, str | Mapping)
    datasets = list(data) if several else [data]
    for item in datasets:
        if not isinstance(item, Observations):
            raise MortkitError(
                f"data must be mortkit.Observations, not {type(data).__name__}"
                f"{f' of {type(item).__name__}' if several else ''}. Build it as "
                "Observations(age=..., deaths=..., exposure=...), or read a file with "
                "mortkit_workbench.read."
            )
    return datasets


def choose_fitter(fitter: str | Fitter | None, data: Observations) -> Fitter:
    if isinstance(fitter, Fitter):
        return fitter
    name = _DEFAULT_FITTERS.get(data.measure, "least-squares") if fitter is None else fitter
    found: Fitter = registry.lookup("fitter", name)
    return found


def fit_all(
    laws: Sequence[Law],
    datasets: Sequence[Observations],
    fitter: str | Fitter | None,
    settings: Settings,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[list[Fit]]:
    """Every law on every population: a list of fits for each law."""
    for law in laws:
        check_constraints(law, settings)
    layouts = defaultdict(list)
    for position, data in enumerate(datasets):
        layouts[layout_key(data)].append(position)
    results: list[list[Any]] = [[None] * len(datasets) for _ in laws]
    size = _BATCH if executor is None and progress is None else _SHARED_BATCH
    # Laws that share a batch share the fits of the laws that they contain.
    together = executor is None and (progress is None or len(datasets) < 8)
    groups = [range(len(laws))] if together else [range(i, i + 1) for i in range(len(laws))]

    def batches() -> Iterator[tuple[Batch, tuple[range, list[int], dict[int, str]]]]:
        for positions in layouts.values():
            chosen = choose_fitter(fitter, datasets[positions[0]])
            objective = _objective(chosen, datasets[positions[0]], settings)
            for first in range(0, len(positions), size):
                rows = positions[first : first + size]
                members = [datasets[row] for row in rows]
                try:
                    sample, errors = _prepared(members, objective, settings)
                except MortkitError as error:
                    for law, column in zip(laws, results, strict=True):
                        for row, data in zip(rows, members, strict=True):
                            column[row] = failed(law, data, chosen, settings, str(error))
                    continue
                sent = members if chosen.estimate else []
                for group in groups:
                    batch = Batch(
                        [laws[i] for i in group], chosen, objective, settings, sample, sent
                    )
                    yield batch, (group, rows, errors)

    done, total = 0, len(laws) * len(datasets)
    for batch, (group, rows, errors), found in run_all(batches(), executor):
        members = [datasets[row] for row in rows]
        for i, estimates in zip(group, found, strict=True):
            made = fits(batch, laws[i], estimates, members, errors)
            for row, result in zip(rows, made, strict=True):
                results[i][row] = result
        done += len(group) * len(rows)
        if progress:
            progress(done, total)
    if progress and done < total:
        progress(total, total)
    return results


def _objective(fitter: Fitter, data: Observations, settings: Settings) -> Objective:
    check_options(fitter, settings)
    # A fitter with its own way is judged by the objective that suits the data.
    objective = fitter._objective or choose_fitter(None, data)._objective
    assert objective is not None
    if objective.is_count_likelihood and settings.weights == "exposure":
        raise MortkitError(
            f"The fitter {fitter.name} weighs cells by their exposure already. "
            "Drop weights, or use the fitter least-squares."
        )
    return objective


def _prepared(
    datasets: Sequence[Observations], objective: Objective, settings: Settings
) -> tuple[Sample, dict[int, str]]:
    with np.errstate(all="ignore"):
        sample, errors = stack(datasets, settings)
        cells = np.count_nonzero(sample.weight, axis=1)
        deathless = ~(sample.weight * sample.observed).any(axis=1)
        sample = objective.prepare(sample)
    ages = f"at ages {sample.age[0]:g} to {sample.age[-1]:g}"
    for row in np.flatnonzero(deathless).tolist():
        cause = "There are no deaths" if cells[row] else "Every cell is missing or has no exposure"
        errors.setdefault(row, f"{cause} {ages}. Choose other ages or another population.")
    return sample, errors
