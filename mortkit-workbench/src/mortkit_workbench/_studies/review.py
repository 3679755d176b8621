"""All that a report states, worked out by the same calls that any user can make.

For each population there is one curve, the answer, and every table and annuity comes from it. It
is the graduation; or a fit that was given; or, where the user chose how to rank the laws, their
winner. The comparison of laws is only background.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Advice, Comparison, Diagnosis, Fit, Law, MortkitError, MortkitWarning, Note
from mortkit_workbench._reading.groups import group_text
from mortkit_workbench._reading.records.plugin import is_records
from mortkit_workbench._studies.graduation import graduation_of
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.reconciliation import Reconciliation, reconciled
from mortkit_workbench._studies.standards import tables
from mortkit_workbench._studies.standards.experience import study
from mortkit_workbench._studies.standards.experience_result import ActualAndExpected
from mortkit_workbench._studies.standards.relative import by_standard
from mortkit_workbench._studies.standards.tabulation import Tabulation, tabulate
from mortkit_workbench._studies.standards.valuation import Valuation, annuities

# Unless others are asked for, people's annuities are valued at these ages, and this rate a year.
PENSION_AGES = (60.0, 65.0, 70.0)
USUAL_INTEREST = 0.03
# People's life expectancy is given at the first age, at those of the annuities, and at these.
EXPECTANCY_AGES = (20.0, 65.0, 80.0)
# Data in years that reach this age are taken for people's.
MIN_HUMAN_LAST_AGE = 50
# That of animals is given at the first age, and where these shares of them are left.
SURVIVING_SHARES = (0.75, 0.5, 0.25)
# The keywords of the comparison that the graduation takes too.
_FOR_BOTH = ("weights", "include_open")
_NOT_A_FITTERS_OWN = {*_FOR_BOTH, "fitter", "scale_errors", "cross_validate"}


@attrs.frozen(kw_only=True)
class Terms:
    """What the user asked for. `comparing` has any other keywords of `mortkit.compare`."""

    ages: tuple[float | None, float | None] | None = None
    laws: Sequence[Law] | None = None
    formula: bool = False
    rank_by: str | None = None
    age: Sequence[float] = ()
    interest: Sequence[float] = ()
    level: float = 0.95
    comparing: Mapping[str, Any] = attrs.field(factory=dict)


@attrs.frozen(kw_only=True)
class Finding:
    """One population's. Where `fit` failed, only it and the comparison are there."""

    population: Any
    fit: Fit
    comparison: Comparison
    diagnosis: Diagnosis | None = None
    reconciliation: Reconciliation | None = None
    tabulation: Tabulation | None = None
    no_table: str = ""
    expectancies: Sequence[Mapping[str, float]] = ()
    annuities: Sequence[Valuation] = ()

    @property
    def group(self) -> Mapping[str, Any]:
        return self.fit.group

    @property
    def by_amounts(self) -> bool:
        return any(Note.of(note).code == "by-amount" for note in self.fit.data.adjustments)

    @property
    def counts_lives(self) -> bool:
        """Not so for a saved fit by amounts, whose deaths are in units of a typical amount."""
        return is_records(self.population) or not self.by_amounts

    @property
    def tests_passed(self) -> tuple[int, int]:
        """How many tests have a p-value of 5% or more, and how many have one at all."""
        p_values = np.array([found.p_value for found in (self.diagnosis or {}).values()])
        return int((p_values >= 0.05).sum()), int(np.isfinite(p_values).sum())


@attrs.frozen(kw_only=True)
class Review:
    """`answer_is` is "graduation", "given" or "winner". `experience` is a result, or the reason
    why there is none although there is a standard."""

    terms: Terms
    answer_is: str
    findings: Sequence[Finding]
    experience: ActualAndExpected | str | None
    warnings: Sequence[str]

    @property
    def made_with(self) -> dict[str, str]:
        things: list[Any] = ["mortkit-workbench"]
        for one in self.findings:
            things += [one.fit, one.comparison, type(one.population), *one.annuities[:1]]
        return mortkit.made_with(things)


def review(
    subjects: Sequence[Any],
    standards: Sequence[tables.Table],
    terms: Terms,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Review:
    """`subjects` are all populations, all fits, or all comparisons."""
    workers = {"executor": executor, "progress": progress}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MortkitWarning)
        if isinstance(subjects[0], Comparison):
            answer_is, comparisons = _answer_of(subjects[0].rank_by != "aic"), list(subjects)
            populations = [comparison.data for comparison in comparisons]
            fits = [_from_comparison(comparison, answer_is) for comparison in comparisons]
        elif isinstance(subjects[0], Fit):
            answer_is, fits = "given", _first_of_each_population(subjects)
            populations = [fit.data for fit in fits]
            comparisons = [_beside(fit, standards, terms, executor) for fit in fits]
        else:
            answer_is = _answer_of(terms.rank_by is not None)
            populations = tables.split_by_sex(subjects, standards)
            comparisons = _compared(populations, standards, terms, workers)
            if answer_is == "winner":
                fits = [_from_comparison(comparison, answer_is) for comparison in comparisons]
            else:
                fits = _graduated(populations, standards, terms, workers)
    if all(fit.error for fit in fits):
        whose = f"{group_text(fits[0].group)}: " if fits[0].group else ""
        raise MortkitError(Note.of(fits[0].error).after(f"There is nothing to report. {whose}"))
    said = [Note.of(one.message) for one in caught if isinstance(one.message, MortkitWarning)]
    uncompared = [
        c.error for c, fit in zip(comparisons, fits, strict=True) if c.error and not fit.error
    ]
    said += [Note.of(error).after("No law could be compared. ") for error in uncompared[:1]]
    with quietly():
        together = zip(populations, fits, comparisons, strict=True)
        findings = [_finding(*parts, terms) for parts in together]
        valued = [value for one in findings for value in one.annuities]
        if (terms.age or terms.interest) and valued and all(value.error for value in valued):
            raise MortkitError(valued[0].error)
        return Review(
            terms=terms,
            answer_is=answer_is,
            findings=findings,
            experience=_experience(populations, fits, standards, terms, answer_is),
            warnings=list(dict.fromkeys(said)),
        )


def _answer_of(ranking_was_chosen: bool) -> str:
    return "winner" if ranking_was_chosen else "graduation"


def _from_comparison(comparison: Comparison, answer_is: str) -> Fit:
    if not len(comparison):
        return mortkit.graduate_many([comparison.data])[0]
    if comparison.error or answer_is == "winner":
        return comparison[0]
    return graduation_of(comparison)


def _first_of_each_population(fits: Sequence[Fit]) -> list[Fit]:
    """A saved comparison holds several fits to one population, the best first."""
    return [fit for row, fit in enumerate(fits) if row == 0 or fit.data != fits[row - 1].data]


def _beside(fit: Fit, standards: Sequence[Any], terms: Terms, executor: Any) -> Comparison:
    """The laws on the data of a given fit, at its ages."""
    at_its_ages = attrs.evolve(terms, ages=None if fit.error else fit.ages)
    return _compared([fit.data], standards, at_its_ages, {"executor": executor})[0]


def _compared(
    populations: Sequence[Any], standards: Sequence[Any], terms: Terms, workers: Mapping[str, Any]
) -> list[Comparison]:
    keywords = {"ages": terms.ages, "rank_by": terms.rank_by or "aic", **terms.comparing, **workers}
    return list(_with_standards(mortkit.compare_many, populations, standards, terms, keywords))


def _graduated(
    populations: Sequence[Any], standards: Sequence[Any], terms: Terms, workers: Mapping[str, Any]
) -> list[Fit]:
    keywords = {name: terms.comparing[name] for name in _FOR_BOTH if name in terms.comparing}
    # A fitter that needs options of its own, such as the ages to pass through, cannot graduate.
    if "fitter" in terms.comparing and terms.comparing.keys() <= _NOT_A_FITTERS_OWN:
        keywords["fitter"] = terms.comparing["fitter"]
    keywords |= {"ages": terms.ages, **workers}
    if terms.formula:
        keywords["formula"] = True
    return list(_with_standards(mortkit.graduate_many, populations, standards, terms, keywords))


def _with_standards(
    work: Callable[..., Any],
    populations: Sequence[Any],
    standards: Sequence[Any],
    terms: Terms,
    keywords: Mapping[str, Any],
) -> Any:
    """A standard that no single table stands for, such as one by calendar year, still gives
    actual over expected. The laws then do without it, unless one that was named needs it."""
    needing = [law.label for law in terms.laws or () if tables.lacks_standard(law)]
    if needing and not standards:
        template = "{law} needs a standard table. Give one, as with {advice}."
        advice = Advice(standard="woolhouse")
        raise MortkitError(Note("needs-standard", template, law=needing[0], advice=advice))
    try:
        for one in populations if standards else ():
            tables.standard_for(standards, one.group, one.age_unit)
    except MortkitError:
        if needing:
            raise
        template = "No single table of the standard suits these data, so no law is relative to it."
        _warn(Note("standard-not-in-graduation", template))
        standards = ()
    if not standards:
        return work(populations, laws=terms.laws, **keywords)
    return by_standard(work, populations, terms.laws, standards, _warn, **keywords)


def _warn(note: Note) -> None:
    warnings.warn(note.warning(), stacklevel=2)


def _experience(
    populations: Sequence[Any],
    fits: Sequence[Fit],
    standards: Sequence[Any],
    terms: Terms,
    answer_is: str,
) -> ActualAndExpected | str | None:
    if not standards:
        return None
    ages = terms.ages
    if answer_is == "given":
        firsts, lasts = zip(*(fit.ages for fit in fits if not fit.error), strict=True)
        ages = min(firsts), max(lasts)
    try:
        return study(ActualAndExpected, populations, standards, None, ages, None, terms.level)
    except MortkitError as error:
        # Rates have no deaths to compare, and their standard still serves the graduation.
        if any(fit.data.has_counts for fit in fits):
            raise
        return error.note


def _finding(population: Any, fit: Fit, comparison: Comparison, terms: Terms) -> Finding:
    finding = Finding(population=population, fit=fit, comparison=comparison)
    if fit.error:
        return finding
    finding = attrs.evolve(
        finding, diagnosis=mortkit.diagnose(fit), reconciliation=reconciled(population, fit)
    )
    (tabulation,) = tabulate([fit], level=terms.level)
    if tabulation.error or not np.isfinite(tabulation.table.ex).all():
        return attrs.evolve(finding, no_table=tabulation.error or "Its survivors never die out.")
    of_people = fit.data.age_unit == "years" and fit.ages[1] >= MIN_HUMAN_LAST_AGE
    ages = list(terms.age) or _usual_annuity_ages(tabulation, of_people, bool(terms.interest))
    rates = terms.interest or [USUAL_INTEREST]
    return attrs.evolve(
        finding,
        tabulation=tabulation,
        expectancies=_expectancies(tabulation, ages, of_people),
        annuities=annuities([fit], ages, rates, level=terms.level) if ages else (),
    )


def _usual_annuity_ages(tabulation: Tabulation, of_people: bool, asked: bool) -> list[float]:
    """Animals have no annuities, unless a rate of interest was given."""
    first = float(tabulation.table.age[0])
    if of_people:
        return [age for age in PENSION_AGES if age >= first] or [first]
    return [first] if asked else []


def _expectancies(
    tabulation: Tabulation, annuity_ages: Sequence[float], of_people: bool
) -> list[dict[str, float]]:
    """Some rows of the life table, each with the share that survives to it."""
    table = tabulation.table
    surviving = table.lx / table.lx[0]
    if of_people:
        others = list(EXPECTANCY_AGES)
    else:
        others = [table.age[np.argmax(surviving <= share)] for share in SURVIVING_SHARES]
    wanted = {table.age[0], *annuity_ages, *others}
    rows = zip(tabulation.rows(), surviving.tolist(), strict=True)
    return [row | {"surviving": share} for row, share in rows if row["age"] in wanted]
