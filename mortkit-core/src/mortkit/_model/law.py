"""A law of mortality: one formula, its parameters, and a few facts.

A plugin's author writes the formula on whichever scale the source uses. `Law` checks what was
given, and wraps it in a `Scale` (calculus/scales.py), which gives the hazard integrated over any
step of age, with derivatives. Fits, curves and life tables are all built on that, so none of them
needs to know how the law was written.
"""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from mortkit._model.arrays import Array
from mortkit._model.calculus.formula import Formula
from mortkit._model.calculus.scales import (
    AnnualScale,
    CumulativeScale,
    DensityScale,
    HazardScale,
    Limited,
    Renamed,
    Scale,
    SurvivorScale,
)
from mortkit._model.crude_rates import CrudeRates, law_starts
from mortkit._model.curve import Curve
from mortkit._model.display import age_range, html_table, text_table
from mortkit._model.errors import MortkitError, did_you_mean
from mortkit._model.estimator import Estimate, ObservedCells
from mortkit._model.likelihood import Penalty
from mortkit._model.observations import Observations
from mortkit._model.parameter import Parameter
from mortkit._model.printing import printable
from mortkit._model.registration import Registered

Function = Callable[..., Any]
Start = Mapping[str, Any]
_SCALES = ("hazard", "density", "q", "cumulative_hazard", "survivors")
STAGES = ("childhood", "youth", "middle-life", "old-age")


@attrs.frozen
class Published:
    """Parameters that a source prints for a law. `mortkit.curve` gives the curve that they make.

    Parameters
    ----------
    parameters : mapping of str to float
    source : str
        Whom to credit.
    options : mapping, optional
        The member of the law's family that they are for.
    ages : tuple of float, optional
        The first and last age that they are for.
    """

    parameters: Mapping[str, float]
    source: str
    options: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    ages: tuple[float, float] | None = attrs.field(default=None, kw_only=True)


def _as_parameters(given: Mapping[str, Parameter | float]) -> dict[str, Parameter]:
    if not isinstance(given, Mapping) or not given:
        raise MortkitError(
            "parameters must map each name to a Parameter, such as {'a': Parameter(1e-4, lower=0)}."
        )
    return {name: p if isinstance(p, Parameter) else Parameter(p) for name, p in given.items()}


@attrs.frozen(kw_only=True, repr=False, eq=False, slots=False)
class Law(Registered):
    """A formula for mortality by age. Call it with its parameters to get a `Curve`.

    Only ``name``, ``parameters`` and one formula are required. The core derives the rest.

    Parameters
    ----------
    name : str
        One word, such as "my-law".
    parameters : mapping of str to Parameter
    hazard, cumulative_hazard, survivors, q, density : callable
        The formula, on one of these scales, as a numpy function ``f(x, **parameters)``.
    title, author, year, formula, notes
        Words for the catalogue and the report.
    ages : tuple of float
        The first and last age that it is meant for. `compare` goes by them.
    origin : float
        Where it begins: 0, or −0.75 for conception.
    limit : callable
        From the parameters to the age that nobody passes.
    jumps : bool
        Whether the formula is meant to jump at some age. If not, the conformance kit takes a jump
        for a slip.
    stage : {"childhood", "youth", "middle-life", "old-age"}
        For a term that describes one stage of life. It then joins the search for better laws.
    listed : bool
        Whether `laws` and `compare` take it in. By default a term is not listed.
    penalty : Penalty
        A penalty on its parameters. `compare` takes such a law only when it is named.
    estimator : callable
        From `ObservedCells` to an `Estimate`, for a law that finds its own parameters and their
        covariance, as from a prior. `graduate` tries such a law first, for people.
    derivatives : callable
        Like the formula (the closed form, if there is one), but returns its slope in each
        parameter, by name. Seldom needed: numpy's functions are differentiated exactly.
    start : callable
        From `CrudeRates` to starting values by name, or a list of such starts. Each value is a
        number, or a column with a row for each population. What it omits takes the rough value.
    restarts : int
        How many more starts to scatter around the first. Without ``start`` or ``contains``, it is
        the number of parameters less 3.
    contains : sequence of (Law, callable)
        Smaller laws, each with a function from its parameters to this law's. The smaller law's
        fit becomes a start, so this one cannot do worse.
    components : mapping of str to Law
        Laws by label, whose parameters are some of this one's, to be shown apart.
    family, options
        A function that makes the law from its options, and this member's options.
    adapt : callable
        From the fitted ages and widths to options, for a law whose parameters depend on them.
    published : mapping of str to Published
        Ready curves, by name.

    Examples
    --------
    >>> from mortkit import Law, Parameter
    >>> law = Law(name="line", hazard=lambda x, b: b * x, parameters={"b": Parameter(1e-4, 0)})
    >>> round(law(b=0.0002).cumulative_hazard(100), 6)
    1.0
    """

    name: str
    parameters: Mapping[str, Parameter] = attrs.field(converter=_as_parameters)
    hazard: Function | None = None
    cumulative_hazard: Function | None = None
    survivors: Function | None = None
    q: Function | None = None
    density: Function | None = None

    title: str = ""
    author: str = ""
    year: int | None = None
    formula: str = ""
    notes: str = ""
    ages: tuple[float, float] = (0, math.inf)
    origin: float = 0.0
    limit: Function | None = None
    jumps: bool = False
    stage: str | None = None
    listed: bool = attrs.Factory(lambda law: law.stage is None, takes_self=True)
    penalty: Penalty | None = None
    estimator: Callable[[ObservedCells], Estimate] | None = None

    derivatives: Callable[..., Mapping[str, Any]] | None = None
    start: Callable[[CrudeRates], Start | Sequence[Start]] | None = None
    restarts: int | None = None
    contains: Sequence[tuple[Law, Callable[..., Start]]] = ()

    components: Mapping[str, Law] = attrs.field(factory=dict)
    family: Callable[..., Law] | None = None
    options: Mapping[str, Any] = attrs.field(factory=dict)
    adapt: Callable[[Array, Array], Mapping[str, Any]] | None = None
    published: Mapping[str, Published] = attrs.field(factory=dict)

    _composition: Scale | None = attrs.field(default=None, alias="_composition")
    # The law that this one is, under other names for its parameters.
    _original: Law | None = attrs.field(default=None, alias="_original")
    plugin: str = attrs.field(default="", init=False)
    _scale: Scale = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or set(self.name) & set(":, "):
            raise MortkitError(f"A law's name is one word, such as 'my-law', not {self.name!r}.")
        if len(self.ages) != 2 or not self.origin <= self.ages[0] <= self.ages[1]:
            raise MortkitError(
                f"{self.name}: ages must be (first, last), from {self.origin:g} up; "
                f"not {self.ages!r}."
            )
        if self.stage not in (None, *STAGES):
            raise MortkitError(
                f"{self.name}: stage is one of {', '.join(STAGES)}; not {self.stage!r}."
            )
        scale = self._composition or self._derive_scale()
        object.__setattr__(self, "_scale", Limited(scale, self.limit) if self.limit else scale)

    def __call__(self, /, **parameters: float) -> Curve:
        return Curve(self, parameters)

    @property
    def constants(self) -> int:
        """How many parameters a fit over the law's own ages estimates by default."""
        first, last = self.ages
        return sum(
            not p.fixed and p.ages[0] <= last and p.ages[1] > first
            for p in self.parameters.values()
        )

    @property
    def label(self) -> str:
        """The name with any options that are not the defaults, such as 'my-law:degree=3'."""
        if self._registration and self._registration.label:
            return self._registration.label
        if self.family is None:
            return self.name
        defaults = inspect.signature(self.family).parameters
        changed = [
            f":{name}={value if isinstance(value, str | int | float) else 'custom'}"
            for name, value in self.options.items()
            if not self._comes_from_data(value)
            and (name not in defaults or value != defaults[name].default)
        ]
        return self.name + "".join(changed)

    def with_options(self, **options: Any) -> Law:
        """Another member of this law's family, such as a polynomial of another degree."""
        for name in options:
            if name not in self.options or self.family is None:
                offered = ", ".join(self.options) or "none"
                raise MortkitError(f"{self.name} has no option {name!r}. Its options: {offered}.")
        options = {name: self._as_option(name, value) for name, value in options.items()}
        if self.family is None or {**self.options, **options} == self.options:
            return self
        member = self.family(**{**self.options, **options})
        if self._registration is None:
            return member
        return member._registered(attrs.evolve(self._registration, options=member.options))

    def renamed(self, /, **names: str) -> Law:
        """The same law with other names for its parameters, as `law.renamed(a="d")`."""
        self._check_names(names, "renamed")
        outer = {name: names.get(name, name) for name in self.parameters}
        if len(set(outer.values())) < len(outer):
            raise MortkitError(f"renamed gives two parameters of {self.name} the same name.")
        return Law(
            name=self.name,
            parameters={outer[name]: p for name, p in self.parameters.items()},
            ages=self.ages,
            origin=self.origin,
            stage=self.stage,
            penalty=self.penalty
            and attrs.evolve(
                self.penalty, terms=functools.partial(_penalty_renamed, self.penalty, outer)
            ),
            start=functools.partial(_start_renamed, self, outer) if self.start else None,
            components={
                label: part.renamed(**{name: outer[name] for name in part.parameters})
                for label, part in self.components.items()
            },
            _composition=Renamed(self._scale, outer),
            _original=self,
        )

    def to_dict(self) -> dict[str, list[Any]]:
        """A row for each parameter: its rough value, its bounds and its meaning."""
        fields = ("typical", "lower", "upper", "fixed", "meaning")
        columns = {f: [getattr(p, f) for p in self.parameters.values()] for f in fields}
        return {"parameter": list(self.parameters), **columns}

    def __repr__(self) -> str:
        return f"<Law {self.label}({', '.join(self.parameters)})>"

    def __str__(self) -> str:
        parts = [self._caption(), text_table(self.to_dict()), self.notes]
        return printable("\n".join(filter(None, parts)))

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self.to_dict(), [self.notes])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self.name)

    def _identity(self) -> tuple[Any, ...]:
        if self._registration:
            return self.plugin, self.name, self._registration.options
        return self.name, self.parameters, self.options, self._scale

    def _caption(self) -> str:
        credit = " ".join(str(part) for part in (self.author, self.year) if part)
        facts = ", ".join(filter(None, [credit, f"ages {age_range(*self.ages)}"]))
        return f"{self.label} ({facts}): {self.formula}".rstrip(": ")

    def _comes_from_data(self, option: Any) -> bool:
        if isinstance(option, Observations | Curve):
            return True
        return self.adapt is not None and not isinstance(option, str | int | float)

    def _check_names(self, names: Any, argument: str) -> None:
        for name in names:
            if name not in self.parameters:
                raise MortkitError(
                    f"{argument} names {name!r}, but the parameters of {self.label} are "
                    f"{', '.join(self.parameters)}.{did_you_mean(str(name), self.parameters)}"
                )

    def _as_option(self, name: str, value: Any) -> Any:
        kind = type(self.options[name])
        if kind not in (int, float):
            return value
        try:
            if math.isfinite(float(value)) and kind(float(value)) == float(value):
                return kind(float(value))
        except (TypeError, ValueError):
            pass
        wanted = "a whole number" if kind is int else "a number"
        raise MortkitError(f"The option {name} of {self.name} must be {wanted}, not {value!r}.")

    def _derive_scale(self) -> Scale:
        given = {name: f for name in _SCALES if (f := getattr(self, name)) is not None}
        integrals = [name for name in given if name in _SCALES[3:]]
        if not (len(given) == 1 or (len(given) == 2 and len(integrals) == 1 and not self.q)):
            raise MortkitError(
                f"{self.name}: give one of {', '.join(_SCALES)}. A hazard or a density may also "
                "have its closed form, as cumulative_hazard or survivors."
            )
        for name, function in given.items():
            self._check_signature(name, function)
        closed: Scale | None = None
        if self.cumulative_hazard:
            closed = CumulativeScale(Formula(self.cumulative_hazard, self.derivatives))
        elif self.survivors:
            closed = SurvivorScale(Formula(self.survivors, self.derivatives))
        derivatives = None if closed else self.derivatives
        if self.hazard:
            return HazardScale(Formula(self.hazard, derivatives), self.origin, closed)
        if self.density:
            parts = {
                label: (Formula(part.density), tuple(part.parameters))
                for label, part in self.components.items()
                if part.density
            }
            formula = Formula(self.density, derivatives)
            return DensityScale(formula, self.origin, closed, self.limit, parts)
        return closed or AnnualScale(Formula(given["q"], derivatives))

    def _check_signature(self, scale: str, function: Function) -> None:
        try:
            inspect.signature(function).bind(0.0, **dict.fromkeys(self.parameters))
        except TypeError as error:
            raise MortkitError(
                f"{self.name}: {scale} must be a function of (x, {', '.join(self.parameters)}), "
                f"but: {error}."
            ) from None


def _start_renamed(law: Law, outer: Mapping[str, str], rates: CrudeRates) -> list[Start]:
    return [{outer[name]: v for name, v in start.items()} for start in law_starts(law, rates)]


def _penalty_renamed(
    penalty: Penalty, outer: Mapping[str, str], rates: Any, parameters: Mapping[str, Any]
) -> Any:
    return penalty.terms(rates, {name: parameters[own] for name, own in outer.items()})
