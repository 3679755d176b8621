"""Why a graduation was chosen, in two or three sentences."""

import math

import numpy as np

from mortkit._comparison.graduation.contest import Contest
from mortkit._model.display import counted
from mortkit._results.fit import Fit

# A smaller dispersion than this is not worth a word.
_NOTABLE_DISPERSION = 1.3
# A penalised fit worth no more constants than this wins by being small, as much as by being close.
_LARGE = 5


def reason(chosen: Fit, leader: Fit, contest: Contest, tried: int) -> str:
    """`leader` is the best of the `tried` laws within the data, whatever its tail."""
    return " ".join([_choice(chosen, leader, contest, tried), _basis(chosen, contest.dispersion)])


def reason_for_usual_ending(ended: Fit, body: Fit, fault: str) -> str:
    closer, at = ended.law.options["parts"][1], ended.law.options["at"]
    return (
        f"No law gives these data a credible old age: {body.law.label} is the best at ages "
        f"{body._age_text()}, but {fault}. From age {at:g} it is closed with {closer.label} at "
        "values that are usual for people, and not estimated from these data. "
        + _basis(ended, ended.dispersion if ended.errors_scaled else 1.0)
    )


def _choice(chosen: Fit, leader: Fit, contest: Contest, tried: int) -> str:
    name, ages = chosen.law.label, chosen._age_text()
    among = f"the best of {tried} laws" if tried > 1 else "the only law fitted"
    if fault := contest.objection(chosen):
        return (
            f"No law that was tried can be used to the end of life, and {name} is the least wrong "
            f"at ages {ages}. Use it only there, since {fault}."
        )
    if leader.law.penalty and leader.effective_constants > _LARGE and tried > 1:
        among = "closer to the data than any formula"
    if chosen is leader:
        return f"{name} is {among} at ages {ages}, for its size, and it {_ENDS_WELL}"
    flawed = f"{leader.law.label} is {among} at ages {ages}, but {contest.objection(leader)}."
    if "parts" in chosen.law.options and "at" in chosen.law.options:
        (body, closer), at = chosen.law.options["parts"], chosen.law.options["at"]
        own = "It" if body.name == leader.law.name else f"So {body.label}"
        closing = f"{own} is used up to age {at:g} and closed with {closer.label}"
        return f"{flawed} {closing}, so that it {_ENDS_WELL}"
    return f"{flawed} {name} is the best for its size of those that can be used to the end of life."


_ENDS_WELL = "can be used to the end of life."


def _in_unused_open_group(fit: Fit) -> float:
    data, last = fit.data, fit._settings.ages[1]
    if data.deaths is None or math.isfinite(data.width[-1]) or data.age[-1] > last:
        return 0.0
    return float(np.nan_to_num(data.deaths[-1]))


def _basis(fit: Fit, dispersion: float) -> str:
    size = counted(round(fit.effective_constants), "effective " * bool(fit.smoothing) + "constant")
    basis = f"The curve has {size} and rests on {counted(fit.cells, 'rate')}"
    if fit.data.deaths is not None:
        deaths = fit.data.deaths[fit._used]
        # Deaths that were weighted, as by amounts, are no number of people.
        weighted = bool(fit.data.adjustments) and bool((deaths % 1).any())
        basis = f"The curve has {size} and rests on {'the equivalent of ' * weighted}"
        basis += counted(round(float(deaths.sum()), 1), "death")
    rows = fit._used_rows()
    if math.isinf(fit.data.width[rows[-1]]):
        basis += f", the open group {fit.data.age[rows[-1]]:g}+ included"
    elif open_deaths := _in_unused_open_group(fit):
        basis += f", without the {counted(open_deaths, 'death')} of the open group"
    if dispersion < _NOTABLE_DISPERSION:
        return f"{basis}; its limits allow for the choice of law."
    times = f"{dispersion:,.0f}" if dispersion >= 10 else f"{dispersion:.1f}"
    return (
        f"{basis}; the deaths vary {times} times as much as chance allows, and its limits allow "
        "for that and for the choice of law."
    )
