"""From covariates to the columns of a model: one for a number, and one for each level but one."""

import warnings
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from mortkit import Array, ExtrapolationWarning, Law, MortkitError, Note
from mortkit_records._design import Design, Move

HAZARD = "hazard"
_MOST_LEVELS, _MOST_VARIANTS = 60, 400


@attrs.frozen
class Covariate:
    """`levels` is empty for a number, whose effect is for each unit above the reference."""

    name: str
    reference: Any
    levels: tuple[Any, ...] = ()
    # A number is searched in units of its standard deviation.
    spread: float = 1.0
    # The least and the greatest of a number in the data.
    span: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def of(cls, name: str, column: Array, reference: Any, categorical: bool) -> "Covariate":
        values = np.unique(column)
        if values.size < 2:
            raise MortkitError(f"{name} is {values[0]} throughout, so it can have no effect.")
        if column.dtype.kind != "U" and not categorical:
            if reference is None:
                reference = 0 if values[0] <= 0 <= values[-1] else np.sort(column)[column.size // 2]
            span = float(values[0]), float(values[-1])
            return cls(name, _as_number(name, reference), spread=float(column.std()), span=span)
        if values.size > _MOST_LEVELS:
            raise MortkitError(
                f"{name} has {values.size} levels. Group them into {_MOST_LEVELS} or fewer."
            )
        levels = [int(v) if isinstance(v, float) and v.is_integer() else v for v in values.tolist()]
        usual = "male" if "male" in levels else levels[0]
        chosen = cls(name, usual, tuple(levels))
        return chosen if reference is None else cls(name, chosen.value(reference), tuple(levels))

    @property
    def labels(self) -> list[str]:
        others = [level for level in self.levels if level != self.reference]
        return [f"{self.name}={level}" for level in others] or [self.name]

    def value(self, given: Any) -> Any:
        if not self.levels:
            return _as_number(self.name, given)
        for level in self.levels:
            if level == given or str(level).casefold() == str(given).casefold():
                return level
        raise MortkitError(
            f"{self.name} is one of {', '.join(map(str, self.levels))}; not {given!r}."
        )

    def warn_if_outside(self, value: Any) -> None:
        first, last = self.span
        if self.levels or first <= value <= last:
            return
        template = (
            "{name}={value:g} lies outside the data, which run from {first:g} to {last:g}. The "
            "result extrapolates {what}, and assumes that the fitted trend goes on unchanged."
        )
        what = "in time" if self.name in ("year", "cohort") else f"the effect of {self.name}"
        fields = {"name": self.name, "value": value, "first": first, "last": last, "what": what}
        note = Note("covariate-outside-data", template, ExtrapolationWarning, **fields)
        warnings.warn(note.warning(), stacklevel=3)

    def columns(self, column: Array) -> Array:
        if not self.levels:
            return np.asarray(column - self.reference, dtype=float)[:, None]
        others = [level for level in self.levels if level != self.reference]
        return np.column_stack([column == level for level in others]).astype(float)


@attrs.frozen
class Term:
    """A covariate, and what it acts `on`: the hazard, or a parameter by name."""

    covariate: Covariate
    on: str
    multiplies: bool

    @property
    def names(self) -> list[str]:
        prefix = "" if self.on == HAZARD else f"{self.on}:"
        return [prefix + label for label in self.covariate.labels]


def term(covariate: Covariate, on: str, law: Law) -> Term:
    """A parameter that is searched by its logarithm is multiplied, and any other is added to."""
    if on == HAZARD:
        return Term(covariate, on, True)
    if on not in law.parameters:
        raise MortkitError(
            f"{law.label} has no parameter {on!r}. Its parameters are {', '.join(law.parameters)}."
        )
    parameter = law.parameters[on]
    return Term(covariate, on, parameter.log and parameter.lower >= 0 < parameter.typical)


def design(terms: Sequence[Term], columns: dict[str, Array]) -> Design:
    def block(on: str) -> tuple[tuple[str, ...], Array]:
        own = [t for t in terms if t.on == on]
        parts = [t.covariate.columns(columns[t.covariate.name]) / t.covariate.spread for t in own]
        return tuple(f"effect of {name}" for t in own for name in t.names), np.hstack(parts)

    blocks = {on: block(on) for on in dict.fromkeys(t.on for t in terms)}
    names, values = blocks.pop(HAZARD, ((), None))
    if not blocks:
        return Design(names, values)
    moving = np.hstack([matrix for _, matrix in blocks.values()])
    _, first, variant = np.unique(moving, axis=0, return_index=True, return_inverse=True)
    if first.size > _MOST_VARIANTS:
        raise MortkitError(
            f"The covariates that move parameters take {first.size:,} sets of values, and "
            f"{_MOST_VARIANTS} is the most. Round them, or let them multiply the hazard."
        )
    multiplies = {t.on: t.multiplies for t in terms}
    moves = {on: Move(own, matrix[first], multiplies[on]) for on, (own, matrix) in blocks.items()}
    return Design(names, values, variant.ravel(), moves)


def _as_number(name: str, given: Any) -> float:
    try:
        if np.isfinite(float(given)):
            return int(float(given)) if float(given).is_integer() else float(given)
    except (TypeError, ValueError):
        pass
    raise MortkitError(f"{name} is a number, not {given!r}.")
