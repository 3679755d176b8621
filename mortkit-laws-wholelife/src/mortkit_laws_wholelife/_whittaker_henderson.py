"""Whittaker-Henderson graduation: a log rate for each age, and a penalty on their roughness."""

import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, MortkitError, Parameter, Penalty, Value

_MOST_RATES, _MOST_STEPS_IN_A_CELL = 131, 32
# Until it meets data, the law has a rate for every tenth year.
_DECADES = tuple(float(age) for age in range(0, 111, 10))


def _whittaker_henderson(smoothing: float = 0.0, edges: tuple[float, ...] = _DECADES) -> Law:
    if smoothing < 0:
        raise MortkitError(
            f"smoothing is {smoothing:g}. Give a positive number, or leave it to the data."
        )
    if not isinstance(edges, tuple) or len(edges) < 3 or (np.diff(edges) <= 0).any():
        raise MortkitError(
            "whittaker-henderson needs two or more intervals of age, and takes their edges from "
            "the data. Choose more ages."
        )
    steps = _Steps(np.array(edges))
    return Law(
        name="whittaker-henderson",
        jumps=True,  # from one year's rate to the next
        title="Penalised likelihood, with a rate for each age",
        author="Whittaker and Henderson",
        year=1923,
        formula="ln m free at each age, less a penalty of ½ λ Σ(Δ² ln m)²",
        notes="λ is the option smoothing; at 0 the marginal likelihood chooses it (Biessy, 2023). "
        "In data that begin in childhood the penalty is lighter at young ages, where ln m bends "
        "most. Within wide groups and beyond the data, ln m follows straight lines.",
        parameters={
            name: Parameter(min(-9 + 0.08 * centre, 0), meaning=f"ln m about age {centre:g}")
            for name, centre in zip(steps.names, steps.centres, strict=True)
        },
        hazard=steps.hazard,
        cumulative_hazard=steps.integral,
        derivatives=steps.integral_slopes,
        origin=min(edges[0], 0.0),
        penalty=Penalty(steps.roughness, smoothing or None),
        start=steps.start,
        family=_whittaker_henderson,
        options={"smoothing": float(smoothing), "edges": edges},
        adapt=_edges_of,
    )


def _edges_of(age: Array, width: Array) -> dict[str, Any]:
    # An open group counts as a tenth of the ages before it: its rate belongs some years on.
    last = width[-1] if np.isfinite(width[-1]) else max(round(age[-1] / 10), *width[-2:-1], 0)
    ends = np.append(age[:-1] + width[:-1], age[-1] + last)
    edges = np.unique(np.round(np.append(age, ends), 6))
    every = math.ceil(edges.size / _MOST_RATES)
    return {"edges": tuple(np.union1d(edges[::every], edges[-1]).tolist())}


class _Steps:
    """The hazard is constant within each unit of age. Its logarithm runs straight from the centre
    of one interval to that of the next, so by single ages each has exactly its own rate."""

    def __init__(self, edges: Array) -> None:
        self.centres = (edges[:-1] + edges[1:]) / 2
        self.names = [f"ln_m{age:.9g}".replace(".", "_").replace("-", "_") for age in edges[:-1]]
        # After half as many ages again, the hazard stays as it is.
        horizon = edges[-1] + max(edges[-1] / 2, 130 - edges[-1])
        inner = [_split(*pair, _MOST_STEPS_IN_A_CELL) for pair in itertools.pairwise(edges)]
        before, after = _split(min(edges[0], 0), edges[0], 100), _split(edges[-1], horizon, 130)
        self.starts = np.concatenate([before, *inner, after])
        self.widths = np.diff(self.starts, append=horizon)
        self._edges, self._first_step = edges, before.size

    def hazard(self, x: Array, **logs: Array) -> Array:
        return np.asarray(self._rates(logs)[..., self._step_of(x)])

    def integral(self, x: Array, **logs: Array) -> Array:
        return self._total(x, self._rates(logs))

    def integral_slopes(self, x: Array, **logs: Array) -> dict[str, Array]:
        rates = self._rates(logs)
        shares = self._basis.reshape(len(self.names), *[1] * (rates.ndim - 1), -1)
        return dict(zip(self.names, self._total(x, shares * rates), strict=True))

    def roughness(self, rates: Value, logs: Mapping[str, Value]) -> list[Value]:
        values = [logs[name] for name in self.names]
        return [
            values[i] * before + values[i + 1] * own + values[i + 2] * after
            for i, (before, own, after) in enumerate(self._second_differences.tolist())
        ]

    def start(self, rates: CrudeRates) -> dict[str, Array]:
        """Crude rates, pooled with their neighbours' where they rest on few deaths."""
        apart = np.abs(rates.age[:, None] - self.centres) / np.diff(self._edges)
        near, weight = (1 + apart) ** -8.0, rates.weight + 1e-100
        logs = np.log(weight @ near / ((weight / rates.rate) @ near))
        return dict(zip(self.names, logs.T, strict=True))

    @functools.cached_property
    def _basis(self) -> Array:
        """How much each parameter counts in the log rate of each step."""
        middles, centres = self.starts + self.widths / 2, self.centres
        left = np.clip(np.searchsorted(centres, middles) - 1, 0, centres.size - 2)
        share = (middles - centres[left]) / np.diff(centres)[left]
        basis, steps = np.zeros((centres.size, middles.size)), np.arange(middles.size)
        basis[left, steps], basis[left + 1, steps] = 1 - share, share
        return basis

    @functools.cached_property
    def _second_differences(self) -> Array:
        """A row of three factors for each term: (1, −2, 1) by single ages. In wider groups they
        make the same integral of the squared second derivative."""
        gaps, age = np.diff(self.centres), self.centres[1:-1]
        before, after = 1 / gaps[:-1], 1 / gaps[1:]
        weight = 2 / (gaps[:-1] + gaps[1:])
        if self._edges[0] < self._edges[-1] / 10:
            weight *= np.minimum(2 * age / self._edges[-1], 1) ** 3
        return np.asarray(np.stack([before, -before - after, after]).T * np.sqrt(weight)[:, None])

    def _rates(self, logs: Mapping[str, Array]) -> Array:
        columns = np.broadcast_arrays(*(logs[name] for name in self.names))
        values = np.concatenate(columns, axis=-1) if columns[0].ndim else np.array(columns)
        return np.asarray(np.exp(values @ self._basis))

    def _step_of(self, x: Array) -> Array:
        return np.maximum(np.searchsorted(self.starts, x, side="right") - 1, 0)

    def _total(self, x: Array, rates: Array) -> Array:
        """From the first age of the data, since the line run back from there may be vast."""
        step, whole, first = self._step_of(x), rates * self.widths, self._first_step
        before = np.zeros(whole.shape)
        before[..., first + 1 :] = np.cumsum(whole[..., first:-1], axis=-1)
        before[..., :first] = -np.cumsum(whole[..., :first][..., ::-1], axis=-1)[..., ::-1]
        return np.asarray(before[..., step] + rates[..., step] * (x - self.starts[step]))


def _split(first: float, end: float, most: int) -> Array:
    return np.linspace(first, end, min(math.ceil(end - first - 1e-9), most), endpoint=False)


LAWS = [_whittaker_henderson()]
