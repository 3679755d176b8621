"""When each life of a file entered and left, whether it died, and in what unit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mortkit import Array, MortkitError
from mortkit_workbench._reading.records.columns import WINDOWS, Columns
from mortkit_workbench._reading.records.options import RecordOptions
from mortkit_workbench._reading.records.status import read_status

if TYPE_CHECKING:
    from mortkit_records import Records

IN_A_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365.25 / 7, "days": 365.25}
# In years: lives that all end sooner are told in days, and those that pass the second in years.
SHORT_LIFE, LONG_LIFE, _OLDEST_HUMAN = 5, 40, 125
_CALENDAR_YEARS = (1000, 2300)


class Timeline:
    """`said` and `doubts` gather what the user should be told, and `unused` the idle columns."""

    def __init__(self, columns: Columns, options: RecordOptions, unit: str | None) -> None:
        self._columns, self._options, self._unit = columns, options, unit
        self._layout = columns.layout
        self.said: list[str] = []
        self.doubts: list[str] = []
        self.unused: set[str] = set()
        self._birth, self._entry = columns.values("birth"), columns.values("entry")
        self._windows = [
            (low, high)
            for low, high in (map(columns.values, roles) for roles in WINDOWS)
            if low is not None or high is not None
        ]
        self._exit, self._died = self._ends()
        self.cohort = self._cohort()

    def records(self, kind: type[Records], keywords: Mapping[str, Any]) -> Records:
        options, in_dates = self._options, _is_dated(self._exit)
        before = self._columns.values("died_before")
        times = [self._entry, before, *(side for window in self._windows for side in window)]
        if any(time is not None and _is_dated(time) != in_dates for time in times):
            raise MortkitError(
                "Some of the entry, exit and windows are dates, and some are ages. Choose columns "
                "of one kind, with --column entry=HEADER and --column exit=HEADER."
            )
        if options.register and not (in_dates and options.study_start and options.study_end):
            raise MortkitError(
                "--register needs dates of death, --study-start and --study-end. With ages, give "
                "--column window_from=HEADER --column window_to=HEADER."
            )
        if self._entry is None and not self._windows and not options.study_start:
            self.said.append("each followed from birth")
        if (self._died == 1).all() and not (self._windows or options.register) and in_dates:
            self.doubts.append(
                "Every row is a death, so the cohorts are taken to be extinct. If the file lists "
                "only the deaths of a period, give --register with --study-start and --study-end."
            )
        if in_dates:
            return self._from_dates(kind, before, keywords)
        lives = self._from_ages(kind, before, keywords)
        study = options.study_start, options.study_end
        return lives.during(*study) if any(study) else lives

    def _ends(self) -> tuple[Array, Array]:
        columns, layout, stated = self._columns, self._layout, self._options.died
        exit, death = columns.values("exit"), columns.values("death")
        if (duration := columns.values("duration")) is not None:
            if _is_dated(self._entry):
                raise MortkitError(
                    f"{layout.header('duration')} is a duration and the entry is a date. "
                    "Give the date of exit, with --column exit=HEADER."
                )
            exit = duration if self._entry is None else self._entry + duration
        status = None
        if "status" in layout.roles and stated != ("all",):
            named_died = "died" in layout.stated
            status, rule = read_status(
                columns.cells("status"), layout.header("status"), stated, named_died
            )
            self.said.append(rule)
        if death is not None and (exit is None or _is_dated(exit) == _is_dated(death)):
            return _first_of(exit, death, status, columns.faults)
        if exit is None:
            raise MortkitError(f"No column gives the exit or the death. {layout.advice('exit')}")
        if status is None:
            certain = stated == ("all",) or self._windows or "died_before" in layout.roles
            if not (certain or self._options.register):
                raise MortkitError(
                    f"No column says who died. {layout.advice('status')} If every row ends in a "
                    "death, give --died all."
                )
            status = np.ones(exit.size)
        return exit, status

    def _cohort(self) -> Array | None:
        if (birth := self._birth) is None:
            return None
        if _is_dated(birth):
            return np.where(np.isnat(birth), np.nan, birth.astype("M8[Y]").astype(int) + 1970)
        if not _CALENDAR_YEARS[0] < np.nanmedian(birth) < _CALENDAR_YEARS[1]:
            raise MortkitError(
                f"{self._layout.header('birth')} holds numbers such as {np.nanmedian(birth):g}, "
                "which are neither dates nor years. Save them as dates, such as 1950-12-31."
            )
        return np.asarray(np.floor(birth))

    def _from_dates(
        self, kind: type[Records], before: Array | None, keywords: Mapping[str, Any]
    ) -> Records:
        options, birth = self._options, self._birth
        entry_age = None if _is_dated(birth) else self._columns.values("entry_age")
        if entry_age is None:
            self.unused.add("entry_age")
            if birth is None or not _is_dated(birth):
                raise MortkitError(
                    "Dates need the full date of birth, or the age at entry. Give "
                    "--column birth=HEADER or --column entry_age=HEADER."
                )
            lived = (self._exit - birth)[~np.isnat(self._exit - birth)].astype(int)
            short = lived.size and lived.max() < SHORT_LIFE * IN_A_YEAR["days"]
            unit = self._unit or ("days" if short else "years")
        else:
            unit, birth = self._unit or "years", None
            self.said.append("the age at entry taken as exact")
        if options.completed_ages:
            raise MortkitError("--completed-ages is for ages, and these are dates. Leave it out.")
        if (still := np.isnat(self._exit) & (self._died == 0)).any() and not options.study_end:
            unread = np.any([*self._columns.faults.values(), ~still], axis=0)
            if count := (still & ~unread).sum():
                raise MortkitError(
                    f"{count:,} survivors have no date of exit, the first in row "
                    f"{self._columns.rows[np.argmax(still & ~unread)] + 1}. Give --study-end, the "
                    "last day up to which they were followed."
                )
            self._died = np.where(still, np.nan, self._died)
        window: Any = self._windows or None
        if options.register:
            window = (options.study_start, options.study_end)
        return kind.from_dates(
            born=birth,
            entry=self._entry,
            exit=self._exit,
            died=self._died,
            entry_age=entry_age,
            start=options.study_start,
            end=options.study_end,
            died_before=before,
            window=window,
            age_unit=unit,
            **keywords,
        )

    def _from_ages(
        self, kind: type[Records], before: Array | None, keywords: Mapping[str, Any]
    ) -> Records:
        self.unused.add("entry_age")
        exit, birth = self._exit, self._birth
        origin: Any = 0.0
        in_years = birth is not None and not _is_dated(birth)
        if in_years and 0 <= np.nanmedian(exit - birth) < _OLDEST_HUMAN:
            origin = birth
            self.said.append("times in calendar years")
        unit, per = self._unit_of(exit - origin)
        if self._options.completed_ages:
            before = (exit if before is None else np.fmax(before, exit)) + 1
        elif (
            unit == "years" and per == 1 and before is None and np.nansum((exit - origin) % 1) == 0
        ):
            self.doubts.append(
                "Every age is a whole number, and is taken as exact. If a death at 70 lies "
                "between 70 and 71, give --completed-ages: half a year moves mortality by 5%."
            )

        def age(time: Array | None) -> Array | None:
            return None if time is None else (time - origin) / per

        return kind(
            age(self._entry),
            age(exit),
            self._died,
            died_before=age(before),
            window=[(age(low), age(high)) for low, high in self._windows] or None,
            born=birth,
            age_unit=unit,
            **keywords,
        )

    def _unit_of(self, ages: Array) -> tuple[str, float]:
        """The unit of the results, and how many of the file's units make one."""
        usual, unit = float(np.nanmedian(ages)), self._unit or self._layout.unit
        if unit is None and np.nanquantile(ages, 0.9) > _OLDEST_HUMAN:
            raise MortkitError(
                f"Ages run up to {np.nanmax(ages):g}, which cannot be human years. "
                "Give --age-unit days, weeks, months or years."
            )
        if unit not in (None, "years") and usual > LONG_LIFE * IN_A_YEAR[str(unit)]:
            self.said.append(f"ages in {unit} turned into years")
            return "years", IN_A_YEAR[str(unit)]
        if unit is None and (old := np.flatnonzero(ages > _OLDEST_HUMAN)).size:
            self.doubts.append(
                f"{old.size} ages are above {_OLDEST_HUMAN} years, the first in row "
                f"{self._columns.rows[old[0]] + 1}. They are kept."
            )
        return unit or "years", 1.0


def _is_dated(column: Array | None) -> bool:
    return column is not None and column.dtype.kind == "M"


def _first_of(
    exit: Array | None, death: Array, status: Array | None, faults: dict[str, Array]
) -> tuple[Array, Array]:
    """The end of each spell and its status, where deaths have a column of their own."""
    dated = ~np.isnan(death)
    if exit is None:
        exit = np.full_like(death, "NaT" if _is_dated(death) else np.nan)
    # A death after the life had left is no death of this study.
    died = dated & ~(exit < death)
    if status is not None:
        faults["the status is alive, yet there is a death"] = died & (status == 0)
        died |= (status == 1) & ~dated
    return np.where(dated, np.fmin(exit, death), exit), died.astype(float)
