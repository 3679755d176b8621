"""Period life tables by the Human Mortality Database's methods protocol, version 6.

Rates are the data's own up to an age from 80 to 95, where deaths run thin. From there to 110+ they
are those of Kannisto's law, fitted to each sex at ages 80 and over.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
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
    LifeTable,
    MortkitError,
    Note,
    Observations,
)

# Ages in years, from the protocol.
_FIRST_FITTED = 80
_LATEST_TAKEOVER = 95
_OPEN_AGE = 110
_OLD_AGES = np.arange(_FIRST_FITTED, _OPEN_AGE + 1.0)
# Fitted rates take over at the first age where either sex has no more deaths than this.
_FEW_DEATHS = 100
# A fit is worth a warning if it rests on fewer deaths than this,
_THIN_FIT = 50
# or on none past this age.
_SHORT_FIT = 95
_SEXES = ("female", "male")


def hmd_life_tables(
    populations: Observations | Iterable[Observations],
    *,
    among: Iterable[Observations] = (),
    ages: tuple[float | None, float | None] | None = None,
    radix: float | None = None,
    abridge: Any = False,
) -> mortkit.LifeTables:
    """A table to 110+ for each population, from deaths and exposures by single ages.

    The protocol looks at both sexes. They are sought in `populations` and in `among`, as the
    groups that differ only by sex; a table made without them says so in its `warnings`.

    Parameters
    ----------
    populations : Observations, or several
    among : iterable of Observations
    ages, radix, abridge
        As for `mortkit.life_table`.

    Returns
    -------
    LifeTables
        A population that fails stops nothing: its table has the reason in `error`.
    """
    wanted = _as_list(populations)
    families = _families(_as_list(among)) | _families(wanted)
    couples = [_couple(data, families) for data in wanted]
    needed = {id(data): data for data in [*wanted, *(d for pair in couples for d in pair)]}
    fits = dict(zip(needed, _fit_old_ages(list(needed.values())), strict=True))
    # An empty batch checks the keywords, whose faults are no one population's.
    mortkit.life_tables([], ages=ages, radix=radix, abridge=abridge)
    first = None if ages is None else ages[0]
    made: dict[int, LifeTable] = {}
    # The sexes come first, since the table for both takes its infants' ax from theirs.
    for data, couple in sorted(
        zip(wanted, couples, strict=True), key=lambda p: _sex(p[0]) == "total"
    ):
        try:
            made[id(data)] = _table(fits[id(data)], [fits[id(d)] for d in couple], first, made)
        except MortkitError as error:
            made[id(data)] = LifeTable(group=data.group, error=error.note, warnings=(error.note,))
    tables = mortkit.LifeTables(made[id(data)] for data in wanted)
    if ages is None and radix is None and abridge is False:
        return tables
    return mortkit.life_tables(tables, ages=ages, radix=radix, abridge=abridge)


def _as_list(given: Any) -> list[Observations]:
    members = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for member in members:
        if not isinstance(member, Observations):
            raise MortkitError(
                f"The HMD protocol takes Observations, not {type(member).__name__}. "
                "Read deaths and exposures with mortkit_workbench.read."
            )
    return members


def _sex(data: Observations) -> str:
    return str(data.group.get("sex", "")).lower()


def _key(data: Observations, sex: str) -> frozenset[tuple[str, str]]:
    return frozenset((key, str(value)) for key, value in {**data.group, "sex": sex}.items())


def _families(populations: Sequence[Observations]) -> dict[Any, Observations]:
    """Each population by its group, unless different ones share that group."""
    found = defaultdict(list)
    for data in populations:
        found[_key(data, _sex(data))].append(data)
    return {
        key: first
        for key, (first, *others) in found.items()
        if all(other is first or other == first for other in others)
    }


def _couple(data: Observations, families: Mapping[Any, Observations]) -> list[Observations]:
    """The females and the males that go with this population, or nobody."""
    if _sex(data) not in (*_SEXES, "total"):
        return []
    pair = [data if sex == _sex(data) else families.get(_key(data, sex)) for sex in _SEXES]
    usable = [member for member in pair if member is not None and not _unfit_for_use(member)]
    return usable if len(usable) == 2 else []


def _unfit_for_use(data: Observations) -> Note | None:
    single = (data.age % 1 == 0) & ((data.width == 1) | (data.width == np.inf))
    if data.exposure is None:
        need = "deaths with exposure in person-years"
    elif data.age_unit != "years":
        need = f"people's ages in years, not {data.age_unit}"
    elif not single.all():
        need = f"single years of age, and the row at age {data.age[np.argmin(single)]:g} is not one"
    elif not (data.exposure[(data.age >= _FIRST_FITTED) & (data.width == 1)] > 0).any():
        need = f"data at ages {_FIRST_FITTED} and over"
    else:
        return None
    return Note(
        "unfit-for-hmd",
        "The HMD protocol needs {need}. In its place, close the table with a law ({advice}).",
        need=need,
        advice=Advice(law="kannisto", law_from=float(data.age[-1])),
    )


def _old_counts(data: Observations) -> Observations:
    """Ages 80 to 110, the last of which stands for 110+. An earlier open row is left out."""
    counts = np.array([data.deaths, data.exposure])
    used = (data.age >= _FIRST_FITTED) & ((data.width == 1) | (data.age >= _OPEN_AGE))
    used &= np.isfinite(counts).all(axis=0)
    rows = (np.minimum(data.age[used], _OPEN_AGE) - _FIRST_FITTED).astype(int)
    deaths, exposure = (np.bincount(rows, column[used], _OLD_AGES.size) for column in counts)
    return Observations(_OLD_AGES, deaths=deaths, exposure=exposure)


@attrs.frozen
class _OldAges:
    """A population with its fit and fitted rates at ages 80 to 110+, or the reason for none."""

    data: Observations
    fit: Fit | None = None
    rates: Array | None = None
    error: str | None = None


def _fit_old_ages(populations: Sequence[Observations]) -> list[_OldAges]:
    kannisto = mortkit.law("kannisto")

    def rate(x: Array, **values: Any) -> Any:
        assert kannisto.hazard is not None
        return kannisto.hazard(x + 0.5, **values)

    # The protocol's rate is the hazard at mid-year, where a fit takes the mean over the year.
    # They are one and the same under a law of annual q.
    at_mid_year = Law(
        name=kannisto.name,
        parameters=kannisto.parameters,
        q=lambda x, **values: -np.expm1(-rate(x, **values)),
        start=kannisto.start,
    )
    faults = [_unfit_for_use(data) for data in populations]
    counts = [_old_counts(d) for d, fault in zip(populations, faults, strict=True) if not fault]
    fits, results = iter(mortkit.fit_many(at_mid_year, counts)), []
    for data, fault in zip(populations, faults, strict=True):
        fit = None if fault else next(fits)
        if fit is not None and not fit.converged:
            cause = fit.error or "It did not converge."
            context = f"Kannisto's law could not be fitted to ages {_FIRST_FITTED} and over. "
            fault = Note.of(cause).after(context)
        rates = None if fit is None or fault else rate(_OLD_AGES, **fit.parameters)
        results.append(_OldAges(data, fit, rates, fault))
    return results


def _table(
    own: _OldAges, couple: Sequence[_OldAges], first: float | None, made: Mapping[int, LifeTable]
) -> LifeTable:
    if own.fit is None or own.rates is None:
        raise MortkitError(own.error)
    data, (takeover, notes) = own.data, _takeover(own, couple)
    rates, infant_ax, source = own.rates, None, "fitted to ages 80 and over"
    if _sex(data) == "total" and couple:
        infant_ax = _infant_ax([sex.data for sex in couple], made)
        if (blend := _blended_rates(couple)) is None:
            template = "The sexes could not be fitted apart, so the total is fitted as one."
            notes.append(Note("hmd-total-fitted-alone", template, ConvergenceWarning))
        else:
            rates, source = blend, "fitted to each sex at ages 80 and over"
    fitted = [own] if rates is own.rates else couple
    notes += [note for old in fitted if old.fit for note in _doubts(old.fit)]
    spliced = _spliced(data, takeover, rates)
    (table,) = mortkit.life_tables([spliced], ages=(first, None), ax=infant_ax)
    if table.error:
        return table
    assert table.at_risk is not None
    return attrs.evolve(
        table,
        at_risk=np.where(table.age < takeover, table.at_risk, np.nan),
        ax_convention="andreev-kingkade" if table.age[0] == 0 else "midpoint",
        closing=f"HMD protocol: from age {takeover:g} the rates are those of kannisto, {source}.",
        made_with=mortkit.made_with("mortkit-workbench", mortkit.law("kannisto"), data),
        warnings=(*table.warnings, *notes),
    )


def _takeover(own: _OldAges, couple: Sequence[_OldAges]) -> tuple[float, list[str]]:
    # Where the sexes are not known apart, each is taken to have half of the deaths.
    most = _FEW_DEATHS * (2 if _sex(own.data) == "total" and not couple else 1)
    deaths = np.array([old.fit.data.deaths for old in couple or [own] if old.fit])
    age = float(_OLD_AGES[(deaths <= most).any(axis=0) | (_OLD_AGES == _LATEST_TAKEOVER)][0])
    if couple:
        return age, []
    note = Note(
        "hmd-lacks-a-sex",
        "The HMD protocol looks at the deaths of females and of males, and these data do not have "
        "both. Fitted rates begin where this population's own deaths fall to {deaths}, or by age "
        "{age}, so the oldest ages may differ a little from the HMD's.",
        DataWarning,
        deaths=most,
        age=_LATEST_TAKEOVER,
    )
    return age, [note]


def _doubts(fit: Fit) -> list[str]:
    doubts: list[str] = []
    deaths = float(np.sum(np.asarray(fit.data.deaths)))
    if np.isnan(list(fit.standard_errors.values())).any():
        doubts.append(Note.of(fit.warnings[0]).after("The fit of kannisto is in doubt: "))
    if deaths < _THIN_FIT or fit.ages[1] < _SHORT_FIT:
        note = Note(
            "hmd-thin-fit",
            "The fitted rates up to {end}+ rest on only {deaths:.0f} deaths, at ages "
            "{first:g}-{last:g}.",
            DataWarning,
            end=_OPEN_AGE,
            deaths=deaths,
            first=fit.ages[0],
            last=fit.ages[1],
        )
        doubts.append(note)
    return doubts


def _blended_rates(couple: Sequence[_OldAges]) -> Array | None:
    """The sexes' fitted rates, weighted by their exposures. The logit of the female share is
    smoothed as a quadratic in age, since the oldest ages may have no exposure at all."""
    female, male = couple
    if not (female.fit and male.fit) or female.rates is None or male.rates is None:
        return None
    women, men = np.array([female.fit.data.exposure, male.fit.data.exposure])
    both, years = (women > 0) & (men > 0), _OLD_AGES - _FIRST_FITTED
    if both.sum() < 3:
        return None
    # Squared errors are weighted by the exposure, which gives the HMD's published tables.
    line = np.polyfit(years[both], np.log(women[both] / men[both]), 2, w=(women + men)[both] ** 0.5)
    share = (1 + np.tanh(np.polyval(line, years) / 2)) / 2
    return np.asarray(share * female.rates + (1 - share) * male.rates)


def _infant_ax(
    couple: Sequence[Observations], made: Mapping[int, LifeTable]
) -> dict[float, float] | None:
    """The mean of the sexes' a0, weighted by their infant deaths."""
    if any(data.age[0] != 0 for data in couple):
        return None
    deaths, exposure = np.array([np.array([d.deaths, d.exposure])[:, 0] for d in couple]).T
    if not (deaths.sum() > 0 and (exposure > 0).all()):
        return None
    tables = [made.get(id(data), None) for data in couple]
    if not all(table and table.age[0] == 0 for table in tables):
        tables = [
            *mortkit.life_tables(
                Observations([0, 1], mx=[rate, 1], width=[1, np.inf], group={"sex": sex})
                for sex, rate in zip(_SEXES, deaths / exposure, strict=True)
            )
        ]
    return {0: float(np.average([table.ax[0] for table in tables if table], weights=deaths))}


def _spliced(data: Observations, takeover: float, rates: Array) -> Observations:
    """The data's counts, then nominal ones that have the fitted rates."""
    assert data.deaths is not None
    assert data.exposure is not None
    young, old = data.age < takeover, max(takeover, data.age[0]) <= _OLD_AGES
    age = np.append(data.age[young], _OLD_AGES[old])
    return Observations(
        age,
        deaths=np.append(data.deaths[young], np.full(old.sum(), _FEW_DEATHS)),
        exposure=np.append(data.exposure[young], _FEW_DEATHS / rates[old]),
        width=np.where(age < _OPEN_AGE, 1, np.inf),
        group=data.group,
        deaths_left_out=data.deaths_left_out,
        adjustments=data.adjustments,
    )
