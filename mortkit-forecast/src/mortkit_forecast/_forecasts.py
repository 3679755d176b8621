"""The forecasts of several populations: their records, their summary and their saved form."""

import itertools
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import mortkit
from mortkit_forecast import _figures, _saved
from mortkit_forecast._checks import named, refusal
from mortkit_forecast._forecast import Forecast

_SUMMARY_STEP = 10  # years
_SCALE_YEARS = 40  # a scale reaches at least this far ahead, since its last year serves for ever


class Forecasts(list[Forecast]):
    """The list that `forecast` returns, with a `Forecast` for each population."""

    def select(self, **keys: Any) -> Forecast:
        """The one forecast whose group has these keys, as in ``select(sex="female")``."""
        found = [one for one in self if keys.items() <= one.group.items()]
        if len(found) != 1:
            groups = "; ".join(named(one.group) for one in self[:10])
            template = "{count} forecasts match {keys}. Choose one of: {groups}."
            raise refusal("not-one", template, count=len(found), keys=keys, groups=groups)
        return found[0]

    def records(self, cohorts: Iterable[int] | None = None) -> list[dict[str, Any]]:
        """The command's JSON: a table with intervals for each future year, or for these cohorts."""
        return [_record(one, which) for one, which in self._tables(cohorts, step=1)]

    def to_dict(self, cohorts: Iterable[int] | None = None) -> dict[str, list[Any]]:
        """The rows of all those tables, each beginning with its group."""
        return as_columns(
            [one["group"] | row for one in self.records(cohorts) for row in one["rows"]]
        )

    def scale(self) -> dict[str, list[Any]]:
        """An improvement scale: a row for each population, year and age, with the fall in q."""
        rows = []
        for one in self:
            last = max(one.to, one.years[0] + _SCALE_YEARS - 1)
            for year, falls in zip(*one.improvement(), strict=True):
                rows += [
                    {**one.group, "year": int(year), "age": age, "improvement": round(fall, 7)}
                    for age, fall in zip(one.ages.tolist(), falls.tolist(), strict=True)
                    if year <= last
                ]
        return as_columns(rows)

    def figure(self) -> Any:
        """Life expectancy with its fan, rates by age and the map of improvement, by matplotlib."""
        return _figures.forecast_figure(self)

    def to_json(self) -> str:
        """The saved form, which `from_json` and the commands `table` and `annuity` open."""
        return _saved.to_json(self)

    @classmethod
    def from_json(cls, text: str | bytes) -> "Forecasts":
        """The forecasts that `to_json` wrote. The model need not be installed."""
        return cls(_saved.from_json(text))

    def summary(self, cohorts: Iterable[int] | None = None) -> str:
        """Life expectancy in every tenth year, or for these cohorts, and what was assumed."""
        rows = [
            {**one.group, **which, **_expectancies(one, which)}
            for one, which in self._tables(cohorts, _SUMMARY_STEP)
        ]
        kind = "Period" if cohorts is None else "Cohort"
        title = f"{kind} life expectancy, with {100 * self[0].level:g}% prediction intervals"
        lines = [
            textwrap.fill(sentence, 100, break_on_hyphens=False) for sentence in self._assumptions()
        ]
        return "\n".join([title, mortkit.text_table(rows), *lines])

    def __repr__(self) -> str:
        return self.summary() if self else "No forecasts"

    def __str__(self) -> str:
        return mortkit.printable(repr(self))

    def _tables(self, cohorts: Iterable[int] | None, step: int) -> list[tuple[Forecast, Any]]:
        """Each forecast with each of these cohorts, or else with its years at this step."""
        if cohorts is not None:
            return [(one, {"cohort": born}) for one, born in itertools.product(self, cohorts)]
        return [
            (one, {"year": year})
            for one in self
            for year in one.years
            if year % step == 0 or year in (one.years[0], one.to)
        ]

    def _assumptions(self) -> list[str]:
        """Each said once, and with the keys that its populations share, unless all have it."""
        said = []
        for sentence in dict.fromkeys(text for one in self for text in one.assumptions):
            groups = [one.group for one in self if sentence in one.assumptions]
            keys = {k: v for k, v in groups[0].items() if all(g.get(k) == v for g in groups)}
            if len(groups) == len(self):
                said.append(sentence)
            elif len(groups) == sum(keys.items() <= one.group.items() for one in self):
                said.append(f"{named(keys)}: {sentence}")
            else:
                said.append(f"{'; '.join(map(named, groups))}: {sentence}")
        return said


def as_columns(rows: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _record(forecast: Forecast, which: dict[str, int]) -> dict[str, Any]:
    table = forecast.table(**which)
    columns = table.to_dict() | forecast.intervals(**which)
    return {
        "group": dict(table.group),
        **which,
        "model": forecast.model,
        "made_with": dict(forecast.made_with),
        "level": forecast.level,
        "seed": forecast.seed,
        "discounted": list(forecast.discounted),
        "ax_convention": table.ax_convention,
        "closing": table.closing,
        "age_unit": table.age_unit,
        "adjustments": list(table.adjustments),
        "rows": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
        "warnings": list(table.warnings),
        "error": table.error,
    }


def _expectancies(forecast: Forecast, which: dict[str, int]) -> dict[str, str]:
    table, intervals = forecast.table(**which), forecast.intervals(**which)
    figures = {}
    for row, age in enumerate(table.age.tolist()):
        if age in (forecast.ages[0], max(65, table.age[0])):
            lower, upper = intervals["ex_lower"][row], intervals["ex_upper"][row]
            figures[f"e{age:g}"] = f"{table.ex[row]:.2f}"
            figures[f"e{age:g} interval"] = f"{lower:.2f}-{upper:.2f}"
    return figures
