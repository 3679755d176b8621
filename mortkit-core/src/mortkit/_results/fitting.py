"""Fitting a law to one population or many.

Both functions check their keywords and call the one solver. `fit` raises if the law cannot be
fitted. `fit_many` keeps the error in that population's result, and goes on.
"""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from mortkit._fitting.dispatch import Progress, fit_all
from mortkit._fitting.populations import Population, many_populations, one_population
from mortkit._fitting.settings import Settings, settings_from
from mortkit._model.errors import error_from, warn
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.notes import Note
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
    """Estimate a law's parameters for one population. It needs no starting values.

    Parameters
    ----------
    law : str or Law
    data : Observations or Microdata
    ages : tuple, optional
        Fit the intervals that begin in (first, last), both included. By default all.
    fitter : str or Fitter, optional
        By default poisson, binomial or least-squares, as the data hold exposures, initial
        exposures or rates alone. Rates with zeros get a quasi-likelihood, and individual records
        their exact likelihood.
    start : mapping, optional
        Values to try beside the law's own starts.
    fixed : mapping, optional
        Parameters to hold at these values.
    free : iterable of str
        Parameters to estimate that the law holds by default.
    bounds : mapping, optional
        (lower, upper) in place of the law's, with None for no limit.
    weights : {"equal", "exposure"}, array or mapping, optional
        An array has a number for each age, and a mapping is from age to weight.
    include_open : bool
        Use an open last interval too.
    scale_errors : bool
        Widen the standard errors by the dispersion, where it exceeds 1.
    **options
        Options of the fitter.

    Returns
    -------
    Fit

    Raises
    ------
    MortkitError
        If the law cannot be fitted to these data. A fit that does not converge only warns.

    Examples
    --------
    Deaths that double every ten years:

    >>> import mortkit
    >>> data = mortkit.Observations(age=[60, 70, 80], deaths=[10, 20, 40], exposure=[1000] * 3)
    >>> fit = mortkit.fit("gompertz", data)
    >>> round(fit.parameters["b"], 2), fit.converged
    (0.07, True)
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
        warn(Note.of(result.warnings[0]).after(f"{result.law.label}: "))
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
    """Fit a law to many populations together, which is much quicker than a loop over `fit`.

    Parameters
    ----------
    law : str or Law
    data : iterable of Observations or Microdata
    fitter : str or Fitter, optional
    executor : concurrent.futures.Executor, optional
        Where to do the work. The results do not depend on it.
    progress : callable, optional
        ``progress(done, total)`` is called along the way.
    **keywords
        Any keyword of `fit`.

    Returns
    -------
    Fits
        In the order of the data. A population that cannot be fitted stops nothing: its Fit has
        the reason in ``error``.

    Examples
    --------
    >>> import mortkit
    >>> towns = [
    ...     mortkit.Observations(age=[60, 61], deaths=[n, n], exposure=[100, 100]) for n in (2, 5)
    ... ]
    >>> [round(fit.parameters["a"], 4) for fit in mortkit.fit_many("exponential", towns)]
    [0.02, 0.05]
    """
    settings = settings_from(keywords)
    datasets = many_populations(data)
    return Fits(
        fit_all(Fit, [registry.law(law)], datasets, fitter, settings, executor, progress)[0]
    )
