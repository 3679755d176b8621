"""A test of a curve against data: what it is given, and what it returns."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, Literal

import attrs
import numpy as np

from mortkit._model.arrays import SAME_VALUES, Array
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.registration import Registered
from mortkit._model.tail import Tail, is_human

# The scatter of rates that come without counts is measured over this many neighbouring cells.
_NEIGHBOURS = 25
_NEAR_A_ZERO = 3


@attrs.frozen(kw_only=True, eq=False)
class Evidence:
    """What a diagnostic is given: the data beside the curve. Arrays have a value for each cell.

    Attributes
    ----------
    curve : Curve
    constants : float
        How many parameters were estimated from these data: 0 for a given curve, and the effective
        number for a penalised one.
    age, width : array
    observed_m, fitted_m, observed_q, fitted_q : array
        The rates both ways, as central rates and as probabilities.
    exposure, actual, expected, variance, z : array
        Empty where the data have no counts. The variance of the deaths is Poisson's with central
        exposure and binomial with initial, and z is (actual − expected)/√variance.
    """

    curve: Curve
    # Parameters estimated from these data: 0 for a given curve, the effective number if penalised.
    constants: float
    age: Array
    width: Array
    observed_m: Array
    fitted_m: Array
    observed_q: Array
    fitted_q: Array
    exposure: Array
    actual: Array
    expected: Array
    # Of the deaths: Poisson with central exposure, binomial with initial.
    variance: Array
    # (actual − expected)/√variance
    z: Array

    @property
    def has_counts(self) -> bool:
        """Whether the data are deaths with exposures."""
        return self.actual.size > 0

    @functools.cached_property
    def sparse(self) -> Array:
        """In rates without counts, the cells near a zero. Each rests on a death or two, and its
        error says nothing by itself."""
        zeros = (self.observed_m == 0) & (not self.has_counts)
        near = np.convolve(zeros, np.ones(2 * _NEAR_A_ZERO + 1))[_NEAR_A_ZERO:-_NEAR_A_ZERO]
        return np.asarray(near > 0)

    @functools.cached_property
    def is_human(self) -> bool:
        """Whether the ages are years and the rates could be those of people."""
        return is_human(self.age, self.observed_m, self.curve.age_unit)

    @functools.cached_property
    def tail(self) -> Tail:
        """The curve's `rate` at each `age` from old age on, and any `fault` that no table could
        hold: a rate that falls, is missing, or ends all lives at once."""
        end = self.age[-1] + np.nan_to_num(self.width[-1], posinf=0)
        return Tail.of(self.curve, float(self.age[0]), float(end), self.is_human)

    @functools.cached_property
    def scatter(self) -> Array:
        """The standard deviation of each cell's ln(observed m). Without counts it is estimated
        from how rough the rates are nearby, and is 0 where there are too few to tell."""
        with np.errstate(all="ignore"):
            if self.has_counts:
                # With initial exposure this is q, and m moves more than q does. Otherwise it is 0.
                q = 1 - self.variance / self.expected
                stretch = np.where(q > 1e-9, q / ((q - 1) * np.log1p(-q)), 1.0)
                scatter = stretch * np.sqrt(self.variance) / self.expected
            else:
                scatter = _roughness(np.log(self.observed_m / self.fitted_m))
        scatter.flags.writeable = False
        return np.asarray(scatter)


def _roughness(errors: Array) -> Array:
    known = np.flatnonzero(np.isfinite(errors))
    if known.size < 6:
        return np.zeros(errors.size)
    # Third differences remove a smooth misfit, and have 20 times the variance of the noise.
    sizes = np.abs(np.diff(errors[known], 3)) / math.sqrt(20)
    length = min(_NEIGHBOURS, sizes.size)
    nearby = np.lib.stride_tricks.sliding_window_view(sizes, length)
    # Capped, so that one wild cell, such as infancy under an adult law, is not taken for noise.
    capped = np.minimum(nearby, 4 * np.median(nearby, axis=1, keepdims=True))
    centres = known[np.arange(len(nearby)) + (length + 2) // 2]
    return np.asarray(np.interp(np.arange(errors.size), centres, np.sqrt((capped**2).mean(axis=1))))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if value is None or isinstance(value, str | int):
        return value
    raise MortkitError(f"details holds numbers, words and lists of them, not {value!r:.60}.")


def _as_details(given: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise MortkitError(f"details must map names to values, not {given!r:.60}.")
    return dict(_plain(given))


def _as_number(given: float | None) -> float:
    return math.nan if given is None else float(given)


@attrs.frozen(unsafe_hash=False)
class Finding:
    """What a diagnostic returns: a statistic, a p-value where there is one, and a plain sentence.

    Parameters
    ----------
    summary : str
        The sentence. A test that does not apply gives no statistic, and says why here.
    statistic, p_value : float, optional
    details : mapping, optional
        Further numbers, words and lists, ready for JSON. A test that finds some feature in the
        data may name it under "feature", and say under "missed" whether the curve lacks it. The
        report then lists the laws that do.
    unusable : str, optional
        Rules the fit out, with a clause such as "its rate falls after age 103". `graduate` then
        passes it over, and `compare` marks it.
    """

    summary: str
    statistic: float = attrs.field(default=None, converter=_as_number, eq=SAME_VALUES, kw_only=True)
    p_value: float = attrs.field(default=None, converter=_as_number, eq=SAME_VALUES, kw_only=True)
    details: Mapping[str, Any] = attrs.field(factory=dict, converter=_as_details, kw_only=True)
    unusable: str = attrs.field(default="", kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.summary, str):
            raise MortkitError(f"A Finding's summary is a sentence, not {self.summary!r:.60}.")
        if not isinstance(self.unusable, str):
            raise MortkitError(f"A Finding's unusable says why, in words; not {self.unusable!r}.")
        if self.p_value < 0 or self.p_value > 1:
            raise MortkitError(f"A Finding's p_value lies in [0, 1], not at {self.p_value!r}.")

    def __str__(self) -> str:
        return self.summary


@attrs.frozen(kw_only=True, repr=False, slots=False)
class Diagnostic(Registered):
    """A test of a curve against data, which a plugin offers.

    Parameters
    ----------
    name, title : str
    test : callable
        From `Evidence` to a `Finding`.
    needs : {"counts", "rates"}
        Whether rates alone will do.
    """

    name: str
    test: Callable[[Evidence], Finding]
    title: str = ""
    needs: Literal["counts", "rates"] = "counts"
    plugin: str = attrs.field(default="", init=False)

    def __attrs_post_init__(self) -> None:
        if self.needs not in ("counts", "rates"):
            raise MortkitError(f"{self.name}: needs is 'counts' or 'rates', not {self.needs!r}.")

    def __repr__(self) -> str:
        return f"<Diagnostic {self.name}: {self.title}>"
