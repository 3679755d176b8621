"""Life tables from data, curves and fits.

Each source gives `Rows` of q and ax: the data's own, a law's, or the one followed by the other.
They are then cut to the ages that were asked for, abridged, and worked out as a `LifeTable`.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs

from mortkit._fitting.populations import refuse_frame
from mortkit._model.age_intervals import AGE_TOLERANCE
from mortkit._model.arrays import as_column, as_number
from mortkit._model.curve import Curve
from mortkit._model.display import as_columns, as_rows
from mortkit._model.errors import Failure, MortkitError, did_you_mean, error_from, warn
from mortkit._model.fitter import Fitter
from mortkit._model.law import Law
from mortkit._model.microdata import Microdata
from mortkit._model.notes import Note
from mortkit._model.observations import Observations
from mortkit._model.result_list import ResultList, with_group
from mortkit._model.table.from_curve import curve_rows
from mortkit._model.table.life_table import LifeTable
from mortkit._model.table.reshape import TableShape, between
from mortkit._model.table.rows import Rows
from mortkit._plugins.versions import made_with
from mortkit._results.fit import Fit
from mortkit._results.fitting import fit_many
from mortkit._tables.ax_conventions import CONVENTIONS, SEXES
from mortkit._tables.from_data import rows_before, whole_table
from mortkit._tables.risks import AxChoice

Source = Observations | Curve | Fit | LifeTable
AgeRange = tuple[float | None, float | None] | None

# A law that closes a table is fitted from this many years before it takes over.
_RUN_UP = 20.0
_SUMMARY_AGES = (20, 65, 80)


class LifeTables(ResultList[LifeTable]):
    """The list that `life_tables` returns."""

    _noun = "life table"

    def to_dict(self, *, long: bool = False) -> dict[str, list[Any]]:
        """A row for each population, with its life expectancies; with `long`, for each age too."""
        if not long:
            return super().to_dict()
        return as_columns(
            with_group(table.group, row) for table in self for row in as_rows(table.to_dict())
        )

    def _row(self, item: LifeTable) -> dict[str, Any]:
        expectancies = {
            f"e{age:g}": ex
            for age, ex in zip(item.age.tolist(), item.ex.tolist(), strict=True)
            if age == item.age[0] or (age in _SUMMARY_AGES and item.age_unit == "years")
        }
        rest = {"closing": item.closing, "warnings": item.warnings, "error": item.error}
        return with_group(item.group, {**expectancies, **rest})


def life_table(
    data: Source | Microdata | Iterable[Source | Microdata],
    *,
    ages: AgeRange = None,
    radix: float | None = None,
    ax: Any = None,
    sex: str | None = None,
    law: str | Law | Curve | Fit | None = None,
    law_from: float | None = None,
    fit_ages: AgeRange = None,
    fitter: str | Fitter | None = None,
    abridge: Any = False,
) -> LifeTable:
    """The life table of one population, curve or fit; or a table cut, abridged or rescaled.

    Parameters
    ----------
    data : Observations, Microdata, Curve, Fit or LifeTable
    ages : tuple, optional
        Rows begin in (first, last), both included. All later life is one more, open, row.
    radix : float, optional
        The first lx: by default 100,000, or the data's own if they are lx or dx.
    ax : str, array or mapping, optional
        "midpoint", "andreev-kingkade", "coale-demeny", "greville" or "constant-hazard"; or years,
        one for each row of the data or as {age: years}. By default the published ax or Lx;
        failing those, midpoint for lx or dx and andreev-kingkade for rates.
    sex : {"female", "male", "total"}, optional
        For the ax of infants. By default as in the data's group.
    law : str, Law, Curve or Fit, optional
        A law to fit, or a ready curve, that gives single ages in place of the data's rates.
    law_from : float, optional
        Keep the data's rates before this age, and use the law only from it.
    fit_ages, fitter : optional
        For that fit. Its ages are by default ``ages``; with ``law_from``, from 20 years before it.
    abridge : bool or sequence of float
        True for the rows 0, 1-4, 5-9 and so on, or the ages at which rows begin.

    Returns
    -------
    LifeTable

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import dataset
    >>> round(mortkit.life_table(dataset("loua-1864")).life_expectancy(), 2)
    35.45
    """
    sources = _as_list(data)
    if len(sources) != 1:
        raise MortkitError(
            f"data holds {len(sources)} populations, and one is needed here. "
            "Select one, or use life_tables."
        )
    request = _Request(ages, radix, abridge, ax, sex, law, law_from, fit_ages, fitter)
    table = _tables(sources, request)[0]
    if table.error:
        raise error_from(table.error)
    for note in table.warnings:
        if not (isinstance(sources[0], LifeTable) and note in sources[0].warnings):
            warn(note)
    return table


def life_tables(data: Iterable[Source | Microdata], **keywords: Any) -> LifeTables:
    """A life table for each population, curve or fit.

    Parameters
    ----------
    data : iterable
        Of anything that `life_table` takes.
    **keywords
        Those of `life_table`.

    Returns
    -------
    LifeTables
        In the order of the data. One that fails stops nothing, and has the reason in ``error``.
        Nothing is warned of, so read each table's ``warnings``.
    """
    known = attrs.fields_dict(_Request)
    for name in keywords.keys() - known:
        raise MortkitError(f"life_tables has no keyword {name!r}.{did_you_mean(name, known)}")
    return LifeTables(_tables(_as_list(data), _Request(**keywords)))


def _as_list(data: Any) -> list[Any]:
    refuse_frame(data)
    several = isinstance(data, Iterable) and not isinstance(data, str | Mapping)
    return list(data) if several else [data]


def as_sources(data: Any) -> list[Source]:
    sources = [one.observations() if isinstance(one, Microdata) else one for one in _as_list(data)]
    for source in sources:
        if not isinstance(source, Source):
            raise MortkitError(
                "Mortality is given as Observations, a Curve, a Fit or a LifeTable, not "
                f"{type(source).__name__}. Build one as Observations(age=..., qx=...), call a law "
                "with its parameters, or read a file with mortkit_workbench.read."
            )
    return sources


def _as_ax(ax: Any) -> AxChoice:
    if isinstance(ax, str) and ax not in CONVENTIONS:
        raise MortkitError(
            f"ax is one of {', '.join(CONVENTIONS)}, or your own values; not {ax!r}."
            + did_you_mean(ax, CONVENTIONS)
        )
    if isinstance(ax, Mapping):
        ages, years = as_column(list(ax), "ax"), as_column(list(ax.values()), "ax")
        return dict(zip(ages.tolist(), years.tolist(), strict=True))
    return ax if ax is None or isinstance(ax, str) else as_column(ax, "ax")


@attrs.frozen(eq=False)
class _Request(TableShape):
    ax: AxChoice = attrs.field(default=None, converter=_as_ax)
    sex: str | None = None
    law: str | Law | Curve | Fit | None = None
    law_from: float | None = None
    fit_ages: AgeRange = None
    fitter: str | Fitter | None = None

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.sex is not None and self.sex not in SEXES:
            raise MortkitError(f"sex is one of {', '.join(SEXES)}; not {self.sex!r}.")
        if self.law_from is not None:
            as_number(self.law_from, "law_from", "85")
            if self.law is None:
                raise MortkitError("law_from is the age from which a law is used. Give law too.")
        if not self.fits_a_law and (self.fit_ages is not None or self.fitter is not None):
            raise MortkitError("fit_ages and fitter are for fitting a law. Name one with law.")
        if self.ax is not None and self.law is not None and self.law_from is None:
            raise MortkitError("A law gives its own ax. Drop ax, or keep data with law_from.")

    @property
    def fits_a_law(self) -> bool:
        return self.law is not None and not isinstance(self.law, Curve | Fit)


def _tables(given: list[Any], request: _Request) -> list[LifeTable]:
    sources = as_sources(given)
    if request.law is not None or request.ax is not None:
        for source in sources:
            if not isinstance(source, Observations):
                raise MortkitError(
                    f"law and ax apply to Observations, and a {type(source).__name__} has its "
                    "own. Drop them, or give the data."
                )
    tables = []
    for origin, source, law in zip(given, sources, _laws(sources, request), strict=True):
        group = {} if isinstance(source, Curve) else source.group
        try:
            table = request.table(_rows(source, law, request), group)
            tables.append(attrs.evolve(table, made_with=made_with(origin, law or ())))
        except MortkitError as error:
            tables.append(
                LifeTable(group=dict(group), error=Failure(error), warnings=(error.note,))
            )
    return tables


def _laws(sources: list[Any], request: _Request) -> list[Curve | Fit | None]:
    law = request.law
    if law is None or isinstance(law, Curve | Fit):
        return [law] * len(sources)
    ages = request.fit_ages
    if ages is None:
        ages = request.ages
        if request.law_from is not None:
            in_years = all(source.age_unit == "years" for source in sources)
            ages = request.law_from - (_RUN_UP if in_years else request.law_from / 2), None
    return list(fit_many(law, sources, ages=ages, fitter=request.fitter))


def _rows(source: Source, law: Curve | Fit | None, request: _Request) -> Rows:
    first, last = request.ages
    if isinstance(source, LifeTable):
        if source.error:
            raise MortkitError(source.error)
        return between(Rows.of(source), last, first)
    if not isinstance(source, Observations):
        return _law_rows(source, first, last)
    if isinstance(law, Curve) and law.age_unit != source.age_unit:
        raise MortkitError(
            f"The data are in {source.age_unit} and the curve in {law.age_unit}. Fit a law to them."
        )
    if law is None:
        return whole_table(source, request.ages, request.ax, request.sex)
    start, takeover = source.age[source._rows_within(request.ages)][0], request.law_from
    if takeover is None or takeover <= start + AGE_TOLERANCE:
        # Only ages that were asked for take the law below those that it was fitted to.
        return _law_rows(law, first if takeover is None else start, last)
    observed = rows_before(source, request.ages, takeover, request.ax, request.sex)
    step = max(float(observed.width[-1]), 1.0) if takeover > 5 else 1.0
    fitted = _law_rows(law, takeover, max(last, takeover), step)
    name = law.law.label
    if isinstance(law, Fit):
        name += f", fitted to ages {law.ages[0]:g}-{law.ages[1]:g}"
    closing = f"From age {takeover:g} the rates are those of {name}. {fitted.closing}"
    return observed.then(attrs.evolve(fitted, closing=closing))


def _law_rows(law: Curve | Fit, first: float, last: float, step: float = 1.0) -> Rows:
    curve = law.curve if isinstance(law, Fit) else law
    rows = curve_rows(curve, first, last, step)
    if isinstance(law, Fit):
        notes = tuple(Note.of(note).after(f"Fit of {law.law.label}: ") for note in law.warnings)
        rows = attrs.evolve(
            rows, warnings=notes + rows.warnings, deaths_left_out=law.deaths_left_out
        )
    return rows
