"""A law of mortality: one formula, its parameters, and a few facts."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from mortkit._display import age_range, html_table, text_table
from mortkit._errors import MortkitError, did_you_mean
from mortkit._model.formula import Formula
from mortkit._model.parameter import Parameter
from mortkit._model.scales import (
    AnnualScale,
    CumulativeScale,
    DensityScale,
    HazardScale,
    Limited,
    Scale,
    SurvivorScale,
)

if TYPE_CHECKING:
    from mortkit._model.crude import CrudeRates
    from mortkit._model.curve import Curve

Function = Callable[..., Any]
Start = Mapping[str, Any]
_SCALES = ("hazard", "density", "q", "cumulative_hazard", "survivors")


@attrs.frozen
class Published:
    """Constants that a source prints for a law, with the `options` and `ages` that they are for."""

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
class Law:
    """A formula for mortality by age. Call it with its parameters to get a Curve.

    Write it on one scale, as a numpy function `f(x, **parameters)`: `hazard`,
    `cumulative_hazard`, `survivors`, `q` or `density`. The core derives the others. Everything
    but `name`, `parameters` and that function is optional; docs/hooks.md describes each field.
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

    derivatives: Callable[..., Mapping[str, Any]] | None = None
    start: Callable[[CrudeRates], Start | Sequence[Start]] | None = None
    restarts: int | None = None
    contains: Sequence[tuple[Law, Callable[..., Start]]] = ()

    components: Mapping[str, Law] = attrs.field(factory=dict)
    family: Callable[..., Law] | None = None
    options: Mapping[str, Any] = attrs.field(factory=dict)
    published: Mapping[str, Published] = attrs.field(factory=dict)

    _composition: Scale | None = attrs.field(default=None, alias="_composition")
    # Set by the registry alone, so that an edited copy is never taken for the registered law.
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
        scale = self._composition or self._derive_scale()
        object.__setattr__(self, "_scale", Limited(scale, self.limit) if self.limit else scale)

    def __call__(self, /, **parameters: float) -> Curve:
        from mortkit._model.curve import Curve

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
        if self.family is None:
            return self.name
        defaults = inspect.signature(self.family).parameters
        changed = [
            f":{name}={value if isinstance(value, str | int | float) else 'custom'}"
            for name, value in self.options.items()
            if name not in defaults or value != defaults[name].default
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
        return self.family(**{**self.options, **options})._from_plugin(self.plugin)

    def renamed(self, **names: str) -> Law:
        """The same law with other names for its parameters, as `law.renamed(a="d")`."""
        from mortkit._model.compose import renamed

        return renamed(self, names)

    def to_dict(self) -> dict[str, list[Any]]:
        fields = ("typical", "lower", "upper", "fixed", "meaning")
        columns = {f: [getattr(p, f) for p in self.parameters.values()] for f in fields}
        return {"parameter": list(self.parameters), **columns}

    def __repr__(self) -> str:
        return f"<Law {self.label}({', '.join(self.parameters)})>"

    def __str__(self) -> str:
        return "\n".join(filter(None, [self._caption(), text_table(self.to_dict()), self.notes]))

    def _repr_html_(self) -> str:
        return html_table(self._caption(), self.to_dict(), [self.notes])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self.name)

    def __reduce_ex__(self, protocol: Any) -> Any:
        if not self.plugin:
            return super().__reduce_ex__(protocol)
        # By name, so that a plugin may use lambdas, and a missing plugin is reported as such.
        from mortkit._plugins.registry import restore

        return restore, ("law", self.name, self.plugin, dict(self.options))

    def _identity(self) -> tuple[Any, ...]:
        if self.plugin:
            return self.plugin, self.name, self.options
        return self.name, self.parameters, self.options, self._scale

    def _caption(self) -> str:
        credit = " ".join(str(part) for part in (self.author, self.year) if part)
        facts = ", ".join(filter(None, [credit, f"ages {age_range(*self.ages)}"]))
        return f"{self.label} ({facts}): {self.formula}".rstrip(": ")

    def _from_plugin(self, plugin: str) -> Law:
        law = copy.copy(self) if not self.plugin else attrs.evolve(self)
        object.__setattr__(law, "plugin", plugin)
        return law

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
