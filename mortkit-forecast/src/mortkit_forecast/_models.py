"""The models that come with this distribution, and the hook through which all models come."""

from collections.abc import Mapping

import numpy as np

import mortkit
from mortkit import Array
from mortkit_forecast._converging import Converging
from mortkit_forecast._interface import Model
from mortkit_forecast._series import LAST_AGE
from mortkit_forecast._terms import Terms

DEFAULT = "converging"


def _line(x: Array) -> Array:
    return np.asarray(x - x.mean())


def _parabola(x: Array) -> Array:
    return np.asarray(_line(x) ** 2 - x.var())


@mortkit.hookimpl
def mortkit_forecast_models() -> list[Model]:
    return [
        Model(
            DEFAULT, Converging(), ages=(0, LAST_AGE), discounts_crises=True, takes_long_term=True
        ),
        Model("lee-carter", Terms(by_age=True, period=["free"])),
        Model("cbd", Terms(period=[np.ones_like, _line]), ages=(55, 99)),
        Model("apc", Terms(by_age=True, period=[np.ones_like], cohort=1)),
        Model("m7", Terms(period=[np.ones_like, _line, _parabola], cohort=2), ages=(55, 89)),
    ]


def models() -> Mapping[str, Model]:
    """The installed models by name, from the entry-point group ``mortkit.forecast_models``.

    Examples
    --------
    >>> from mortkit_forecast import models
    >>> models()["cbd"].ages
    (55, 99)
    """
    return offers()


def offers() -> "mortkit.Offers[Model]":
    return mortkit.load_plugins("mortkit.forecast_models", "mortkit_forecast_models", Model)
