"""Laws made of other laws: a sum of hazards, a mixture of survivors, a splice at given ages.

Each function takes laws by label, gives their parameters distinct names, and returns a `Law` whose
scale combines those of the parts. So a composite is fitted, differentiated and checked like any
other law, whichever scales its parts were written on.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.age_grid import FINE, AgeGrid, take
from mortkit._model.calculus.dual import along_ages
from mortkit._model.calculus.formula import Values
from mortkit._model.calculus.scales import Scale, log_ratios
from mortkit._model.crude_rates import CrudeRates, law_starts
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law, Start
from mortkit._model.parameter import Parameter


def sum_of_hazards(components: Mapping[str, Law], **facts: Any) -> Law:
    """Competing risks: a law whose hazard is the sum of others'.

    Parameters
    ----------
    components : mapping of str to Law
        By label. Where two name a parameter alike, each gets its label as a prefix.
    **facts
        Fields of `Law`, such as ``name`` and ``formula``.

    Returns
    -------
    Law
    """
    parts = _distinct(components)
    pieces = tuple(_Piece(label, law, law.origin) for label, law in parts.items())
    return _composite(_Sum(pieces), parts, _parameters_of(parts), " + ".join(parts), facts)


def mixture(
    components: Mapping[str, Law], weights: Mapping[str, Parameter | float], **facts: Any
) -> Law:
    """A population of several kinds: a law whose survivors are the mean of others'.

    Parameters
    ----------
    components, **facts
        As for `sum_of_hazards`.
    weights : mapping of str to Parameter or float
        Names the share of each component but the last, which takes the rest.

    Returns
    -------
    Law
    """
    parts = _distinct(components, taken=list(weights))
    if len(weights) != len(parts) - 1:
        raise MortkitError(
            f"A mixture of {len(parts)} laws needs {len(parts) - 1} weights, not {len(weights)}: "
            "the last law takes the rest."
        )
    shares = {
        name: w if isinstance(w, Parameter) else Parameter(w, 0, 1, meaning=f"share of {label}")
        for (name, w), label in zip(weights.items(), parts, strict=False)
    }
    pieces = tuple(_Piece(label, law, law.origin) for label, law in parts.items())
    parameters = shares | _parameters_of(parts)
    formula = f"l = a mixture of {', '.join(parts)}"
    return _composite(_Mixture(pieces, tuple(shares)), parts, parameters, formula, facts)


def splice(components: Mapping[str, Law], at: Sequence[float], **facts: Any) -> Law:
    """One law after another. Survivors are continuous at the joins.

    Parameters
    ----------
    components, **facts
        As for `sum_of_hazards`.
    at : sequence of float
        The rising ages at which the law changes.

    Returns
    -------
    Law
    """
    parts = _distinct(components)
    edges = [next(iter(parts.values())).origin, *at, math.inf]
    if len(at) != len(parts) - 1 or any(a >= b for a, b in itertools.pairwise(edges)):
        raise MortkitError(
            f"A splice of {len(parts)} laws needs {len(parts) - 1} rising ages in at=, "
            f"not {list(at)}."
        )
    pieces = tuple(
        _Piece(label, law, *span)
        for (label, law), span in zip(parts.items(), itertools.pairwise(edges), strict=True)
    )
    parameters = {
        name: attrs.evolve(p, ages=(max(p.ages[0], piece.first), min(p.ages[1], piece.until)))
        for piece in pieces
        for name, p in piece.law.parameters.items()
    }
    formula = ", then ".join(f"{piece.label} from {piece.first:g}" for piece in pieces)
    facts = {"start": functools.partial(_start_each_piece, pieces), **facts}
    return _composite(_Sum(pieces), parts, parameters, formula, facts)


def written_laws(law: Law) -> Iterator[Law]:
    """The laws within this one, itself included, that are written as a formula."""
    if law._composition is None:
        yield law
    inner = [law._original] if law._original else []
    for part in inner or law.components.values():
        yield from written_laws(part)


def _distinct(components: Mapping[str, Law], taken: Sequence[str] = ()) -> dict[str, Law]:
    """The components, with the label put before any parameter name that two of them use."""
    laws = list(components.values()) if isinstance(components, Mapping) else []
    if len(laws) < 2 or not all(isinstance(law, Law) for law in laws):
        raise MortkitError("components must map two or more labels to laws, as {'old': law, ...}.")
    uses = Counter([*taken, *(name for law in laws for name in law.parameters)])
    parts = {}
    for label, law in components.items():
        prefix = "".join(letter if letter.isalnum() else "_" for letter in label)
        shared = {name: f"{prefix}_{name}" for name in law.parameters if uses[name] > 1}
        parts[label] = law.renamed(**shared) if shared else law
    return parts


def _parameters_of(parts: Mapping[str, Law]) -> dict[str, Parameter]:
    return {name: p for law in parts.values() for name, p in law.parameters.items()}


def _composite(
    scale: Scale,
    parts: Mapping[str, Law],
    parameters: Mapping[str, Parameter],
    formula: str,
    facts: Mapping[str, Any],
) -> Law:
    origin = min(law.origin for law in parts.values())
    defaults: dict[str, Any] = {"name": "composite", "formula": formula, "origin": origin}
    # Laws on a standard table that begins at 50 have no younger ages, and nor has their composite.
    defaults["ages"] = (max(origin, 0), math.inf)
    penalties = [law.penalty for law in parts.values() if law.penalty]
    if len(penalties) > 1:
        raise MortkitError("At most one component may have a penalty.")
    defaults["penalty"] = penalties[0] if penalties else None
    return Law(**{**defaults, **facts}, parameters=parameters, components=parts, _composition=scale)


def _start_each_piece(pieces: Sequence["_Piece"], rates: CrudeRates) -> list[Start]:
    choices = [
        law_starts(piece.law, rates.between(piece.first, piece.until))
        for piece in pieces
        if ((rates.age >= piece.first) & (rates.age < piece.until)).any()
    ]
    # The pieces share no parameter, so their starts are tried side by side, not in every pairing.
    return [
        {name: v for starts in choices for name, v in starts[turn % len(starts)].items()}
        for turn in range(max(map(len, choices)))
    ]


@attrs.frozen
class _Piece(Scale):
    """A component, whose hazard is zero outside the ages from `first` up to `until`."""

    label: str
    law: Law
    first: float
    until: float = math.inf

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        first, last = max(self.first, grid.edges[0]), min(self.until, grid.edges[-1])
        if first >= last:
            return np.zeros(grid.widths.size)
        if first == grid.edges[0] and last == grid.edges[-1]:
            return self.law._scale.increments(grid, self._own(values))
        inner = grid.over(first, last)
        before = int(np.searchsorted(grid.edges, first, side="right")) - 1

        def padded(increments: Array) -> Array:
            whole = np.zeros((*increments.shape[:-1], grid.widths.size))
            whole[..., before : before + inner.widths.size] = increments
            return whole

        return along_ages(padded, self.law._scale.increments(inner, self._own(values)))

    def alive_at(self, grid: AgeGrid, wanted: slice, values: Values) -> Value:
        """The survivors at some edges, in a part of a mixture: it has no last age."""
        if self.first >= grid.edges[-1]:
            return np.ones(grid.edges[wanted].size)
        own = grid.over(max(self.first, grid.edges[0]), grid.edges[-1])
        places = np.searchsorted(own.edges, grid.edges[wanted])
        return take(self.law._scale.survivors(own, self._own(values)), places)

    def hazard(self, x: Array, values: Values) -> Array:
        inside = (x >= self.first) & (x < self.until)
        hazard = self.law._scale.hazard(np.where(inside, x, self.first), self._own(values))
        return np.where(inside, hazard, 0.0)

    def end(self, values: Values) -> Any:
        end = self.law._scale.end(self._own(values))
        return np.where(end < self.until, np.maximum(end, self.first), np.inf)

    def needs_quadrature(self) -> bool:
        return self.law._scale.needs_quadrature()

    def _own(self, values: Values) -> Values:
        return {name: values[name] for name in self.law.parameters}


@attrs.frozen
class _Composite(Scale):
    pieces: tuple[_Piece, ...]

    def hazard(self, x: Array, values: Values) -> Array:
        return np.asarray(sum(self.hazard_parts(x, values).values()))

    def needs_quadrature(self) -> bool:
        return any(piece.needs_quadrature() for piece in self.pieces)


@attrs.frozen
class _Sum(_Composite):
    def increments(self, grid: AgeGrid, values: Values) -> Value:
        first, *others = (piece.increments(grid, values) for piece in self.pieces)
        return sum(others, first)

    def end(self, values: Values) -> Any:
        return functools.reduce(np.minimum, (piece.end(values) for piece in self.pieces))

    def hazard_parts(self, x: Array, values: Values) -> dict[str, Array]:
        return {piece.label: piece.hazard(x, values) for piece in self.pieces}


@attrs.frozen
class _Mixture(_Composite):
    weights: tuple[str, ...]

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        first, *others = self._survivors(grid, values)
        return log_ratios(sum(others, first))

    def end(self, values: Values) -> Any:
        return functools.reduce(np.maximum, (piece.end(values) for piece in self.pieces))

    def hazard_parts(self, x: Array, values: Values) -> dict[str, Array]:
        grid = AgeGrid.through(np.append(x, x.max() + 1), FINE)
        at = np.searchsorted(grid.edges, x)
        alive = [survivors[..., at] for survivors in self._survivors(grid, values)]
        total = sum(alive)
        return {
            piece.label: np.where(survivors == 0, 0.0, survivors / total * piece.hazard(x, values))
            for piece, survivors in zip(self.pieces, alive, strict=True)
        }

    def _survivors(self, grid: AgeGrid, values: Values) -> list[Value]:
        shares = [values[name] for name in self.weights]
        rest = 1 - sum(shares)
        shares.append(np.where(rest >= 0, rest, np.nan))
        whole = grid.over(min(piece.first for piece in self.pieces), grid.edges[-1])
        wanted = slice(whole.edges.size - grid.edges.size, None)
        return [
            share * piece.alive_at(whole, wanted, values)
            for share, piece in zip(shares, self.pieces, strict=True)
        ]
