"""Laws of mortality from birth to old age, proper time, and piecewise graduation."""

import mortkit
from mortkit_laws_wholelife import (
    _annual,
    _carriere,
    _code,
    _competing,
    _damiani,
    _deaths,
    _early,
    _heligman_pollard,
    _pearson,
    _piecewise,
    _risser,
    _root_age,
    _stage_laws,
    _stock,
    _whittaker_henderson,
)
from mortkit_laws_wholelife._king import king_graduation
from mortkit_laws_wholelife._pattern import law as _human_pattern
from mortkit_laws_wholelife._proper_time import Sinusoids, WeightTable, entropy, proper_quotients

__version__ = "0.2.0"
__all__ = ["Sinusoids", "WeightTable", "entropy", "king_graduation", "proper_quotients"]


@mortkit.hookimpl
def mortkit_laws() -> list[mortkit.Law]:
    families = (
        _early,
        _competing,
        _root_age,
        _annual,
        _risser,
        _deaths,
        _pearson,
        _damiani,
        _heligman_pollard,
        _carriere,
        _piecewise,
        _whittaker_henderson,
        _human_pattern,
        _code,
        _stage_laws,
        _stock,
    )
    return [law for family in families for law in family.LAWS]
