"""Fitting a law with covariates, to individual lives or to the counts of several populations."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import (
    Advice,
    Array,
    ConvergenceWarning,
    DataWarning,
    Fit,
    Law,
    Maximum,
    MortkitError,
    Note,
    Observations,
)
from mortkit_records._columns import labels, unknown
from mortkit_records._counts import CountsLikelihood
from mortkit_records._design import Design, WithCovariates
from mortkit_records._effects import Effects, RatioTest
from mortkit_records._likelihood import LivesLikelihood
from mortkit_records._records import Records
from mortkit_records._terms import HAZARD, Covariate, Term, design, term

_OVERDISPERSED = 1.5
# An effect this large, for a level or a standard deviation, is on its way to infinity.
_BOUNDLESS = 8


@attrs.frozen(eq=False)
class _Data:
    # A fit to the table by age, for the law as adapted to it and for a start.
    first_fit: Fit
    columns: dict[str, Array]
    likelihood: Callable[[Design], WithCovariates]
    fitted_ages: tuple[float, float]
    group: Mapping[str, Any]
    notes: list[str]


def effects(
    law: str | Law,
    data: Records | Iterable[Observations],
    hazard: str | Sequence[str] = (),
    *,
    parameters: Mapping[str, str | Sequence[str]] | None = None,
    reference: Mapping[str, Any] | None = None,
    categorical: str | Sequence[str] = (),
    ages: tuple[float | None, float | None] | None = None,
    scale_errors: bool = False,
    level: float = 0.95,
    **constraints: Any,
) -> Effects:
    """Fit a law whose hazard or parameters depend on covariates.

    Parameters
    ----------
    law : str or Law
    data : Records, or several Observations with counts
        The covariates of `Observations` are the keys of their groups. Records with dates also have
        "year", the calendar year, which changes as each life goes on, as does "duration", the
        policy year. With records, "log_pension" is the natural logarithm of "pension", and so for
        any number.
    hazard : str or sequence of str
        Covariates that multiply the hazard by e^(βz).
    parameters : mapping, optional
        For a parameter, the covariates that move it, as ``{"b": "sex"}``. One that is searched by
        its logarithm is multiplied by e^(βz), and any other gains βz.
    reference : mapping, optional
        The level or value at which a covariate has no effect. By default it is "male", or the first
        level; for a number it is 0 if that is within its range, and else the median.
    categorical : str or sequence of str
        Numbers that are to have an effect for each value, and not a trend.
    ages : (first, last), optional
    scale_errors : bool
        For counts: allow for their dispersion in the errors and tests, where it exceeds 1.
    level : float, default 0.95
        Of the confidence intervals.
    **constraints
        `start`, `fixed`, `free` and `bounds`, as for `mortkit.fit`.

    Returns
    -------
    Effects

    Examples
    --------
    >>> from mortkit_records import Records
    >>> lives = Records(0, [1, 3, 2, 6], covariates={"class": ["a", "a", "b", "b"]})
    >>> found = effects("exponential", lives, "class")
    >>> round(found.to_dict()["ratio"][0], 3)
    0.5
    """
    for key in constraints.keys() - {"start", "fixed", "free", "bounds"}:
        raise MortkitError(f"effects has no argument {key!r}.")
    if not 0 < level < 1:
        raise MortkitError(f"level lies between 0 and 1, as 0.95 does; not {level}.")
    acting = [
        (on, name)
        for on, names in {HAZARD: hazard, **(parameters or {})}.items()
        for name in _names(names)
    ]
    keys = list(dict.fromkeys(name for _, name in acting))
    if not keys:
        raise MortkitError("Name a covariate that acts on the hazard or on a parameter.")
    for name in {*(reference or {}), *_names(categorical)} - set(keys):
        raise MortkitError(f"{name} is not among the covariates, which are {', '.join(keys)}.")
    members = [data] if isinstance(data, Records | Observations) else list(data)
    if len(members) == 1 and isinstance(members[0], Records):
        given = _of_lives(law, members[0], keys, ages, constraints)
    elif members and all(isinstance(member, Observations) for member in members):
        given = _of_counts(law, members, keys, ages, constraints)
    else:
        raise MortkitError(
            "data is one set of Records, or the Observations of several populations."
        )
    law, chosen = given.first_fit.law, reference or {}
    covariates = {
        name: Covariate.of(name, column, chosen.get(name), name in _names(categorical))
        for name, column in given.columns.items()
    }
    terms = [term(covariates[name], on, law) for on, name in dict.fromkeys(acting)]
    constraints.pop("start", None)
    return _estimated(given, terms, scale_errors, level, constraints)


def _estimated(
    given: _Data,
    terms: list[Term],
    scale_errors: bool,
    level: float,
    constraints: Mapping[str, Any],
) -> Effects:
    law = given.first_fit.law

    def best(kept: list[Term], start: Mapping[str, float]) -> tuple[WithCovariates, Maximum]:
        likelihood = given.likelihood(design(kept, given.columns))
        return likelihood, mortkit.maximise(law, likelihood, start=start, **constraints)

    _, null = best([], given.first_fit.parameters)
    likelihood, full = best(terms, null.parameters)
    simpler = [null]
    if len(terms) > 1:
        simpler = [best([t for t in terms if t != one], null.parameters)[1] for one in terms]
    estimated = _rank(full)
    notes, dispersion = [*given.notes, *likelihood.notes], 1.0
    if isinstance(likelihood, CountsLikelihood) and likelihood.cells > estimated:
        found = likelihood.dispersion(full.increments, full.own, estimated)
        dispersion = max(found, 1.0) if scale_errors else 1.0
        if dispersion > 1:
            template = "Errors and tests are scaled for a dispersion of {dispersion:.3g}."
            notes.append(Note("errors-scaled", template, dispersion=found))
        elif found > _OVERDISPERSED:
            template = (
                "The deaths scatter {dispersion:.3g} times as much as chance allows, so errors "
                "and p-values are too small. Give {advice}."
            )
            advice = Advice(scale_errors=True)
            notes.append(
                Note("overdispersed", template, DataWarning, dispersion=found, advice=advice)
            )
    searched = {f"effect of {name}": (name, t.covariate.spread) for t in terms for name in t.names}
    shown = [searched.get(name, (name, 1.0)) for name in full.parameters]
    names, unit = [name for name, _ in shown], np.array([spread for _, spread in shown])
    values = dict(zip(names, (np.array([*full.parameters.values()]) / unit).tolist(), strict=True))
    errors = np.array([*full.standard_errors.values()]) / unit * math.sqrt(dispersion)
    tests = {
        f"{t.covariate.name} on {t.on}": _test(full, other, dispersion)
        for t, other in zip(terms, simpler, strict=True)
    }
    converged = all(each.converged for each in (full, null, *simpler))
    return Effects(
        law=law,
        parameters={name: values[name] for name in law.parameters},
        effects={name: values[name] for name, _ in searched.values()},
        standard_errors=dict(zip(names, errors.tolist(), strict=True)),
        covariance=full.covariance / unit / unit[:, None] * dispersion,
        log_likelihood=full.log_likelihood,
        aic=2 * (given.first_fit.constants + len(searched) - full.log_likelihood),
        test=_test(full, null, dispersion),
        tests=tests,
        deaths=float(likelihood.deaths),
        fitted_ages=given.fitted_ages,
        converged=converged,
        group=given.group,
        age_unit=likelihood.age_unit,
        warnings=(*_about(full, names, len(law.parameters), converged), *notes),
        level=level,
        made_with=mortkit.made_with(law, Effects, given.first_fit),
        terms=tuple(terms),
    )


def _rank(best: Maximum) -> int:
    """How many parameters the data fix, counting those that they put on a bound."""
    return int((best.covariance.diagonal() > 0).sum() + (best.on_lower | best.on_upper).sum())


def _test(full: Maximum, simpler: Maximum, dispersion: float) -> RatioTest:
    from scipy.special import chdtrc

    freedom = max(_rank(full) - _rank(simpler), 0)
    statistic = max(2 * (full.log_likelihood - simpler.log_likelihood), 0.0) / dispersion
    if full.naive_covariance is not None and freedom:
        # By amounts the ratio is no χ² until divided by its mean design effect (Rao and Scott).
        tested = [i for i, name in enumerate(full.parameters) if name not in simpler.parameters]
        block = np.ix_(tested, tested)
        ratios = np.linalg.pinv(full.naive_covariance[block]) @ full.covariance[block]
        statistic /= np.trace(ratios) / freedom
    return RatioTest(
        float(statistic), freedom, float(chdtrc(freedom, statistic)) if freedom else math.nan
    )


def _about(best: Maximum, names: list[str], of_law: int, converged: bool) -> Iterator[Note]:
    if not converged:
        template = "A search did not converge, so the tests may be wrong. Try a smaller law."
        yield Note("not-converged", template, ConvergenceWarning)
    large = np.abs([*best.parameters.values()]) > _BOUNDLESS
    large &= (np.arange(large.size) >= of_law) & (np.diagonal(best.covariance) > _BOUNDLESS**2)
    for code, flags, remark in (
        ("on-bound", best.on_lower | best.on_upper, "On a bound, so without standard errors"),
        (
            "not-identified",
            best.unidentified,
            "Not identified by these data, so without standard errors",
        ),
        ("effect-unbounded", large, "Without bound, as for a level with no deaths"),
    ):
        if flags.any():
            named = ", ".join(np.array(names)[flags])
            yield Note(code, remark + ": {parameters}.", ConvergenceWarning, parameters=named)


def _names(given: str | Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _of_lives(
    law: str | Law, lives: Records, keys: list[str], ages: Any, constraints: Mapping[str, Any]
) -> _Data:
    fit = mortkit.fit(law, lives.observations(), ages=ages, **constraints)
    first, end = span = fit.curve.fitted_ages or (0, math.inf)
    logged = [key for key in keys if key not in lives.covariates and key.startswith("log_")]
    spells = lives._having([key.removeprefix("log_") if key in logged else key for key in keys])
    logs = {key: _logarithm(key, spells.covariates[key.removeprefix("log_")]) for key in logged}
    spells = attrs.evolve(spells, covariates={**spells.covariates, **logs})
    notes: list[str] = [*spells.notes_on_cut(first, end)]
    if spells.amount is not None:
        template = "Weighted by amount, with sandwich standard errors and tests to match."
        notes.append(Note("by-amount", template))
    if ages is not None:
        spells = spells.between(first, end)
    for key in keys:
        if (missing := unknown(spells.covariates[key])).any():
            lost = spells.take(missing)
            counts: dict[str, Any] = {"rows": np.unique(lost.row).size, "deaths": lost.deaths}
            template = "{rows:,} rows with no {key} are left out, with {deaths:,g} deaths."
            notes.append(Note("covariate-missing", template, DataWarning, key=key, **counts))
            spells = spells.take(~missing)
        if not spells.died.any():
            raise MortkitError(f"No death has a value of {key}.")
    columns = {key: spells.covariates[key] for key in keys}
    return _Data(
        fit, columns, lambda d: LivesLikelihood(spells, lives.age_unit, d), span, lives.group, notes
    )


def _logarithm(key: str, column: Array) -> Array:
    if column.dtype.kind == "U":
        raise MortkitError(f"{key} needs a column of numbers.")
    return np.log(np.where(column > 0, column, np.nan))


def _of_counts(
    law: str | Law, tables: list[Any], keys: list[str], ages: Any, constraints: Mapping[str, Any]
) -> _Data:
    for key in keys:
        if not all(key in table.group for table in tables):
            known = ", ".join(dict.fromkeys(k for table in tables for k in table.group)) or "none"
            raise MortkitError(f"Not every population's group has {key!r}. Their keys: {known}.")
    if len({table.age_unit for table in tables}) > 1:
        raise MortkitError("The populations have different units of age. Put them in one.")
    for key in tables[0].group:
        values = {str(table.group.get(key)) for table in tables}
        if "total" in values and len(values) > 1:
            template = (
                "{key}=total holds the same deaths as the other populations. Select those others, "
                "as with {advice}."
            )
            advice = Advice(where={key: ",".join(sorted(values - {"total"})[:3])})
            raise MortkitError(Note("total-among-parts", template, key=key, advice=advice))
    first, last = ages or (None, None)
    limits = (-math.inf if first is None else first, math.inf if last is None else last)
    plain = CountsLikelihood(tables, limits, Design())
    # This fit is only a start, and the search that follows reports on its own convergence.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fit = mortkit.fit(law, tables[plain.largest], ages=ages, **constraints)
    columns = {key: labels([t.group[key] for t in tables], key, len(tables)) for key in keys}
    shared = {k: v for k, v in tables[0].group.items() if all(t.group.get(k) == v for t in tables)}
    template = "The populations differ in {key} too, which is given no effect."
    notes: list[str] = [
        Note("key-without-effect", template, DataWarning, key=key)
        for key in tables[0].group
        if key not in shared and key not in keys
    ]
    notes += dict.fromkeys(note for table in tables for note in table.adjustments)
    span = float(plain.edges[0]), float(plain.edges[-1])
    return _Data(fit, columns, lambda d: CountsLikelihood(tables, limits, d), span, shared, notes)
