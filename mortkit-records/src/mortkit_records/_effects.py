"""A law with the effects of covariates on it."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, Curve, Law, LifeTable, MortkitError, Note, text_table
from mortkit_records._terms import HAZARD, Term

_MOST_FINDINGS = 6


@attrs.frozen
class RatioTest:
    """Twice the log-likelihood that some effects gain, on χ²."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


@attrs.frozen(repr=False, eq=False, kw_only=True)
class Effects:
    """What `effects` finds.

    Attributes
    ----------
    parameters : mapping
        The law's, at the `reference` of every covariate.
    effects : mapping
        Each β by name: "sex=female" or "year" on the hazard, and "b:sex=female" on a parameter.
    standard_errors : mapping
        Of both. `covariance` has the parameters first.
    test : RatioTest
        Of all the effects together, against one curve for everyone.
    tests : mapping
        Of each covariate on each thing that it moves, given all the others.
    level : float
        Of the confidence intervals.
    made_with : mapping of str to str
        The version of each distribution that took part.
    """

    law: Law
    parameters: Mapping[str, float]
    effects: Mapping[str, float]
    standard_errors: Mapping[str, float]
    covariance: Array
    log_likelihood: float
    aic: float
    test: RatioTest
    tests: Mapping[str, RatioTest]
    deaths: float
    fitted_ages: tuple[float, float]
    converged: bool
    group: Mapping[str, Any]
    age_unit: str
    warnings: tuple[str, ...]
    level: float
    made_with: Mapping[str, str]
    _terms: tuple[Term, ...]

    @property
    def reference(self) -> dict[str, Any]:
        """The level or value of each covariate at which it has no effect."""
        return {term.covariate.name: term.covariate.reference for term in self._terms}

    @property
    def levels(self) -> dict[str, tuple[Any, ...]]:
        """Those of each covariate; none for a number."""
        return {term.covariate.name: term.covariate.levels for term in self._terms}

    def curve(self, profile: Mapping[str, Any] | None = None, /, **values: Any) -> Curve:
        """The curve for a profile, as ``curve(sex="female", year=2020)``.

        A covariate that is not named is at its reference. A number beyond those in the data, such
        as a future year, gives an `ExtrapolationWarning`.

        Returns
        -------
        mortkit.Curve
        """
        given = {**(profile or {}), **values}
        for name in given.keys() - self.reference.keys():
            raise MortkitError(f"The covariates are {', '.join(self.reference)}; not {name!r}.")
        for name, covariate in {t.covariate.name: t.covariate for t in self._terms}.items():
            covariate.warn_if_outside(covariate.value(given.get(name, covariate.reference)))
        moved, multiple = dict(self.parameters), 1.0
        for term in self._terms:
            covariate = term.covariate
            value = covariate.value(given.get(covariate.name, covariate.reference))
            shift = covariate.columns(np.array([value]))[0] @ [self.effects[n] for n in term.names]
            if term.on == HAZARD:
                multiple *= math.exp(shift)
            else:
                base = moved[term.on]
                moved[term.on] = base * math.exp(shift) if term.multiplies else base + shift
        law = self.law
        if multiple != 1:
            law = mortkit.multiplied(law)
            moved = dict(zip(law.parameters, [*moved.values(), multiple], strict=True))
        return Curve(law, moved, fitted_ages=self.fitted_ages, age_unit=self.age_unit)

    def life_table(self, profile: Mapping[str, Any] | None = None, /, **values: Any) -> LifeTable:
        """The life table of a profile, as for `curve`, from the first age that was fitted.

        Returns
        -------
        mortkit.LifeTable
        """
        return self.curve(profile, **values).life_table(ages=(self.fitted_ages[0], None))

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each effect. Where it multiplies, `ratio` is that for a rise of `per`, with its
        confidence interval. The p-value is Wald's."""
        rows = []
        for term in self._terms:
            for name, label in zip(term.names, term.covariate.labels, strict=True):
                beta, error = self.effects[name], self.standard_errors[name]
                per = 10 ** max(math.floor(math.log10(term.covariate.spread)), 0)
                with np.errstate(over="ignore"):
                    ratios = np.exp(per * (beta + self._z * np.array([0, -error, error]))).tolist()
                figures = [per, *ratios] if term.multiplies else [math.nan] * 4
                p_value = math.erfc(abs(beta / error) / math.sqrt(2))
                rows.append((label, term.on, beta, error, *figures, p_value))
        names = ["effect", "on", "estimate", "standard_error"]
        names += ["per", "ratio", "lower", "upper", "p_value"]
        return dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))

    def record(self) -> dict[str, Any]:
        """As plain nested values."""
        table = self.to_dict()
        facts = ("group", "age_unit", "reference", "parameters", "standard_errors", "deaths")
        figures = ("log_likelihood", "aic", "converged", "warnings", "level", "made_with")
        return {
            "law": self.law.label,
            **{name: getattr(self, name) for name in (*facts, *figures)},
            "notes": [Note.of(warning).record() for warning in self.warnings],
            "effects": [
                dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)
            ],
            "test": attrs.asdict(self.test),
            "tests": {name: attrs.asdict(test) for name, test in self.tests.items()},
        }

    def __str__(self) -> str:
        return mortkit.printable(repr(self))

    def __repr__(self) -> str:
        group = f" ({_named(self.group)})" if self.group else ""
        first, end = self.fitted_ages
        parameters: dict[str, list[Any]] = {
            "parameter": list(self.parameters),
            "estimate": list(self.parameters.values()),
            "standard_error": [self.standard_errors[name] for name in self.parameters],
        }
        tests = {**self.tests, "all effects": self.test} if len(self.tests) > 1 else self.tests
        ratios = [{"test of": name, **attrs.asdict(test)} for name, test in tests.items()]
        return "\n".join(
            [
                f"{self.law.label} with effects{group}, fitted to {self.deaths:,.0f} deaths "
                f"at ages from {first:g} to under {end:g} {self.age_unit}",
                *self._findings(),
                "",
                text_table(self.to_dict(), digits=4),
                "",
                f"{self.law.formula}, for {_named(self.reference)}",
                text_table(parameters),
                "",
                text_table(ratios, digits=4),
                f"Tests are by the likelihood ratio. Log-likelihood {self.log_likelihood:.2f}, "
                f"AIC {self.aic:.2f}",
                *(f"note: {warning}" for warning in self.warnings),
            ]
        )

    @property
    def _z(self) -> float:
        return NormalDist().inv_cdf((1 + self.level) / 2)

    def _findings(self) -> Iterator[str]:
        """Each effect in a sentence, unless they are so many that the table says it better."""
        table = self.to_dict()
        if len(table["effect"]) > _MOST_FINDINGS:
            return
        covariates = [term.covariate for term in self._terms for _ in term.names]
        for covariate, cells in zip(covariates, zip(*table.values(), strict=True), strict=True):
            label, on, beta, error, per, ratio, lower, upper, _ = cells
            what = "the hazard" if on == HAZARD else on
            change = f"multiplies {what} by {ratio:.4g}"
            if math.isnan(per):
                per, lower, upper = 1, beta - self._z * error, beta + self._z * error
                change = f"changes {what} by {beta:+.3g}"
            cause = f"A rise of {per:,g} in {label}"
            if covariate.levels:
                cause = f"Against {covariate.reference}, {label}"
            interval = f" ({100 * self.level:g}% confidence interval {lower:.4g} to {upper:.4g})"
            yield f"{cause} {change}{interval if math.isfinite(error) else ''}."


def _named(values: Mapping[str, Any]) -> str:
    return ", ".join(
        f"{key}={value:g}" if isinstance(value, float) else f"{key}={value}"
        for key, value in values.items()
    )
