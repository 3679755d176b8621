"""Laws relative to a standard table, for data too few to fix a shape of their own.

Each is a function that takes the standard and gives a law: a multiple of its hazard, a shift of
age, Brass's line in the logits, or TOPALS. Without a standard the law can be described but not
used. The standard is kept among its options, so a saved fit carries it.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import mortkit
from mortkit import Array, Law, MortkitError, Parameter, Penalty, Value

# The ages at which TOPALS has an offset by default. The data's last age is one too.
_KNOTS = (0, 1, 10, 20, 40, 70)
# Before adulthood mortality does not rise steadily, so that no shift of age describes it.
_ADULT = 20.0


def ratio(standard: Any = None) -> Law:
    table, facts = _prepared("ratio", standard)
    return Law(
        title="A multiple of a standard table",
        formula="μ = k μs(x)",
        hazard=lambda x, k: k * table.hazard(x),
        cumulative_hazard=lambda x, k: k * table.cumulative_hazard(x),
        parameters={"k": Parameter(1, lower=0, meaning="actual over expected")},
        restarts=0,
        family=ratio,
        **facts,
    )


def age_shift(standard: Any = None) -> Law:
    # With steps in the hazard, the likelihood would have a corner at every whole k.
    table, facts = _prepared("age-shift", standard, smooth=True)
    facts["ages"] = max(table.ages[0], _ADULT), math.inf
    return Law(
        title="A standard table at an older or younger age",
        formula="μ = μs(x + k)",
        hazard=lambda x, k: table.hazard(x + k),
        cumulative_hazard=lambda x, k: table.cumulative_hazard(x + k),
        derivatives=lambda x, k: {"k": table.hazard(x + k)},
        parameters={"k": Parameter(0, meaning="what is added to the age")},
        family=age_shift,
        **facts,
    )


def brass(standard: Any = None) -> Law:
    table, facts = _prepared("brass", standard)

    def logs(x: Array, alpha: Value, beta: Value) -> tuple[Value, Array]:
        """ln((1 − l)/l) and ln(1 − ls), in a form that holds however few survive."""
        total = np.maximum(table.cumulative_hazard(x), 1e-300)
        dead = np.log(-np.expm1(-total))
        return 2 * alpha + beta * (dead + total), dead

    def cumulative_hazard(x: Array, alpha: Value, beta: Value) -> Value:
        return _log_one_plus_exp(logs(x, alpha, beta)[0])

    def hazard(x: Array, alpha: Value, beta: Value) -> Value:
        odds, dead = logs(x, alpha, beta)
        return beta * table.hazard(x) * np.exp(-_log_one_plus_exp(-odds) - dead)

    return Law(
        title="A straight line in the logits of a standard's survivors",
        author="Brass",
        year=1971,
        formula="logit l = alpha + beta logit ls(x), with logit l = ½ ln((1 − l)/l)",
        notes="Survivors are counted from the standard's first age.",
        hazard=hazard,
        cumulative_hazard=cumulative_hazard,
        parameters={
            "alpha": Parameter(0, meaning="the level: above 0, heavier than the standard"),
            "beta": Parameter(1, lower=0, meaning="above 1, lighter when young, heavier when old"),
        },
        family=brass,
        **facts,
    )


def _log_one_plus_exp(z: Value) -> Value:
    return np.where(z > 40, z, np.log1p(np.exp(np.minimum(z, 40.0))))


def topals(
    standard: Any = None, smoothing: Any = "auto", knots: Any = _KNOTS, span: Any = (0, 100)
) -> Law:
    """`span` is the first and last age of the data, which a fit fills in."""
    table, facts = _prepared("topals", standard)
    knots, (first, last) = _as_knots(knots), span
    # Of the knots before the data, only the last bears on them.
    since = max((knot for knot in knots if knot <= first), default=first)
    places = {f"a{knot:g}".replace(".", "_"): knot for knot in knots if since <= knot < last}
    places["a_end"] = last
    ages, peaks = list(places.values()), np.eye(len(places))

    def hazard(x: Array, **offsets: Value) -> Value:
        tents = (np.interp(np.floor(x), ages, peak) for peak in peaks)
        spline = sum(offsets[name] * tent for name, tent in zip(places, tents, strict=True))
        return table.hazard(x) * np.exp(spline)

    def differences(rates: Value, offsets: Mapping[str, Value]) -> list[Value]:
        return [offsets[b] - offsets[a] for a, b in itertools.pairwise(places)]

    smoothing = _as_smoothing(smoothing)
    penalised = smoothing != 0 and len(places) > 1
    facts["options"] |= {"smoothing": smoothing, "knots": knots, "span": tuple(span)}
    facts["adapt"] = _span
    return Law(
        title="A standard table times a linear spline (TOPALS)",
        author="de Beer",
        year=2012,
        formula="ln m = ln ms(x) + a linear spline through the offsets at "
        + ", ".join(f"{age:g}" for age in ages),
        notes="The penalty on differences of the offsets is Gonzaga and Schmertmann's (2016). "
        "Its weight comes from the data, unless smoothing gives it; smoothing=0 is no penalty.",
        hazard=hazard,
        parameters={
            name: Parameter(0, meaning=f"ln(m/ms) at age {age:g}") for name, age in places.items()
        },
        penalty=Penalty(differences, None if smoothing == "auto" else smoothing)
        if penalised
        else None,
        restarts=0,
        family=topals,
        **facts,
    )


def _span(age: Array, width: Array) -> dict[str, tuple[float, float]]:
    last = age[-1] + (max(width[-1] - 1, 0) if width[-1] < math.inf else 0)
    return {"span": (float(age[0]), float(last))}


def _as_knots(knots: Any) -> Sequence[float]:
    try:
        ages = sorted({*map(float, knots.split(",") if isinstance(knots, str) else knots)})
    except (TypeError, ValueError):
        ages = []
    if not ages or not all(0 <= age < math.inf for age in ages):
        raise MortkitError(f"The knots of topals are ages, such as 0,1,20,60; not {knots!r}.")
    return tuple(ages)


def _as_smoothing(smoothing: Any) -> Any:
    try:
        if smoothing == "auto" or 0 <= float(smoothing) < math.inf:
            return smoothing if smoothing == "auto" else float(smoothing)
    except (TypeError, ValueError):
        pass
    raise MortkitError(f"The smoothing of topals is auto, 0 or more; not {smoothing!r}.")


class _NoStandard:
    """What a law has until it is given a standard: it can be listed, but not used."""

    ages, age_unit = (0.0, math.inf), "years"

    def __init__(self, name: str) -> None:
        self._name = name

    def hazard(self, x: Any) -> Array:
        template = (
            "{law} is relative to a standard table. Give one with --standard TABLE, or in Python "
            "as mortkit.law({law!r}, standard=table)."
        )
        raise MortkitError(mortkit.Note("needs-standard", template, law=self._name))

    cumulative_hazard = hazard


def _prepared(name: str, standard: Any, smooth: bool = False) -> tuple[Any, dict[str, Any]]:
    """The standard's hazard, and the fields of Law that follow from it."""
    if standard is not None:
        standard = mortkit.Standard.saveable(standard)
    table = _NoStandard(name) if standard is None else mortkit.Standard(standard, smooth=smooth)
    first = table.ages[0]
    facts: dict[str, Any] = {
        "name": name,
        "listed": False,
        "origin": first,
        "jumps": True,  # as a table does, from one year's rate to the next
        "ages": (first, math.inf),
    }
    if table.age_unit != "years":
        # The core stretches the rough values of any law that is not made for the data's scale.
        facts["adapt"] = lambda age, width: {}
    return table, {**facts, "options": {"standard": standard}}


LAWS = [ratio(), age_shift(), brass(), topals()]
