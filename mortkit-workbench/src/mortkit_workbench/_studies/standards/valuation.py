"""Annuities as the command gives them: for a grid of ages and rates, on one life or two.

The sums are the core's. Added here are the choice of each life's table and cohort, the figures
that stand beside the annuity, and its interval: from the fits, or over a forecast's futures.
"""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Curve, DataWarning, Fit, LifeTable, MortkitError, Note
from mortkit_workbench._studies.standards.lives import (
    Basis,
    Life,
    as_list,
    check_level,
    checked_sources,
    facts_of,
    is_forecast,
)
from mortkit_workbench._studies.standards.projection import prediction_interval
from mortkit_workbench._studies.standards.results import (
    Result,
    Results,
    attempt,
    versions_behind,
    warned_of,
)
from mortkit_workbench._studies.standards.table_intervals import (
    NEGLIGIBLE_CHANCE,
    warn_of_uncounted,
)

STATUSES = ("joint", "last-survivor")
# Doubts about a table's last ages. They do not bear on a life that will hardly reach them.
_ABOUT_LAST_AGES = ("oldest-ages-pooled", "cohort-beyond-data")
_NEEDS_FIT = Note(
    "interval-needs-fit",
    "An interval for an annuity needs one fitted law for each life, or a forecast. Graduate the "
    "data and give that fit in their place (mortkit graduate DATA --save fit.json).",
)


@attrs.define(kw_only=True, repr=False, eq=False)
class Valuation(Result):
    """One annuity, from `annuities`. A figure that was not asked for, or does not exist, is None.

    Attributes
    ----------
    ages : tuple of float
        One for each life.
    interest : float
    status : {"single", "joint", "last-survivor", "survivor"}
    terms : mapping
        The rest of the contract.
    annuity, annuity_lower, annuity_upper : float
        The value of 1 a year, and the ends of its interval.
    death_benefit : float
        The value of 1 paid on death.
    life_expectancy, survival : float
        The first for life, and the second to the end of a term.
    group, law, level, age_unit, deaths_left_out, adjustments, remarks, warnings, made_with
    error : str or None
        Why there is no value.
    """

    ages: tuple[float, ...]
    interest: float
    status: str
    terms: Mapping[str, Any]
    annuity: float | None = None
    annuity_lower: float | None = None
    annuity_upper: float | None = None
    death_benefit: float | None = None
    life_expectancy: float | None = None
    survival: float | None = None

    def summary(self) -> dict[str, Any]:
        """The ages, the interest, the status of two lives, and the figures."""
        row: dict[str, Any] = dict(zip(("age", "second_age"), self.ages, strict=False))
        row["interest"] = self.interest
        if self.status != "single":
            row["status"] = self.status
        names = ["annuity", "annuity_lower", "annuity_upper"] if self.level else ["annuity"]
        names += ["death_benefit", "life_expectancy" if self.terms["term"] is None else "survival"]
        return row | {name: getattr(self, name) for name in names}

    def record(self) -> dict[str, Any]:
        """As the command's JSON."""
        (row,) = self._flat()
        named = {"group": self.group, "law": self.law}
        return named | row | {"status": self.status} | self._account()

    def _flat(self) -> list[dict[str, Any]]:
        contract = {"ages": list(self.ages), "interest": self.interest, **self.terms}
        return [contract | self.summary() | ({"level": self.level} if self.level else {})]


def annuities(
    mortality: Any,
    age: float | Sequence[float],
    interest: float | Sequence[float],
    *,
    second_age: float | Sequence[float] | None = None,
    status: str | None = None,
    timing: str = "due",
    frequency: int = 1,
    term: float | None = None,
    deferred: float = 0.0,
    fractional: str = "ax",
    guarantee: float | None = None,
    increase: float | None = None,
    survivor: float | None = None,
    level: float | None = None,
    multiple: float | None = None,
    improvement: Any = None,
    improvement_sign: str | None = None,
    base_year: int | None = None,
    year: int | None = None,
    cohort: int | None = None,
) -> Results[Valuation]:
    """An annuity for each population, age and rate of interest, as ``mortkit annuity`` gives.

    Parameters
    ----------
    mortality : data, LifeTable, Curve, Fit or Projection, or a list of them
        Each is valued in turn. For two lives from different populations give a tuple of the
        two, or a list of such tuples, as from `couples`.
    age, interest : float or sequence of float
        Every combination is valued.
    second_age : float or sequence of float, optional
        Of a second life. Each goes with each `age`.
    status : {"joint", "last-survivor"}, optional
        For two lives. By default both are given.
    timing, frequency, term, deferred, fractional, guarantee, increase, survivor
        As for `mortkit.annuity`.
    level : float, optional
        Of an interval for the annuity, from fits or a forecast. By default there is none.
    multiple, improvement, improvement_sign, base_year
        As for `adjust`. Two scales may be given, one for each life.
    year : int, optional
        The calendar year of the valuation, with `improvement` or a forecast.
    cohort : int, optional
        The first life's year of birth, with `improvement`, a forecast, or tables by year. That
        of a second life follows from the two ages.

    Returns
    -------
    list of Valuation
        It has ``to_dict()`` and ``records()``. A valuation that fails stops no other.

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import annuities
    >>> curve = mortkit.law("makeham")(a=2.7e-6, b=0.116894, c=0.00022)
    >>> [round(one.annuity, 2) for one in annuities(curve, [60, 65], 0.05)]
    [14.9, 13.55]
    """
    if level is not None:
        check_level(level)
    basis = Basis.of(multiple, improvement, improvement_sign, base_year, year, cohort)
    each_life = [_numbers(age, "age")]
    if second_age is not None:
        each_life.append(_numbers(second_age, "second_age"))
    statuses = _statuses(len(each_life), status, survivor)
    terms = {"timing": timing, "frequency": frequency, "term": term, "deferred": deferred}
    benefits = {"guarantee": guarantee, "increase": increase, "survivor": survivor}
    terms |= {name: value for name, value in benefits.items() if value is not None}
    sides, paired = _sides(mortality, len(each_life))
    rates = _numbers(interest, "interest")
    if len(rates) > 1 and (wrong := [rate for rate in rates if abs(rate) >= 1]):
        # Part of such a grid would be a wrong answer: 2,5% most likely means 2.5%.
        raise MortkitError(
            f"interest has {wrong[0]:g}, which means {100 * wrong[0]:g}% a year. Write decimals "
            "with a point, and each rate in full, as 0.025 for 2.5%."
        )
    by_ages = {ages: _households(basis, sides, ages) for ages in itertools.product(*each_life)}
    # Each population's results stand together.
    households = [
        (place, ages, lives) for ages, found in by_ages.items() for place, lives in enumerate(found)
    ]
    results = []
    for _, ages, lives in sorted(households, key=lambda household: household[0]):
        for rate, who in itertools.product(rates, statuses):
            contract: dict[str, Any] = {"ages": ages, "interest": rate, "status": who}
            result = Valuation(**contract, terms=terms, level=level, **_described(lives))
            with attempt(result, lives):
                _value(result, lives, fractional)
            results.append(result)
    if len(each_life) == 2 and not paired and any(len(found) > 1 for found in by_ages.values()):
        for result in results:
            result.warnings.append(_unpaired([one.group for one in results]))
    return warned_of(results)


def _numbers(given: Any, name: str) -> list[float]:
    try:
        values = np.atleast_1d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise MortkitError(f"{name} is a number, or a list of them; not {given!r}.")
    return list(dict.fromkeys(values.tolist()))


def _statuses(lives: int, status: str | None, survivor: float | None) -> Sequence[str]:
    if lives == 1 and (status is not None or survivor is not None):
        raise MortkitError("status and survivor are for two lives. Give second_age too.")
    if status is not None and survivor is not None:
        raise MortkitError("survivor says who is paid. Leave status out.")
    if lives == 1:
        return ["single"]
    if survivor is not None:
        return ["survivor"]
    return STATUSES if status is None else [status]


def _sides(mortality: Any, lives: int) -> tuple[list[list[Any]], bool]:
    """The populations of the first life and of any second, and whether they came as couples."""
    given = [mortality] if isinstance(mortality, tuple) and lives == 2 else as_list(mortality)
    if not any(isinstance(one, tuple) for one in given):
        return [checked_sources(given)] * lives, False
    if lives != 2 or not all(isinstance(one, tuple) and len(one) == 2 for one in given):
        raise MortkitError("A couple is a tuple of two populations, and needs a second_age.")
    return [checked_sources(side) for side in zip(*given, strict=True)], True


def _households(basis: Basis, sides: Sequence[list[Any]], ages: Sequence[float]) -> list[Any]:
    """For each population or couple, a Life for each of the ages."""
    found = [basis.lives(side, ages, place) for place, side in enumerate(sides)]
    if len({len(lives) for lives in found}) > 1:
        raise MortkitError("Some populations have the cohort of one life and not of the other.")
    return list(zip(*found, strict=True))


def _unpaired(groups: Sequence[Mapping[str, Any]]) -> Note:
    template = "Both lives are valued on each population in turn."
    if {"female", "male"} <= {group.get("sex") for group in groups}:
        template += " For a man and a woman, name each one's population: {first} {second}."
    first, second = (Advice(life={"sex": sex}) for sex in ("male", "female"))
    return Note("lives-not-paired", template, DataWarning, first=first, second=second)


def _described(lives: Sequence[Life]) -> dict[str, Any]:
    """What is known of a valuation before any sum is done."""
    first, last = lives[0].group, lives[-1].group
    return {
        "group": {k: v if last.get(k, v) == v else f"{v}, {last[k]}" for k, v in first.items()},
        "law": ", ".join(dict.fromkeys(life.law for life in lives if life.law)) or None,
        "warnings": [note for life in lives for note in life.doubts],
        "made_with": versions_behind(lives),
        **facts_of(lives[0].source),
    }


def _value(result: Valuation, lives: Sequence[Life], fractional: str) -> None:
    mortality, terms = [life.mortality for life in lives], result.terms
    # Beside an annuity to a survivor, the other figures are for the second death.
    ending = {"single": "joint", "survivor": "last-survivor"}.get(result.status, result.status)
    paid = "joint" if result.status == "survivor" else ending
    annuity: Callable[..., float] = functools.partial(
        mortkit.annuity,
        age=result.ages,
        interest=result.interest,
        status=paid,
        fractional=fractional,
        **terms,
    )
    value = annuity(mortality)
    if result.level:
        result.annuity_lower, result.annuity_upper = _interval(lives, annuity, result.level)
    result.annuity = value
    who: dict[str, Any] = {"status": ending, "fractional": fractional}
    result.death_benefit = mortkit.death_benefit(
        mortality,
        result.ages,
        result.interest,
        timing="continuous" if terms["timing"] == "continuous" else "end-of-period",
        **{name: terms[name] for name in ("frequency", "term", "deferred")},
        **who,
    )
    _add_facts(result, lives)
    _set_aside_remote_doubts(result, lives)
    try:
        if terms["term"] is None:
            result.life_expectancy = mortkit.joint_life_expectancy(mortality, result.ages, **who)
        else:
            years = terms["deferred"] + terms["term"]
            result.survival = mortkit.joint_survival(mortality, result.ages, years, **who)
    except MortkitError as error:
        # Discounting can give the annuity a value where the expectation has none.
        lacking = "life_expectancy" if terms["term"] is None else "survival"
        result.warnings.append(error.note.after(f"There is no {lacking}. "))


def _add_facts(result: Valuation, lives: Sequence[Life]) -> None:
    facts = [life.facts() for life in lives]
    result.adjustments = list(dict.fromkeys(said for one in facts for said in one["adjustments"]))
    by_source = {id(life.source): one for life, one in zip(lives, facts, strict=True)}
    left_out = (Counter(one["deaths_left_out"]) for one in by_source.values())
    result.deaths_left_out = dict(sum(left_out, Counter()))


def _set_aside_remote_doubts(result: Valuation, lives: Sequence[Life]) -> None:
    """A warning about ages that hardly anyone reaches becomes a remark."""
    remote: set[Note] = set()
    material: set[Note] = set()
    for life, age in zip(lives, result.ages, strict=True):
        for note in map(Note.of, life.doubts):
            table = life.mortality
            if note.code in _ABOUT_LAST_AGES and isinstance(table, LifeTable):
                alive, reaching = np.interp([age, note.fields["age"]], table.age, table.lx)
                (remote if reaching < NEGLIGIBLE_CHANCE * alive else material).add(note)
    moved = [note for note in dict.fromkeys(result.warnings) if note in remote - material]
    result.warnings = [note for note in result.warnings if note not in moved]
    result.remarks += [note for note in moved if note not in result.adjustments]


def _interval(
    lives: Sequence[Life], annuity: Callable[..., float], level: float
) -> tuple[float, float]:
    if all(is_forecast(life.origin) for life in lives):
        return prediction_interval([life.futures for life in lives], annuity, level)
    fits = [life.source for life in lives if isinstance(life.source, Fit)]
    if len(fits) < len(lives):
        raise MortkitError(_NEEDS_FIT)

    def value(curves: Sequence[Curve]) -> float:
        return annuity([life.adjusted(curve) for life, curve in zip(lives, curves, strict=True)])

    band = mortkit.confidence_interval(fits, value, level=level)
    warn_of_uncounted(band, lives[0])
    return band.lower, band.upper
