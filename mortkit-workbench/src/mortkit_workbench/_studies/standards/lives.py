"""The mortality that one life is valued on: a source, its cohort, and the adjustments to it.

A source is a table, a curve, a fit, data, a series of tables by calendar year, or a forecast.
`Basis` holds what the user asked for, and turns sources into a `Life` each.
"""

import functools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs

import mortkit
from mortkit import Advice, Curve, Fit, LifeTable, Microdata, MortkitError, Note, Observations
from mortkit_workbench._reading.improvement import ImprovementRates
from mortkit_workbench._studies.quiet import quietly
from mortkit_workbench._studies.standards.adjustments import adjust, year_of_birth
from mortkit_workbench._studies.standards.cohorts import of_cohort
from mortkit_workbench._studies.standards.improvement import as_scales, scale_for
from mortkit_workbench._studies.standards.matching import group_of
from mortkit_workbench._studies.standards.projection import Futures, Projection

Mortality = Curve | Fit | LifeTable
_SOURCES = (Curve, Fit, LifeTable, Observations, Microdata)


def as_list(given: Any) -> list[Any]:
    """One source or several, as a list."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several and not _is_source(given) else [given]


def checked_sources(given: Any) -> list[Any]:
    sources = as_list(given)
    for source in sources:
        if not _is_source(source):
            template = (
                "Mortality is given as data, a life table, a curve, a fit or a forecast, not as "
                "{kind}. Open a file with mortkit_workbench.read or load."
            )
            raise MortkitError(Note("not-mortality", template, kind=type(source).__name__))
    return sources


def _is_source(thing: Any) -> bool:
    return isinstance(thing, (*_SOURCES, Projection))


def is_forecast(source: Any) -> bool:
    return not isinstance(source, _SOURCES) and isinstance(source, Projection)


def check_level(level: Any) -> None:
    if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
        raise MortkitError(f"level lies between 0 and 1, such as 0.95; not {level!r}.")


@attrs.frozen(eq=False, slots=False)
class Life:
    """`source` as it is adjusted. `keywords` are for `adjust`, and empty for no adjustment."""

    source: Mortality
    keywords: Mapping[str, Any]
    # What the source was made from, if that is more than a table holds: records, or a forecast.
    origin: Any = None
    # The year or the cohort that was taken from a forecast.
    when: Mapping[str, int] = attrs.field(factory=dict)

    @functools.cached_property
    def mortality(self) -> Mortality:
        if not isinstance(self.source, Curve) and self.source.error:
            raise MortkitError(self.source.error)
        return adjust(self.source, **self.keywords) if self.keywords else self.source

    @functools.cached_property
    def futures(self) -> Futures:
        assert isinstance(self.source, LifeTable)
        assert isinstance(self.mortality, LifeTable)
        return Futures.of(self.source, self.origin.paths(**self.when), self.mortality)

    @property
    def group(self) -> dict[str, Any]:
        return group_of(self.source)

    @property
    def law(self) -> str | None:
        return None if isinstance(self.source, LifeTable) else self.source.law.label

    @property
    def is_graduation(self) -> bool:
        return isinstance(self.source, Fit) and bool(self.source.reason)

    @property
    def doubts(self) -> list[str]:
        """The source's own warnings, and those that came of following its cohort."""
        own = () if isinstance(self.source, Curve) else self.source.warnings
        said = facts_of(self.source)["adjustments"]
        return [*own, *(note for note in said if Note.of(note).code == "cohort-beyond-data")]

    def facts(self) -> dict[str, Any]:
        """What every result that rests on this life says of it."""
        left_out = facts_of(self.source)["deaths_left_out"]
        return facts_of(self.mortality) | {"deaths_left_out": left_out}

    def adjusted(self, curve: Curve) -> Curve:
        """For the curves near a fit's own, which give its intervals."""
        return adjust(curve, **self.keywords) if self.keywords else curve


def facts_of(mortality: Mortality) -> dict[str, Any]:
    own = mortality.data if isinstance(mortality, Fit) else mortality
    return {
        "age_unit": own.age_unit,
        "deaths_left_out": {} if isinstance(mortality, Curve) else dict(mortality.deaths_left_out),
        "adjustments": list(own.adjustments),
    }


def tables_at(
    make: Callable[[Any], list[LifeTable]], rows: Any, past_rows: bool
) -> list[LifeTable]:
    """The tables that `make` gives for the ages `rows`. With `past_rows`, the ages after the last
    row are needed one by one too, so each table that can go on to the end does."""
    tables = make(rows)
    if not (past_rows and rows and rows[1] is not None):
        return tables
    whole = make((rows[0], None))
    return [short if long.error else long for short, long in zip(tables, whole, strict=True)]


def cohorts_of(cohort: int, ages: Sequence[float]) -> list[int]:
    """Each life's year of birth. They are valued on one day, and `cohort` is that of the first."""
    return [cohort + math.floor(ages[0]) - math.floor(age) for age in ages]


def check_one_year(sources: Sequence[Any]) -> None:
    if len({group_of(one).get("year") for one in sources}) > 1:
        latest = max((group_of(one).get("year", "") for one in sources), key=str)
        note = Note(
            "improvement-of-several-years",
            "An improvement projects one year's table, and the data have several. Choose one, as "
            "with {advice}, or leave the improvement out to follow the cohort through them.",
            advice=Advice(where={"year": latest}),
        )
        raise MortkitError(note)


@attrs.frozen(eq=False)
class Basis:
    """The adjustments that were asked for, and the calendar time that the lives are placed in."""

    multiple: float | None
    scales: Sequence[ImprovementRates]
    # Whether two scales were given one by one, so that each may be for one of two lives.
    two_scales: bool
    base_year: int | None
    year: int | None
    cohort: int | None
    # The table of each set of data is made once, however many lives and ages rest on it.
    _tables: dict[int, tuple[Any, LifeTable]] = attrs.field(factory=dict, init=False)

    @classmethod
    def of(
        cls,
        multiple: float | None,
        improvement: Any,
        sign: str | None,
        base_year: int | None,
        year: int | None,
        cohort: int | None,
    ) -> "Basis":
        given = [] if improvement is None else improvement
        scales = as_scales(given, sign)
        two_scales = isinstance(given, list | tuple) and len(given) == len(scales) == 2
        for name, value in {"base_year": base_year, "improvement_sign": sign}.items():
            if value is not None and not scales:
                raise MortkitError(_needs_improvement(name, ""))
        return cls(multiple, scales, two_scales, base_year, year, cohort)

    def lives(
        self,
        sources: Sequence[Any],
        ages: Sequence[float | None],
        place: int = 0,
        rows: Any = None,
        *,
        past_rows: bool = False,
    ) -> list[Life]:
        """A life for each population. `ages` are a household's, and this is its life at `place`.

        With no age, a life begins where its table does. `rows` are the ages of a table from data,
        and `past_rows` keeps the later ages apart, as an adjustment of each of them does too.
        """
        age, born = ages[place], self.cohort
        if born is not None and len(ages) > 1:
            born = cohorts_of(born, [age or 0 for age in ages])[place]
        if any(map(is_forecast, sources)):
            return [self._from_forecast(one, age, born) for one in sources]
        if self.year is not None and not self.scales:
            note = _needs_improvement("year", ", or with a forecast")
            if len({group_of(one).get("year") for one in sources}) > 1:
                template = "{note} To follow a life through the years of these data, give {advice}."
                advice = Advice(cohort=self.year - math.floor(ages[0] or 0))
                note = Note(note.code, template, note=note, advice=advice)
            raise MortkitError(note)
        if born is not None and self.scales:
            check_one_year(sources)
        elif born is not None:
            with quietly():  # the result repeats the warning
                sources = of_cohort(sources, born)
        lives, past_rows = [], past_rows or self.multiple is not None or bool(self.scales)
        for given in sources:
            source = given if isinstance(given, Mortality) else self._table(given, rows, past_rows)
            keywords = self._multiple() | self._improvement(source, ages, place, born)
            lives.append(Life(source, keywords, given if isinstance(given, Microdata) else None))
        return lives

    def _table(self, data: Any, rows: Any, past_rows: bool) -> LifeTable:
        if id(data) not in self._tables:
            (table,) = tables_at(
                lambda ages: mortkit.life_tables([data], ages=ages), rows, past_rows
            )
            self._tables[id(data)] = data, table
        return self._tables[id(data)][1]

    def _multiple(self) -> dict[str, Any]:
        return {} if self.multiple is None else {"multiple": self.multiple}

    def _improvement(
        self, source: Mortality, ages: Sequence[float | None], place: int, born: int | None
    ) -> dict[str, Any]:
        if not self.scales:
            return {}
        group = group_of(source)
        one_each = self.two_scales and len(ages) == 2 and "sex" not in group
        year = group.get("year")
        return {
            "improvement": self.scales[place] if one_each else scale_for(self.scales, group),
            "base_year": self.base_year or (year if isinstance(year, int) else None),
            "year": self.year,
            "cohort": born,
            "age": ages[place],
        }

    def _from_forecast(self, forecast: Any, age: float | None, born: int | None) -> Life:
        """A life of a given age follows its cohort. With no age, a year gives its period table."""
        if not is_forecast(forecast):
            raise MortkitError("A forecast is mixed with other mortality. Give one kind at a time.")
        if self.scales:
            template = "A forecast has its own improvement. Leave {given} out."
            raise MortkitError(Note("forecast-improved", template, given=Advice(improvement=...)))
        if (self.year is None) == (born is None):
            note = Note(
                "forecast-needs-time",
                "A forecast holds many years. Give either a calendar year ({year}) or a year of "
                "birth ({cohort}).",
                year=Advice(year=2030),
                cohort=Advice(cohort=2030 - math.floor(65 if age is None else age)),
            )
            raise MortkitError(note)
        if age is None and self.year is not None:
            when = {"year": self.year}
        else:
            when = {"cohort": year_of_birth(self.year, age or 0, born)}
        table = forecast.table(**when)
        if "year" in when:
            note = Note(
                "period-table",
                "This is the period table of {year}: every age has the rates of that one year. "
                "A life aged 65 in {year} follows its cohort ({advice}).",
                year=self.year,
                advice=Advice(cohort=when["year"] - 65),
            )
            table = attrs.evolve(table, adjustments=(note, *table.adjustments))
        return Life(table, self._multiple(), forecast, when)


def _needs_improvement(name: str, otherwise: str) -> Note:
    return Note(
        "needs-improvement",
        "{given} goes with {advice}, or any other scale" + otherwise + ". Or leave it out.",
        given=Advice(**{name: ...}),
        advice=Advice(improvement=0.015),
    )
