"""From any data to a curve that can be used to the end of life."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

from mortkit._comparison.entrants import as_laws
from mortkit._comparison.graduation.choice import graduation
from mortkit._comparison.graduation.requests import answer_all
from mortkit._fitting.dispatch import Progress
from mortkit._fitting.populations import Population, many_populations, one_population
from mortkit._fitting.settings import settings_from
from mortkit._model.errors import MortkitError, error_from, warn
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._results.fit import Fit
from mortkit._results.fits import Fits

# Populations in hand at once. Each holds a fit of every law until its choice is made.
_AT_ONCE = 128


def graduate(
    data: Population | Iterable[Population],
    laws: Iterable[str | Law] | None = None,
    *,
    ages: tuple[float | None, float | None] | None = None,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    also: Iterable[str | Law] = (),
    **keywords: Any,
) -> Fit:
    """Choose a curve that describes the data and can be used to the end of life.

    The open age group counts, overdispersion is allowed for, and the simpler law wins where the
    data cannot tell. If the closest law ends badly, another closes it.

    Parameters
    ----------
    data : Observations or Microdata
        One population.
    laws : iterable of str or Law, optional
        The laws to choose among; by default the installed ones that suit the data. If none of
        them ends well, an installed law closes the best.
    ages : (first, last), optional
        The intervals to use, by the ages at which they begin; by default all.
    fitter : str or Fitter, optional
        By default the likelihood that suits the data; for rates alone, a quasi-likelihood.
    executor : concurrent.futures.Executor, optional
        The result does not depend on it.
    progress : callable, optional
        Called as ``progress(done, total)``, in populations.
    also : iterable of str or Law
        Laws to try beside the others, such as those relative to a standard table.
    **keywords
        `weights`, `include_open` and `scale_errors`, as for `fit`. The last two are on by default.

    Returns
    -------
    Fit
        Its `reason` says why it was chosen, and its bands allow for the choice of law. If no law
        ends well, the reason and a warning say so.

    Examples
    --------
    >>> import mortkit
    >>> data = mortkit.Observations(
    ...     age=[60, 65, 70, 75, 80, 85],
    ...     width=[5, 5, 5, 5, 5, float("inf")],
    ...     deaths=[47, 75, 108, 144, 168, 266],
    ...     exposure=[4900, 4600, 4100, 3500, 2500, 1700],
    ... )
    >>> fit = mortkit.graduate(data)
    >>> fit.constants, round(fit.curve.life_expectancy(65))
    (2, 19)
    """
    (fit,) = graduate_many(
        one_population(data),
        laws,
        ages=ages,
        fitter=fitter,
        executor=executor,
        progress=progress,
        also=also,
        **keywords,
    )
    if fit.error:
        raise error_from(fit.error)
    if fit.unusable:
        warn(f"{fit.law.label}: {fit.warnings[0]}")
    return fit


def graduate_many(
    data: Population | Iterable[Population],
    laws: Iterable[str | Law] | None = None,
    *,
    fitter: str | Fitter | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    also: Iterable[str | Law] = (),
    **keywords: Any,
) -> Fits:
    """Graduate each population, in order.

    Parameters
    ----------
    data : iterable of Observations or Microdata
    laws, fitter, executor, progress, also, **keywords
        As for `graduate`, with `ages`.

    Returns
    -------
    Fits
        A population that cannot be graduated stops nothing: its Fit has the cause in `error`.
    """
    settings = settings_from({"include_open": True, "scale_errors": True, **keywords})
    for name in ("start", "fixed", "free", "bounds"):
        if getattr(settings, name):
            raise MortkitError(
                f"{name} names the parameters of one law, and graduate tries many. Use fit."
            )
    chosen, populations, fits = as_laws(laws), many_populations(data), Fits()
    added = as_laws(also or None) or ()

    def report(done: int, _: int) -> None:
        if progress:
            progress(len(fits) + done, len(populations))

    for first in range(0, len(populations), _AT_ONCE):
        some = populations[first : first + _AT_ONCE]
        askers = [graduation(each, chosen, added, fitter, settings) for each in some]
        fits.extend(answer_all(askers, executor, report))
    return fits
