"""What a forecast model is: all that the author of one must read, with `Series` and `Terms`.

A model gives plain numbers: the median of ln m in each year, and some normal shocks about it.
Tables, paths, intervals, pictures and the saved form follow from those, and need the model no more.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import attrs
import numpy as np

from mortkit import Array
from mortkit_forecast._series import SAME_VALUES, Series


@attrs.frozen(kw_only=True, unsafe_hash=False)
class Shock:
    """One source of uncertainty in ln m, driven by independent standard normal draws.

    Parameters
    ----------
    name : str
        Populations whose shocks have one name share their draws, and so one future.
    loadings : array
        A row for each draw that is made at a time, holding its effect on ln m at each age.
    response : array
        The share of that effect which is felt 0, 1, 2, ... years after the draw. All ones make a
        random walk. Its last value holds from then on.
    since : int
        The last year, or year of birth, that is known.
    drawn : {"yearly", "by-cohort", "once"}
        In each year after `since`, for each cohort born after it, or once, in that year.
    """

    name: str
    loadings: Array = attrs.field(converter=np.atleast_2d, eq=SAME_VALUES)
    response: Array = attrs.field(default=1.0, converter=np.atleast_1d, eq=SAME_VALUES)
    since: int
    drawn: Literal["yearly", "by-cohort", "once"] = attrs.field(
        default="yearly", validator=attrs.validators.in_(("yearly", "by-cohort", "once"))
    )


@attrs.frozen(kw_only=True, eq=False)
class Request:
    """What a model is asked for.

    Attributes
    ----------
    years : array
        Every year from the first in which a sex's data end, until the youngest cohort has died.
    to : int
        The last of them that the user asked for.
    long_term : float, mapping or None
        The user's long-term improvement, for a model that takes one.
    """

    years: Array
    to: int
    long_term: float | Mapping[float, float] | None = None


@attrs.frozen(kw_only=True, eq=False)
class Projection:
    """What a model gives for one population.

    Parameters
    ----------
    age, width : array
        The age groups of `log_rates` and of the shocks. They are carried to single ages for you.
    log_rates : array
        The median of ln m, with a row for each of the request's years.
    shocks : sequence of Shock
    parameters : mapping
        By name, each estimate's values by age, year or year of birth.
    deviance : float, optional
    assumptions, warnings : sequence of str
        What the model takes for granted, and what the user should act on.
    """

    age: Array
    width: Array
    log_rates: Array = attrs.field(converter=np.asarray)
    shocks: Sequence[Shock] = ()
    parameters: Mapping[str, Mapping[int, float]] = attrs.field(factory=dict)
    deviance: float | None = None
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()


@attrs.frozen
class Model:
    """A way to forecast. A plugin offers it through the hook ``mortkit_forecast_models``.

    Parameters
    ----------
    name : str
    project : callable
        From the sexes of one population, as a list of `Series`, and a `Request`, to a `Projection`
        for each. `Terms` makes one from the terms of ln m.
    ages : tuple of float
        The first and last age that it is fitted to, unless the user chooses others.
    discounts_crises : bool
        Whether the years of wars and epidemics are taken out of its data.
    takes_long_term : bool
        Whether it obeys the user's long-term improvement.

    Examples
    --------
    >>> from mortkit_forecast import Model, Terms
    >>> Model("two-factor", Terms(period=["free", "free"], by_age=True)).ages
    (0, 99)
    """

    name: str
    project: Callable[[list[Series], Request], Sequence[Projection]]
    ages: tuple[float, float] = attrs.field(default=(0, 99), kw_only=True)
    discounts_crises: bool = attrs.field(default=False, kw_only=True)
    takes_long_term: bool = attrs.field(default=False, kw_only=True)
