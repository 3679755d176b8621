"""Fitting a law to one population or many."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from mortkit._fitting.dispatch import Progress, fit_all
from mortkit._fitting.populations import Population, many_populations, one_population
from mortkit._fitting.settings import Settings, settings_from
from mortkit._model.errors import error_from, warn
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._plugins import registry
from mortkit._results.fit import Fit
from mortkit._results.fits import Fits


def fit(
    law: str | Law,
    data: Population | Iterable[Population],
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
    result = fit_all(Fit, [registry.law(law)], [one_population(data)], fitter, settings)[0][0]
    if result.error:
        raise error_from(result.error)
    if not result.converged:
        warn(f"{result.law.label}: {result.warnings[0]}")
    return result


def fit_many(
    law: str | Law,
    data: Population | Iterable[Population],
    *,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **keywords: Any,
) -> Fits:
    """Fit a law to each population, in order. Takes every keyword of `fit`.

    A population that cannot be fitted stops nothing: its Fit has the reason in `error`.
    Results do not depend on the `executor`. `progress(done, total)` is called along the way.
    """
    settings = settings_from(keywords)
    datasets = many_populations(data)
    return Fits(
        fit_all(Fit, [registry.law(law)], datasets, fitter, settings, executor, progress)[0]
    )
