"""human-pattern: what the world's life tables have in common, moved as far as the data warrant.

It is in the line of Ledermann's and Brass's model life tables, Clark's SVD-Comp and Schmertmann's
D-splines (2021). The parameters are ln m at the knots of a spline. The `prior` says what they are
likely to be, and `posterior` weighs that against the data.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

import mortkit
from mortkit import (
    Array,
    Estimate,
    Law,
    MortkitError,
    Note,
    ObservedCells,
    Parameter,
    Penalty,
    Value,
)
from mortkit_laws_wholelife._pattern import posterior
from mortkit_laws_wholelife._pattern.prior import LATEST_EDITION, Edition, Prior, load_edition
from mortkit_laws_wholelife._pattern.spline import (
    STEPS,
    WITHIN_YEAR,
    YEAR_OF_STEP,
    YEARS,
    basis,
    step_of,
)


def human_pattern(edition: int = LATEST_EDITION, standard: Any = None) -> Law:
    if standard is not None:
        standard = mortkit.Standard.saveable(standard)
    options = {"edition": edition, "standard": standard}
    return pattern_law(load_edition(edition), standard, family=human_pattern, options=options)


def pattern_law(edition: Edition, standard: Any = None, **facts: Any) -> Law:
    """The law for any learnt figures. `facts` are further fields of `Law`."""
    pattern = _Pattern(edition, None if standard is None else mortkit.Standard(standard))
    formula = "ln m = a spline in age, drawn towards the pattern of human life tables"
    meaning, typical = "ln m", edition.figures["world"]["mean"]
    if standard is not None:
        formula = "ln m = ln ms(x) + a spline in age, drawn towards 0"
        meaning, typical = "ln(m/ms)", [0.0] * len(pattern.names)
    return Law(
        name="human-pattern",
        title="The pattern of the world's life tables, moved as far as the data warrant",
        formula=formula,
        notes=f"The pattern was learnt from {len(edition.figures['countries'])} countries of the "
        "Human Mortality Database, and there is one for each sex. With the option standard, that "
        "table takes its place. It is what graduate uses for people.",
        parameters={
            name: Parameter(value, meaning=f"{meaning} at age {age:g}")
            for name, age, value in zip(pattern.names, edition.knots, typical, strict=True)
        },
        hazard=pattern.hazard,
        cumulative_hazard=pattern.cumulative_hazard,
        derivatives=pattern.slopes,
        estimator=pattern.estimate,
        penalty=Penalty(pattern.departures),
        restarts=0,
        jumps=True,
        **facts,
    )


class _Pattern:
    def __init__(self, edition: Edition, standard: "mortkit.Standard | None") -> None:
        self._edition, self._standard = edition, standard
        self.names = [f"ln_m{age:g}" for age in edition.knots]

    def hazard(self, x: Array, **logs: Array) -> Array:
        return np.asarray(self._hazards(logs)[..., step_of(x)])

    def cumulative_hazard(self, x: Array, **logs: Array) -> Array:
        return _integral(self._hazards(logs), x)

    def slopes(self, x: Array, **logs: Array) -> dict[str, Array]:
        """Those of the cumulative hazard."""
        hazards, shares = self._hazards(logs), basis(self._edition.knots)[YEAR_OF_STEP].T
        return {
            name: _integral(hazards * share, x)
            for name, share in zip(self.names, shares, strict=True)
        }

    def estimate(self, cells: ObservedCells) -> Estimate:
        if cells.age_unit != "years":
            template = "human-pattern is for people, with ages in years; these are in {unit}."
            raise MortkitError(Note("not-years", template, unit=cells.age_unit))
        if cells.age[0] < 0:
            raise MortkitError("human-pattern begins at birth. Choose later ages.")
        prior = self._prior(str(cells.group.get("sex", "")).lower())
        return posterior.estimate(cells, prior, basis(self._edition.knots), self._offset)

    def departures(self, rates: Value, logs: Mapping[str, Value]) -> list[Value]:
        """From one broad prior, in standard deviations. They serve where the estimator cannot:
        in a sum of laws, with fixed parameters, or with covariates."""
        apart = [logs[name] - mean for name, mean in zip(self.names, self._broad[0], strict=True)]
        return [
            sum(factor * each for factor, each in zip(row[: at + 1], apart, strict=False))
            for at, row in enumerate(self._broad[1].tolist())
        ]

    def _prior(self, sex: str) -> Prior:
        return self._edition.prior(sex) if self._standard is None else self._edition.about_standard

    @functools.cached_property
    def _broad(self) -> tuple[Array, Array]:
        """Its mean, and the lower triangle that makes its departures independent."""
        broad = self._prior("").broad
        return broad.means[0], np.linalg.inv(np.linalg.cholesky(broad.covariances[0]))

    @functools.cached_property
    def _offset(self) -> Array:
        """ln m of the standard in each year of age."""
        if self._standard is None:
            return np.zeros(YEARS.size)
        totals = self._standard.cumulative_hazard(np.append(YEARS, YEARS[-1] + 1))
        return np.asarray(np.log(np.diff(totals)))

    def _hazards(self, logs: Mapping[str, Array]) -> Array:
        """In each of `STEPS`."""
        values = [logs[name] for name in self.names]
        if any(getattr(value, "ndim", 0) for value in values):
            stacked = np.concatenate(np.broadcast_arrays(*values), axis=-1)
        else:
            stacked = np.array(values)
        yearly = self._offset + stacked @ basis(self._edition.knots).T
        return np.asarray(np.exp(yearly[..., YEAR_OF_STEP] + WITHIN_YEAR))


def _integral(heights: Array, x: Array) -> Array:
    """From birth to `x`, of a function that has these heights in `STEPS`."""
    areas, step = heights * np.diff(STEPS, append=STEPS[-1]), step_of(x)
    before = np.cumsum(areas, axis=-1) - areas
    return np.asarray(before[..., step] + heights[..., step] * (x - STEPS[step]))


LAWS = [human_pattern()]
