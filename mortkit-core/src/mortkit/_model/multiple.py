"""A law whose hazard is a multiple of another's.

This is the proportional hazards model: a rated life, or the effect of a covariate.
"""

from typing import Any

import attrs

from mortkit._model.arrays import Array, Value
from mortkit._model.calculus.age_grid import AgeGrid
from mortkit._model.calculus.formula import Values
from mortkit._model.calculus.scales import Scale
from mortkit._model.law import Law
from mortkit._model.parameter import Parameter


def multiplied(law: Law) -> Law:
    """The law with one more parameter, `multiple`, by which its hazard is multiplied at every age.

    Parameters
    ----------
    law : Law
        If it has a `multiple` of its own, that becomes `own_multiple`.

    Returns
    -------
    Law

    Examples
    --------
    >>> from mortkit import Law, multiplied
    >>> constant = Law(name="constant", hazard=lambda x, a: a, parameters={"a": 0.1})
    >>> multiplied(constant)(a=0.25, multiple=2).hazard(70)
    0.5
    """
    inner = law.renamed(multiple="own_multiple") if "multiple" in law.parameters else law
    multiple = Parameter(1, lower=0, fixed=True, meaning="factor on the hazard")
    return Law(
        name=f"multiple-of-{law.name}",
        parameters={**inner.parameters, "multiple": multiple},
        formula=f"multiple × the hazard of {law.formula or law.label}",
        ages=law.ages,
        origin=law.origin,
        _composition=_Multiple(inner._scale),
        _original=inner,
    )


@attrs.frozen
class _Multiple(Scale):
    inner: Scale

    def increments(self, grid: AgeGrid, values: Values) -> Value:
        return values["multiple"] * self.inner.increments(grid, _others(values))

    def hazard(self, x: Array, values: Values) -> Array:
        hazard: Array = values["multiple"] * self.inner.hazard(x, _others(values))
        return hazard

    def end(self, values: Values) -> Any:
        return self.inner.end(_others(values))

    def needs_quadrature(self) -> bool:
        return self.inner.needs_quadrature()


def _others(values: Values) -> Values:
    return {name: value for name, value in values.items() if name != "multiple"}
