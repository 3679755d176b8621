"""Above a threshold: does the hazard level off, and is there an age that nobody can pass?"""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import (
    ConvergenceWarning,
    DataWarning,
    Law,
    Maximum,
    MortkitError,
    Note,
    Parameter,
    Value,
    text_table,
)
from mortkit_records._likelihood import LivesLikelihood
from mortkit_records._records import Records

_LEAST_DEATHS, _FEW_DEATHS = 3, 50


# In these laws t is the time since the threshold.
def _constant(t: Value, scale: Value) -> Value:
    return t / scale


def _gompertz(t: Value, hazard: Value, b: Value) -> Value:
    from scipy.special import exprel

    return hazard * t * exprel(b * t)


def _pareto(t: Value, scale: Value, shape: Value) -> Value:
    z = shape * t / scale
    return t / scale * np.where(np.abs(z) < 1e-4, 1 - z / 2 + z * z / 3, np.log1p(z) / z)


def _pareto_end(scale: Value, shape: Value) -> Value:
    return np.where(shape < 0, scale / -shape, np.inf)


def _ending(t: Value, scale: Value, nearness: Value) -> Value:
    """The same law, by the reciprocal of the time to its end."""
    return _pareto(t, scale, -scale * nearness)


_POSITIVE = Parameter(1, lower=0)
_PLATEAU = Law(name="exponential", cumulative_hazard=_constant, parameters={"scale": _POSITIVE})
_GOMPERTZ = Law(
    name="gompertz", cumulative_hazard=_gompertz, parameters={"hazard": _POSITIVE, "b": 0.1}
)
# Below a shape of −1 the likelihood has no maximum.
_PARETO = Law(
    name="generalised-pareto",
    cumulative_hazard=_pareto,
    limit=_pareto_end,
    parameters={"scale": _POSITIVE, "shape": Parameter(-0.05, lower=-1)},
)
_ENDING = Law(
    name="generalised-pareto",
    cumulative_hazard=_ending,
    limit=lambda scale, nearness: 1 / nearness,
    parameters={"scale": _POSITIVE, "nearness": 0.0},
)


@attrs.frozen
class TailFit:
    """One law above the threshold, and its test against a plateau, on χ²(1)."""

    law: str
    formula: str
    parameters: Mapping[str, float]
    standard_errors: Mapping[str, float]
    log_likelihood: float
    likelihood_ratio: float
    p_value: float
    converged: bool


@attrs.frozen(repr=False)
class Oldest:
    """The three laws above a threshold.

    Attributes
    ----------
    exponential, gompertz, pareto : TailFit
        Each has `parameters`, `standard_errors`, `log_likelihood`, `likelihood_ratio`, `p_value`.
    endpoint : float
        The age at which the Pareto law ends. It may be infinite, as may `endpoint_limits`, its
        confidence interval.
    made_with : mapping of str to str
        The version of each distribution that took part.
    """

    above: float
    deaths: float
    oldest_age: float
    exponential: TailFit
    gompertz: TailFit
    pareto: TailFit
    endpoint: float
    endpoint_limits: tuple[float, float]
    level: float
    group: Mapping[str, Any]
    age_unit: str
    warnings: tuple[str, ...]
    made_with: Mapping[str, str] = attrs.field(factory=dict)

    @property
    def fits(self) -> tuple[TailFit, ...]:
        """All three, with the plateau first."""
        return self.exponential, self.gompertz, self.pareto

    @property
    def summary(self) -> str:
        """The answers to both questions, in words."""
        slope, p = self.gompertz.parameters["b"], self.gompertz.p_value
        hazard, (low, high) = 1 / self.exponential.parameters["scale"], self.endpoint_limits
        if p < 1 - self.level:
            plateau = f"No plateau: the hazard {'rises' if slope > 0 else 'falls'} (p = {p:.2g})."
        else:
            plateau = (
                f"A plateau, at a hazard of {hazard:.3g} a {self.age_unit[:-1]}, is not rejected "
                f"(p = {p:.2g})."
            )
        sure = f"{100 * self.level:g}%"
        if high < math.inf:
            limit = f"The generalised Pareto law ends at {self.endpoint:.1f} "
            limit += f"({sure} confidence interval {low:.1f} to {high:.1f})."
        else:
            limit = "No limit to life is shown"
            limit += f"; one below {low:.1f} is rejected at {sure}." if low < math.inf else "."
        return f"{plateau} {limit}"

    def record(self) -> dict[str, Any]:
        """As plain nested values."""
        notes = [Note.of(warning).record() for warning in self.warnings]
        return {**attrs.asdict(self), "notes": notes, "summary": self.summary}

    def to_dict(self) -> dict[str, list[Any]]:
        """As columns, with a row for each parameter of each law."""
        rows = [(fit, name) for fit in self.fits for name in fit.parameters]
        tests = ("log_likelihood", "likelihood_ratio", "p_value")
        return {
            "law": [fit.law for fit, _ in rows],
            "parameter": [name for _, name in rows],
            "estimate": [fit.parameters[name] for fit, name in rows],
            "standard_error": [fit.standard_errors[name] for fit, name in rows],
            **{test: [getattr(fit, test) for fit, _ in rows] for test in tests},
        }

    def __str__(self) -> str:
        return mortkit.printable(repr(self))

    def __repr__(self) -> str:
        group = ", ".join(f"{key}={value}" for key, value in self.group.items())
        caption = (
            f"Above {self.above:g} {self.age_unit}{f' ({group})' if group else ''}: "
            f"{self.deaths:,.10g} deaths, and the oldest life {self.oldest_age:.2f}"
        )
        estimates = dict(list(self.to_dict().items())[:4])
        tests = [
            {
                "law": fit.law,
                "formula": fit.formula,
                "log-likelihood": f"{fit.log_likelihood:.2f}",
                "against a plateau": f"χ² {fit.likelihood_ratio:.2f}, p = {fit.p_value:.2g}"
                * (fit is not self.exponential),
            }
            for fit in self.fits
        ]
        notes = [f"note: {warning}" for warning in self.warnings]
        return "\n".join(
            [caption, self.summary, "", text_table(tests), "", text_table(estimates), *notes]
        )


def oldest(lives: Records, above: float, *, level: float = 0.95) -> Oldest:
    """Test for a plateau of the hazard, and for a limit to life, above an age.

    It fits a constant hazard, Gompertz's law with a slope of either sign, and the generalised
    Pareto law, which ends at ``above - scale / shape`` if its shape is negative. Each life counts
    once, whatever its amount.

    Parameters
    ----------
    lives : Records
        A register of deaths must have its windows: ignoring them can make a false plateau.
    above : float
        The threshold, in the records' unit of age.
    level : float, default 0.95
        Of the endpoint's confidence interval, which comes from the profile likelihood.

    Returns
    -------
    Oldest

    Examples
    --------
    >>> import numpy as np
    >>> from mortkit_records import Records
    >>> ages = 105 + np.random.default_rng(1).exponential(1.5, 2000)
    >>> round(oldest(Records(105, ages), 105).exponential.parameters["scale"], 1)
    1.5
    """
    if not isinstance(lives, Records):
        raise MortkitError(f"oldest needs individual Records, not {type(lives).__name__}.")
    if not (0 < level < 1 and math.isfinite(above)):
        raise MortkitError(
            f"above is an age, and level lies between 0 and 1; not {above}, {level}."
        )
    spells = lives.by_lives().above(above)._spells
    first = spells.entry.min()
    if first - above > spells.exit.max() - first:
        raise MortkitError(
            f"Nobody was seen before age {first:.6g} {lives.age_unit}, far above the threshold "
            f"{above:g}. Give a threshold near to the data's ages, in their unit."
        )
    shifted = {n: getattr(spells, n) for n in ("entry", "exit", "died_before", "windows")}
    since = attrs.evolve(spells, **{n: v - above for n, v in shifted.items() if v is not None})
    likelihood, longest = LivesLikelihood(since, "years"), float(since.exit.max())
    if likelihood.deaths < _LEAST_DEATHS:
        raise MortkitError(
            f"Only {likelihood.deaths:g} died above age {above:g}. Choose a lower threshold."
        )
    rough = likelihood.exposure.sum() / likelihood.deaths
    flat = mortkit.maximise(_PLATEAU, likelihood, start={"scale": rough})
    scale = flat.parameters["scale"]
    rising = mortkit.maximise(_GOMPERTZ, likelihood, start={"hazard": 1 / scale, "b": 0})
    pareto = mortkit.maximise(_PARETO, likelihood, start={"scale": scale, "shape": 0})
    to_end = float(_pareto_end(*map(np.float64, pareto.parameters.values())))
    limits = _limits(likelihood, flat, pareto, 1 / to_end, longest, level)
    fits = (
        _tested(_PLATEAU, "μ = 1/scale", flat, None),
        _from_birth(_tested(_GOMPERTZ, "μ = e^(log_a + bx)", rising, flat), rising, above),
        _tested(_PARETO, f"μ = 1/(scale + shape (x − {above:g}))", pareto, flat),
    )
    notes = [*lives._spells.notes_on_cut(above, math.inf)]
    notes += [
        Note("not-converged", "{law} did not converge.", ConvergenceWarning, law=fit.law)
        for fit in fits
        if not fit.converged
    ]
    if likelihood.deaths < _FEW_DEATHS or pareto.parameters["shape"] < -0.5:
        template = "With so few deaths, or so abrupt an end, the tests and the interval are rough."
        notes.append(Note("rough-tail", template, DataWarning))
    if spells.died.all() and not spells.listed.any():
        template = (
            "Every row is a death and none has a window. That is right only for extinct cohorts: "
            "a register of the deaths in some period needs its windows."
        )
        notes.append(Note("no-windows", template, DataWarning))
    return Oldest(
        float(above),
        likelihood.deaths,
        above + longest,
        *fits,
        above + to_end,
        (above + limits[0], above + limits[1]),
        level,
        lives.group,
        lives.age_unit,
        tuple(notes),
        lives.made_with,
    )


def _tested(law: Law, formula: str, best: Maximum, flat: Maximum | None) -> TailFit:
    from scipy.special import chdtrc

    ratio = math.nan if flat is None else max(2 * (best.log_likelihood - flat.log_likelihood), 0)
    figures = best.log_likelihood, ratio, float(chdtrc(1, ratio)), best.converged
    return TailFit(law.name, formula, best.parameters, best.standard_errors, *figures)


def _from_birth(fit: TailFit, best: Maximum, above: float) -> TailFit:
    hazard, b = best.parameters.values()
    slopes, errors = np.array([1 / hazard, -above]), best.standard_errors
    names = ("log_a", "b", "hazard_at_threshold")
    log_a_error = math.sqrt(slopes @ best.covariance @ slopes)
    return attrs.evolve(
        fit,
        parameters=dict(zip(names, (math.log(hazard) - b * above, b, hazard), strict=True)),
        standard_errors=dict(zip(names, (log_a_error, errors["b"], errors["hazard"]), strict=True)),
    )


def _limits(
    likelihood: LivesLikelihood,
    flat: Maximum,
    pareto: Maximum,
    best: float,
    longest: float,
    level: float,
) -> tuple[float, float]:
    """Of the time to the end, by the profile of its reciprocal: 0 is the plateau."""
    from scipy.optimize import brentq
    from scipy.special import chdtri

    floor = pareto.log_likelihood - chdtri(1, 1 - level) / 2

    def excess(nearness: float) -> float:
        if nearness == 0:
            return float(flat.log_likelihood - floor)
        start, fixed = {"scale": pareto.parameters["scale"]}, {"nearness": nearness}
        found = mortkit.maximise(_ENDING, likelihood, start=start, fixed=fixed)
        return float(found.log_likelihood - floor)

    nearest = 1 / (longest + 2.5e-3 * min(1, longest))
    if best == 0 and excess(0) < 0:
        return math.inf, math.inf
    low = longest
    if best < nearest and excess(nearest) < 0:
        low = 1 / brentq(excess, best, nearest, rtol=1e-6)
    if excess(0) >= 0:
        return low, math.inf
    return low, 1 / brentq(excess, 0, min(best, nearest), rtol=1e-6)
