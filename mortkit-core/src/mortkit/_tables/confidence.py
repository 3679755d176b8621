"""The confidence interval that the commands give, for any figure of one life or two.

It is the delta method of `Fit.band`, with three things added: errors are widened where the deaths
are overdispersed, the figure is kept positive, and two fits may take part.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError, warn
from mortkit._model.notes import Note
from mortkit._results.fit import Fit
from mortkit._uncertainty.delta_method import limits_of
from mortkit._uncertainty.dispersion import needs_widening, widening_note
from mortkit._uncertainty.guards import misfit_notes
from mortkit._uncertainty.intervals import Band, Quantity


def widened(fit: Fit) -> Fit:
    """The fit with its errors scaled for overdispersion, if it has any at the 5% level.

    Parameters
    ----------
    fit : Fit

    Returns
    -------
    Fit
        As if fitted with ``scale_errors=True``; or the same fit, if chance explains its scatter.
    """
    if not needs_widening(fit):
        return fit
    factor = math.sqrt(fit.dispersion)
    return attrs.evolve(
        fit,
        errors_scaled=True,
        covariance=fit.covariance * fit.dispersion,
        standard_errors={name: factor * error for name, error in fit.standard_errors.items()},
    )


def confidence_interval(
    fits: Fit | Sequence[Fit],
    function: str | Callable[..., Any],
    /,
    *args: Any,
    level: float = 0.95,
    limits: tuple[float | None, float | None] | None = None,
    **kwargs: Any,
) -> Band:
    """A figure from one fit or from two, with the confidence interval that the commands give.

    Where the deaths scatter more than chance allows, the interval is widened, with a warning.
    It is symmetric in the figure's logarithm; that of `Fit.band` for a function is not.

    Parameters
    ----------
    fits : Fit, or a pair of them
        A pair is for two lives. Different fits are taken as independent; the same fit given
        twice errs alike for both lives.
    function : str or callable
        A method of `Curve` by name, or a function such as `annuity` that takes the curve, or
        the pair of curves, first.
    *args, **kwargs
        Passed on to it.
    level : float
    limits : tuple, optional
        The values that the figure cannot pass. By default it is taken to be positive.

    Returns
    -------
    Band

    Examples
    --------
    >>> import mortkit
    >>> data = mortkit.Observations([60, 61], deaths=[190, 210], exposure=[10_000, 10_000])
    >>> fit = mortkit.fit("exponential", data)
    >>> found = mortkit.confidence_interval(fit, mortkit.annuity, 60, 0.0, term=2)
    >>> round(found.lower, 4), round(found.upper, 4)
    (1.9783, 1.9821)
    """
    members = list(fits) if isinstance(fits, Sequence) else [fits]
    if not members or not all(isinstance(fit, Fit) for fit in members):
        raise MortkitError(
            Note("interval-needs-fit", "A confidence interval needs a Fit, or one for each life.")
        )
    if limits is None and callable(function):
        limits = 0, None
    if isinstance(fits, Fit):
        return _band(fits, function, args, kwargs, level, limits)
    if not callable(function):
        raise MortkitError(f"{function!r} is a figure of one life. Give one Fit, or a function.")

    # One fit errs alike for both lives, even if it was loaded twice.
    members = [members[members.index(fit)] for fit in members]

    def varying(fit: Fit, curve: Curve) -> Any:
        curves = [curve if other is fit else other.curve for other in members]
        return function(curves, *args, **kwargs)

    distinct = {id(fit): fit for fit in members}.values()
    bands = [_band(f, functools.partial(varying, f), (), {}, level, limits) for f in distinct]
    return _in_quadrature(bands, limits_of(Quantity(function, (), {}), limits))


def _band(fit: Fit, function: Any, args: Any, kwargs: Any, level: float, limits: Any) -> Band:
    band = widened(fit).band(function, *args, level=level, limits=limits, **kwargs)
    notes = [widening_note(fit)] if needs_widening(fit) else misfit_notes(fit)
    for note in notes:
        warn(note)
    return attrs.evolve(band, notes=(*band.notes, *notes))


def _in_quadrature(bands: Sequence[Band], limits: tuple[float, float]) -> Band:
    """Independent errors add in their squares, on each side of the estimate apart."""
    first, *others = bands
    if not others:
        return first
    below = np.hypot.reduce([band.estimate - band.lower for band in bands])
    above = np.hypot.reduce([band.upper - band.estimate for band in bands])
    figures = {
        "standard_error": np.hypot.reduce([band.standard_error for band in bands]),
        "lower": np.maximum(first.estimate - below, limits[0]),
        "upper": np.minimum(first.estimate + above, limits[1]),
    }
    plain: dict[str, Any] = {name: v if np.ndim(v) else float(v) for name, v in figures.items()}
    notes = tuple(dict.fromkeys(note for band in bands for note in band.notes))
    return attrs.evolve(first, notes=notes, **plain)
