"""The coordinates in which a law's free parameters are searched.

It takes a law and the user's constraints, sets aside the parameters that are held or that the
data's ages do not reach, and maps the rest to and from points with bounds on each coordinate.
"""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit._fitting.settings import Settings
from mortkit._model.arrays import Array
from mortkit._model.errors import MortkitError
from mortkit._model.law import Law
from mortkit._model.parameter import Parameter

# A parameter searched by its logarithm stays within these powers of e, so nothing overflows.
_LOG_LIMIT = 200.0
# The longest step in a logarithm, which multiplies the parameter by about 12.
_LOG_REACH = 2.5
# The longest step in a parameter with two bounds, as a share of the range between them.
_RANGE_REACH = 0.25


class ParameterSpace:
    """Positive parameters go by their logarithm, which straightens valleys such as a e^(bx)."""

    def __init__(self, law: Law, settings: Settings, first: float, end: float) -> None:
        check_constraints(law, settings)
        self.held = {
            name: settings.fixed.get(name, p.typical)
            for name, p in law.parameters.items()
            if name in settings.fixed or (p.fixed and name not in settings.free)
        }
        self.unreached = [
            name
            for name, p in law.parameters.items()
            if name not in self.held and not (p.ages[0] < end and first < p.ages[1])
        ]
        self.held |= {name: law.parameters[name].typical for name in self.unreached}
        free = {
            name: _bounded(p, settings.bounds.get(name))
            for name, p in law.parameters.items()
            if name not in self.held
        }
        self.names = list(free)
        self.typical = np.array([p.typical for p in free.values()])
        self.lowest = np.array([p.lower for p in free.values()])
        self.highest = np.array([p.upper for p in free.values()])
        self.log = np.array([p.log and p.lower >= 0 < p.typical for p in free.values()], dtype=bool)
        with np.errstate(all="ignore"):
            self.lower = np.where(
                self.log, np.maximum(np.log(self.lowest), -_LOG_LIMIT), self.lowest
            )
            self.upper = np.where(
                self.log, np.minimum(np.log(self.highest), _LOG_LIMIT), self.highest
            )
        self.identity = np.eye(len(self.names))
        span = _RANGE_REACH * (self.upper - self.lower)
        self.reach = np.where(self.log, np.minimum(span, _LOG_REACH), span)
        # Unbounded parameters, such as a polynomial's, are searched on an orthogonal basis.
        unbounded = np.flatnonzero(np.isinf(self.lower) & np.isinf(self.upper))
        self.block = unbounded if unbounded.size > 1 else unbounded[:0]

    def __len__(self) -> int:
        return len(self.names)

    def natural(self, points: Array) -> Array:
        values = np.exp(points, out=points.copy(), where=self.log)
        return np.asarray(np.minimum(np.maximum(values, self.lowest), self.highest))

    def points(self, start: Mapping[str, Any], rows: int) -> Array:
        """A start as coordinates, moved inside the bounds. What it lacks takes rough values."""
        values = np.empty((rows, len(self)))
        for column, name in enumerate(self.names):
            values[:, column] = np.ravel(start.get(name, np.nan))
        values = np.where(np.isfinite(values), values, self.typical)
        logs = np.log(np.where(values > 0, values, self.typical * 1e-15))
        return np.asarray(np.clip(np.where(self.log, logs, values), self.lower, self.upper))


def check_constraints(law: Law, settings: Settings) -> None:
    for argument in ("start", "fixed", "free", "bounds"):
        law._check_names(getattr(settings, argument), argument)
    for name, parameter in law.parameters.items():
        low, high = settings.bounds.get(name, (parameter.lower, parameter.upper))
        for argument, values in (("start", settings.start), ("fixed", settings.fixed)):
            if name in values and not low <= values[name] <= high:
                raise MortkitError(
                    f"{argument} gives {name} = {values[name]:g}, outside its bounds "
                    f"({low:g}, {high:g}). Change it, or widen them with bounds."
                )
        searched = name in settings.start or name in settings.bounds
        if parameter.fixed and searched and name not in (*settings.free, *settings.fixed):
            raise MortkitError(
                f"{name} is held at {parameter.typical:g} in {law.label}, so start and bounds do "
                "nothing for it. Name it in free to estimate it, or in fixed to change it."
            )


def _bounded(parameter: Parameter, bounds: tuple[float, float] | None) -> Parameter:
    if bounds is None:
        return parameter
    low, high = bounds
    typical = min(max(parameter.typical, low), high)
    if typical != parameter.typical and math.isfinite(high - low):
        typical = (low + high) / 2
    return attrs.evolve(parameter, typical=typical, lower=low, upper=high)
