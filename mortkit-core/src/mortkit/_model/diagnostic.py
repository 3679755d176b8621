"""A test of a curve against data: what it is given, and what it returns.

The core puts the data and the curve side by side as `Evidence`, and a plugin's function turns that
into a `Finding`. A `Diagnostic` names the function. A finding can also rule a fit out, which is how
a plugin tells `graduate` what is not credible.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import attrs
import numpy as np

from mortkit._model.arrays import SAME_VALUES, Array
from mortkit._model.curve import Curve
from mortkit._model.errors import MortkitError
from mortkit._model.evidence_stack import COLUMNS, EvidenceStack
from mortkit._model.printing import Printed, printable
from mortkit._model.registration import Registered
from mortkit._model.tail import Tail

_SOUND = frozenset({str, int, bool, type(None)})


@attrs.frozen(kw_only=True, eq=False)
class Evidence:
    """What a diagnostic is given: the data beside the curve. Arrays have a value for each cell.

    Attributes
    ----------
    curve : Curve
    constants : float
        How many parameters were estimated from these data: 0 for a given curve, and the effective
        number for a penalised one.
    age, width : array
    observed_m, fitted_m, observed_q, fitted_q : array
        The rates both ways, as central rates and as probabilities.
    exposure, actual, expected, variance, z : array
        Empty where the data have no counts. The variance of the deaths is Poisson's with central
        exposure and binomial with initial, and z is (actual − expected)/√variance.
    """

    curve: Curve
    # Parameters estimated from these data: 0 for a given curve, the effective number if penalised.
    constants: float
    age: Array
    width: Array
    observed_m: Array
    fitted_m: Array
    observed_q: Array
    fitted_q: Array
    exposure: Array
    actual: Array
    expected: Array
    # Of the deaths: Poisson with central exposure, binomial with initial.
    variance: Array
    # (actual − expected)/√variance
    z: Array

    @property
    def has_counts(self) -> bool:
        """Whether the data are deaths with exposures."""
        return self.actual.size > 0

    @property
    def sparse(self) -> Array:
        """In rates without counts, the cells near a zero. Each rests on a death or two, and its
        error says nothing by itself."""
        stack, row = self._place
        return np.asarray(stack.sparse[row])

    @property
    def is_human(self) -> bool:
        """Whether the ages are years and the rates could be those of people."""
        stack, row = self._place
        return stack.is_human[row]

    @property
    def tail(self) -> Tail:
        """The curve's `rate` at each `age` from old age on, and any `fault` that no table could
        hold: a rate that falls, is missing, or ends all lives at once."""
        stack, row = self._place
        return stack.tails[row]

    @property
    def scatter(self) -> Array:
        """The standard deviation of each cell's ln(observed m). Without counts it is estimated
        from how rough the rates are nearby, and is 0 where there are too few to tell."""
        stack, row = self._place
        return np.asarray(stack.scatter[row])

    @classmethod
    def _of(cls, stack: EvidenceStack, row: int) -> "Evidence":
        evidence = cls(
            curve=stack.curves[row],
            constants=stack.constants[row],
            age=stack.age,
            width=stack.width,
            **{name: getattr(stack, name)[row] for name in COLUMNS},
        )
        # So that what the stack has worked out is not worked out again.
        object.__setattr__(evidence, "_place", (stack, row))
        return evidence

    @functools.cached_property
    def _place(self) -> tuple[EvidenceStack, int]:
        return self._alone, 0

    @functools.cached_property
    def _alone(self) -> EvidenceStack:
        return EvidenceStack(
            curves=(self.curve,),
            constants=(self.constants,),
            age=self.age,
            width=self.width,
            **{name: getattr(self, name)[None] for name in COLUMNS},
        )


def _plain(value: Any) -> Any:
    if type(value) is float:
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype == float and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        items = value.tolist()
        if not isinstance(items, np.generic):
            return _plain(items)
    if isinstance(value, float):
        return _plain(float(value))
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return _as_details(value)
    raise MortkitError(f"details holds numbers, words and lists of them, not {value!r:.60}.")


def _as_objection(why: Any) -> str:
    if why is not None and not isinstance(why, str):
        raise MortkitError(f"A Finding's unusable says why, in words; not {why!r}.")
    return why or ""


def _as_details(given: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(given, (dict, Mapping)):
        raise MortkitError(f"details must map names to values, not {given!r:.60}.")
    details = {}
    for key, item in given.items():
        # The commonest kinds skip the call, as thousands of findings may pass through here.
        sound = type(item) in _SOUND or (type(item) is float and math.isfinite(item))
        details[key if type(key) is str else str(key)] = item if sound else _plain(item)
    return details


def _as_number(given: float | None) -> float:
    return math.nan if given is None else float(given)


@attrs.frozen(unsafe_hash=False)
class Finding:
    """What a diagnostic returns: a statistic, a p-value where there is one, and a plain sentence.

    Parameters
    ----------
    summary : str
        The sentence. A test that does not apply gives no statistic, and says why here.
    statistic, p_value : float, optional
    details : mapping, optional
        Further numbers, words and lists, ready for JSON. A test that finds some feature in the
        data may name it under "feature", and say under "missed" whether the curve lacks it. The
        report then lists the laws that do.
    unusable : str, optional
        Rules the fit out, with a clause such as "its rate falls after age 103". `graduate` then
        passes it over, and `compare` marks it.
    """

    summary: str
    statistic: float = attrs.field(default=None, converter=_as_number, eq=SAME_VALUES, kw_only=True)
    p_value: float = attrs.field(default=None, converter=_as_number, eq=SAME_VALUES, kw_only=True)
    details: Mapping[str, Any] = attrs.field(factory=dict, converter=_as_details, kw_only=True)
    unusable: str = attrs.field(default="", converter=_as_objection, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.summary, str):
            raise MortkitError(f"A Finding's summary is a sentence, not {self.summary!r:.60}.")
        if self.p_value < 0 or self.p_value > 1:
            raise MortkitError(f"A Finding's p_value lies in [0, 1], not at {self.p_value!r}.")

    def __str__(self) -> str:
        return printable(self.summary)


@attrs.frozen
class Batched:
    """A diagnostic's test that takes many fits at once. It can still be called on one `Evidence`.

    Parameters
    ----------
    function : callable
        From an `EvidenceStack` to a `Finding` for each of its rows, in order. A row's finding must
        not depend on the other rows. If the function raises, it is given each row alone.

    Examples
    --------
    >>> import mortkit
    >>> def excess(stack):
    ...     for deaths in (stack.actual - stack.expected).sum(axis=1):
    ...         yield mortkit.Finding(f"{deaths:.0f} more than expected.", statistic=deaths)
    >>> diagnostic = mortkit.Diagnostic(name="excess", test=mortkit.Batched(excess))
    >>> data = mortkit.Observations(age=[60, 61], deaths=[55, 65], exposure=[2500, 2500])
    >>> standard = mortkit.law("exponential")(a=0.02)
    >>> print(diagnostic.test(mortkit.diagnose(standard, data).evidence))
    20 more than expected.
    """

    function: Callable[[EvidenceStack], Iterable[Finding]]

    def __call__(self, evidence: Evidence) -> Finding:
        return self._findings(evidence._alone)[0]

    def _findings(self, stack: EvidenceStack) -> list[Finding]:
        with np.errstate(all="ignore"):
            findings = list(self.function(stack))
        if len(findings) != len(stack):
            raise MortkitError(
                f"A batched test gives a Finding for each row, not {len(findings)} for {len(stack)}"
            )
        return findings


@attrs.frozen(kw_only=True, repr=False, slots=False)
class Diagnostic(Printed, Registered):
    """A test of a curve against data, which a plugin offers.

    Parameters
    ----------
    name, title : str
    test : callable
        From `Evidence` to a `Finding`. To test many fits at once, give a `Batched`.
    needs : {"counts", "rates"}
        Whether rates alone will do.
    checks_ending : bool
        Whether it judges the curve beyond the data. Without any such test, `graduate` warns.
    """

    name: str
    test: Callable[[Evidence], Finding]
    title: str = ""
    needs: Literal["counts", "rates"] = "counts"
    checks_ending: bool = False
    plugin: str = attrs.field(default="", init=False)

    def __attrs_post_init__(self) -> None:
        if self.needs not in ("counts", "rates"):
            raise MortkitError(f"{self.name}: needs is 'counts' or 'rates', not {self.needs!r}.")

    def __repr__(self) -> str:
        return printable(f"<Diagnostic {self.name}: {self.title}>")
