"""Laws of mortality for one stage of life, and the historical ways of using them."""

import mortkit
from mortkit_laws_classic import (
    _childhood,
    _gompertz,
    _logistic,
    _polynomial,
    _relative,
    _simple,
    _weibull,
)
from mortkit_laws_classic._forms import from_form, to_form
from mortkit_laws_classic._joint_lives import equivalent_age
from mortkit_laws_classic._through_ages import through_ages

__version__ = "0.2.0"
__all__ = ["equivalent_age", "from_form", "to_form"]


@mortkit.hookimpl
def mortkit_laws() -> list[mortkit.Law]:
    families = (_simple, _gompertz, _logistic, _polynomial, _weibull, _childhood, _relative)
    return [law for family in families for law in family.LAWS]


@mortkit.hookimpl
def mortkit_fitters() -> list[mortkit.Fitter]:
    return [through_ages]
