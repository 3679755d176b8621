"""Ranges of confidence, for parameters and for functions of a curve, however they were found.

`Intervals` and `Band` are the results that the delta method and the bootstrap both give. A
`Quantity` is the function with its arguments, ready to be worked out on each curve near the fit.
"""

import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._model.arrays import SAME_VALUES, Array
from mortkit._model.curve import Curve
from mortkit._model.display import html_table, text_table
from mortkit._model.errors import MortkitError, did_you_mean
from mortkit._model.notes import MortkitWarning
from mortkit._model.printing import Printed


class _Printed(Printed):
    level: float
    method: str
    notes: tuple[str, ...]
    to_dict: Callable[[], dict[str, list[Any]]]

    def __repr__(self) -> str:
        table = text_table(self.to_dict(), shorten=True)
        return "\n".join([self._caption(), table, *(f"note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self.to_dict(), self.notes, shorten=True)

    def _caption(self) -> str:
        return f"{100 * self.level:g}% confidence intervals by {self.method}"


@attrs.frozen(kw_only=True, repr=False, unsafe_hash=False)
class Intervals(_Printed, Mapping[str, tuple[float, float]]):
    """A mapping from each parameter to (lower, upper), which are NaN if it has no interval.

    Attributes
    ----------
    level : float
    method : str
    notes : tuple of str
        What the intervals do and do not allow for.
    """

    _estimates: Mapping[str, float]
    # A row for each parameter: its standard error, lower end and upper end.
    _rows: Array = attrs.field(eq=SAME_VALUES)
    level: float
    method: str
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each parameter: its estimate, standard error and confidence interval."""
        columns = zip(("standard_error", "lower", "upper"), self._rows.T.tolist(), strict=True)
        return {"parameter": list(self), "estimate": [*self._estimates.values()], **dict(columns)}

    def __getitem__(self, name: str) -> tuple[float, float]:
        _, lower, upper = dict(zip(self, self._rows.tolist(), strict=True))[name]
        return lower, upper

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)


@attrs.frozen(kw_only=True, repr=False, unsafe_hash=False)
class Band(_Printed):
    """A function of a curve, with a confidence interval at each point.

    Attributes
    ----------
    estimate, standard_error, lower, upper : float or array
    level : float
    method : str
    notes : tuple of str
        What the intervals do and do not allow for.
    """

    estimate: Any = attrs.field(eq=SAME_VALUES)
    standard_error: Any = attrs.field(eq=SAME_VALUES)
    lower: Any = attrs.field(eq=SAME_VALUES)
    upper: Any = attrs.field(eq=SAME_VALUES)
    level: float
    method: str
    notes: tuple[str, ...]
    # The ages that it was asked for, where the function was given by name.
    _age: Array | None = attrs.field(eq=SAME_VALUES)

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each point: its estimate, standard error and confidence interval."""
        names = ("estimate", "standard_error", "lower", "upper")
        columns = {} if self._age is None else {"age": self._age}
        columns |= {name: getattr(self, name) for name in names}
        return {name: np.ravel(column).tolist() for name, column in columns.items()}


@attrs.frozen
class Quantity:
    """A function of a curve: a method of Curve by name, or any callable, with its arguments."""

    function: str | Callable[..., Any] = attrs.field()
    arguments: tuple[Any, ...]
    keywords: Mapping[str, Any]

    @function.validator
    def _check(self, _: Any, function: Any) -> None:
        methods = [n for n in dir(Curve) if callable(getattr(Curve, n)) and not n.startswith("_")]
        if not (callable(function) or (isinstance(function, str) and function in methods)):
            raise MortkitError(
                "function is a method of Curve by name, such as 'q', or a function of a curve; "
                f"not {function!r:.60}.{did_you_mean(str(function), methods)}"
            )

    def __call__(self, curve: Curve) -> Array:
        function = self.function if callable(self.function) else getattr(Curve, self.function)
        result = function(curve, *self.arguments, **self.keywords)
        values = np.asarray(result)
        if values.dtype.kind not in "fiu":
            raise MortkitError(f"function must give numbers, not {type(result).__name__}.")
        return values.astype(float)

    def over(self, curves: Iterable[Curve], shape: tuple[int, ...]) -> Array:
        """A row for each curve; NaN for one that cannot be used so."""
        rows = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", MortkitWarning)  # the estimate has given them once
            for curve in curves:
                try:
                    rows.append(self(curve))
                except MortkitError:
                    rows.append(np.full(shape, np.nan))
        return np.reshape(rows, (len(rows), *shape))

    def band(self, *figures: Array, level: float, method: str, notes: Iterable[str]) -> Band:
        estimate, error, lower, upper = (
            f if f.ndim else float(f) for f in map(np.asarray, figures)
        )
        age = None
        if isinstance(self.function, str) and self.arguments:
            given = np.asarray(self.arguments[0], dtype=float)
            age = given if given.shape == np.shape(estimate) else None
        return Band(
            estimate=estimate,
            standard_error=error,
            lower=lower,
            upper=upper,
            level=level,
            method=method,
            notes=tuple(notes),
            age=age,
        )


def tail_of(level: Any) -> float:
    """The probability beyond each end of an interval."""
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise MortkitError(f"level lies between 0 and 1, such as 0.95; not {level!r}.")
    return (1 - float(level)) / 2
