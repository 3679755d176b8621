"""The oldest way to fit a law: pass it exactly through the survivors at a few ages.

A law of k parameters needs k + 1 ages. The data's rates give the chance of dying between each age
and the next, and the parameters are solved to give just those chances. Several choices of ages are
averaged. This fitter gives no standard errors.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import mortkit
from mortkit import Array, Fitter, Law, MortkitError, Observations


def _estimate(
    law: Law,
    data: Observations,
    through: Any = None,
    fixed: Mapping[str, float] | None = None,
    free: Sequence[str] = (),
    bounds: Mapping[str, tuple[float, float]] | None = None,
) -> dict[str, float]:
    """`through` is a list of ages, one more than the parameters, or a list of such lists."""
    held = {name for name, p in law.parameters.items() if p.fixed and name not in free}
    count = len(set(law.parameters) - held - set(fixed or ())) + 1
    ages, integral = _cumulative_hazard(data)
    if through is None:
        through = ages[np.linspace(0, ages.size - 1, count).round().astype(int)]
    try:
        choices = np.sort(np.atleast_2d(np.asarray(through, dtype=float)), axis=1)
    except (TypeError, ValueError):
        choices = np.empty((0, 0))
    if choices.shape[1:] != (count,) or not (np.diff(choices) > 0).all():
        raise MortkitError(
            f"{law.label} passes through exactly {count} different ages with known survivors. "
            f"Give {count} as through, or several lists of {count} to average."
        )
    constraints = {"fixed": fixed, "free": free, "bounds": bounds}
    found = [_pass_through(law, choice, ages, integral, constraints) for choice in choices]
    return {name: _average(law, name, [values[name] for values in found]) for name in found[0]}


def _cumulative_hazard(data: Observations) -> tuple[Array, Array]:
    """The edges of the intervals, and for each interval −ln(l_end/l_start), NaN if unknown."""
    columns = {name: np.array(column) for name, column in data.to_dict().items()}
    crude, end = columns[data.measure], data.age + data.width
    with np.errstate(all="ignore"):
        if data.measure in ("lx", "dx"):
            lx = crude if data.measure == "lx" else np.cumsum(crude[::-1])[::-1]
            steps = np.append(-np.diff(np.log(lx)), np.nan)
        else:
            crude = columns["deaths"] / crude if data.has_counts else crude
            steps = crude * data.width if data.measure in ("exposure", "mx") else -np.log1p(-crude)
    # Where rows are missing, one more interval, of unknown hazard, fills the gap.
    gaps = np.flatnonzero(~np.isclose(end[:-1], data.age[1:])) + 1
    edges = np.insert(np.append(data.age, end[-1]), gaps, end[gaps - 1])
    steps = np.insert(steps, gaps, np.nan)
    known = np.flatnonzero(np.isfinite(steps))
    if not known.size:
        raise MortkitError("The data give survivors at fewer than two ages.")
    return edges[known[0] : known[-1] + 2], steps[known[0] : known[-1] + 1]


def _pass_through(
    law: Law, choice: Array, ages: Array, steps: Array, constraints: Mapping[str, Any]
) -> Mapping[str, float]:
    edges = np.abs(ages - choice[:, None]).argmin(axis=1)
    for wanted, nearest in zip(choice, ages[edges], strict=True):
        if not np.isclose(wanted, nearest):
            raise MortkitError(
                f"The data have no survivors at {wanted:g}; the nearest are at {nearest:g}."
            )
    spans = steps[edges[0] : edges[-1]]
    if not np.isfinite(spans).all():
        gap = ages[edges[0] + np.argmin(np.isfinite(spans))]
        raise MortkitError(f"The rate at age {gap:g} is missing. Choose ages on one side of it.")
    qx = -np.expm1(-np.add.reduceat(spans, edges[:-1] - edges[0]))
    exact = Observations(age=choice[:-1], width=np.diff(choice), qx=qx)
    with warnings.catch_warnings(action="ignore", category=mortkit.MortkitWarning):
        fit = mortkit.fit(law, exact, fitter="least-squares", **constraints)
    if fit.deviance > 1e-12:
        raise MortkitError(
            f"No {law.label} curve within its bounds passes through the survivors at "
            f"{', '.join(f'{age:g}' for age in choice)}. Choose other ages, or widen bounds."
        )
    return fit.parameters


def _average(law: Law, name: str, values: list[float]) -> float:
    """Slopes are averaged, as Dormoy did, and levels by their logarithms: for Gompertz's law
    the result is then the mean of the log hazards."""
    parameter = law.parameters[name]
    if len(set(values)) == 1:
        return values[0]
    if parameter.log and parameter.lower >= 0 and min(values) > 0:
        return float(np.exp(np.mean(np.log(values))))
    return float(np.mean(values))


through_ages = Fitter(
    name="through-ages",
    title="Exactly through the survivors at chosen ages",
    estimate=_estimate,
)
