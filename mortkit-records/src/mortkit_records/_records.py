"""One row for each life, or for each spell of a life."""

import functools
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, overload

import attrs
import numpy as np

from mortkit import ExactLikelihood, Microdata, MortkitError, Note, Observations, made_with
from mortkit_records._bad_rows import NO_AMOUNT, BadRows, sound_rows
from mortkit_records._dates import DAYS_IN, study_day
from mortkit_records._exposure import adjustments, last_age, tabulate, usual_width
from mortkit_records._given import from_ages, from_dates
from mortkit_records._likelihood import LivesLikelihood
from mortkit_records._spells import Spells

_MOST_CELLS = 100_000


def _column(name: str, meaning: str) -> Any:
    def read_only(self: "Records") -> Any:
        value = getattr(self._spells, name)
        return np.broadcast_to(value, value.shape) if isinstance(value, np.ndarray) else value

    return property(read_only, doc=meaning)


@attrs.frozen(init=False, repr=False, eq=False, slots=False)
class Records(Microdata):
    """Individual lives. `mortkit.fit` and `mortkit.compare` fit them by their exact likelihood.

    Columns may be lists, arrays or series, and one value may stand for a whole column. Bad rows
    are left out with a warning, and listed in `bad_rows`.

    Parameters
    ----------
    entry : column, default 0
        The exact age at which the life came under observation.
    exit : column
        The exact age at death, or the last at which the life was known to be alive.
    died : column of bool, default True
        Whether the spell ended in death.
    died_before : column, optional
        For a death known only within an interval, the interval's end. It begins at `exit`.
    window : (lowest, highest), or a list of such pairs, optional
        For a register of deaths, the ages at which it would have listed each death.
    count : column, optional
        How many lives each row stands for.
    amount : column, optional
        A pension or a sum insured, by which each life is weighted. A row that has none weighs
        nothing, and counts again in `by_lives`.
    life : column, optional
        An identifier, where a life may have several rows.
    covariates : mapping or frame, optional
        Columns by name, such as sex, for `split` and `effects`.
    born : column, optional
        The date of birth, or its time in calendar years, for `during` and calendar years.
    age_unit, group, source
        As for `mortkit.Observations`. The unit "units" says that it is not known.
    rows : column of int, optional
        The number by which messages call each row; by default from 1.
    left_out : mapping, optional
        Further bad rows: for each reason, a column of booleans.

    Examples
    --------
    >>> from mortkit_records import Records
    >>> lives = Records(entry=[60, 60.5, 61], exit=[61.5, 62, 61.25], died=[True, False, True])
    >>> lives.observations().exposure.tolist()
    [1.5, 1.75]
    """

    _spells: Spells
    age_unit: str
    group: Mapping[str, Any]
    source: str
    bad_rows: tuple[BadRows, ...]
    made_with: Mapping[str, str] = attrs.field(factory=lambda: made_with(Records), eq=False)

    entry = _column("entry", "The age at which each spell begins.")
    exit = _column("exit", "The age at which each spell ends.")
    died = _column("died", "Whether each spell ends in death.")
    count = _column("count", "The lives that each row stands for, or None.")
    amount = _column("amount", "Each row's amount, or None.")
    life = _column("life", "A number from 0 that the rows of one life share, or None.")
    rows = _column("row", "The number of the row that each spell comes from.")
    covariates = _column("covariates", "Further columns, by name.")

    def __init__(
        self,
        entry: Any = None,
        exit: Any = None,
        died: Any = True,
        *,
        died_before: Any = None,
        window: Any = None,
        count: Any = None,
        amount: Any = None,
        life: Any = None,
        covariates: Any = None,
        born: Any = None,
        age_unit: str = "years",
        group: Mapping[str, Any] | None = None,
        source: str = "",
        rows: Any = None,
        left_out: Mapping[str, Any] | None = None,
    ) -> None:
        age_unit = Observations([0], mx=[1], width=1, age_unit=age_unit).age_unit
        weights = {"count": count, "amount": amount}
        given, no_status = from_ages(
            entry, exit, died, died_before, window, weights, life, covariates, born, age_unit, rows
        )
        known = {why: np.asarray(wrong, dtype=bool) for why, wrong in (left_out or {}).items()}
        known["it is not known whether the life died"] = no_status
        spells, bad = sound_rows(given, known)
        if not len(spells):
            notes = ["No row can be used.", *(rule.note for rule in bad)]
            raise MortkitError(Note.together("no-usable-row", notes))
        for rule in bad:
            warnings.warn(rule.note.after(f"{source}: " if source else "").warning(), stacklevel=2)
        self.__attrs_init__(spells, age_unit, dict(group or {}), source, tuple(bad))

    @classmethod
    def from_dates(
        cls,
        *,
        born: Any = None,
        entry: Any = None,
        exit: Any,
        died: Any = True,
        entry_age: Any = None,
        start: Any = None,
        end: Any = None,
        **keywords: Any,
    ) -> "Records":
        """Records from dates, given as ``date``, ``datetime64`` or text such as "1950-12-31".

        Ages in years count birthdays, and one born on 29 February has it on 1 March in a common
        year. A life is at risk from the day after its entry, up to and including its exit.

        Parameters
        ----------
        born, entry, exit : columns of dates
            `entry` is by default the birth. A survivor with no `exit` is followed to `end`.
        died : column of bool, default True
        entry_age : column, optional
            The exact age at entry, in place of `born`.
        start, end : date or year, optional
            The first and the last day of the study. A later death is a survivor.
        **keywords
            Those of `Records`. `died_before` and `window` are dates here.

        Returns
        -------
        Records
        """
        unit = Observations([0], mx=[1], width=1, age_unit=keywords.get("age_unit", "years"))
        ages = from_dates(born, entry, exit, died, entry_age, end, unit.age_unit, keywords)
        lives = cls(**{**keywords, **ages})
        return lives if start is None and end is None else lives.during(start, end)

    def during(self, start: Any = None, end: Any = None) -> "Records":
        """What was seen from one day to another, both included. A later death is a survivor.

        Parameters
        ----------
        start, end : date or year, optional

        Returns
        -------
        Records
        """
        first = None if start is None else study_day(start, "start", last=False)
        last = None if end is None else study_day(end, "end", last=True)
        if first is not None and last is not None and first > last:
            raise MortkitError(f"The study starts on {first}, after its end on {last}.")
        spells = self._dated("A study's dates").during(first, last)
        return self._with(spells, f"from {first or 'the start'} to {last or 'the end'}")

    def above(self, age: float) -> "Records":
        """The lives that passed this age, from then on."""
        return self._with(self._spells.between(age, np.inf, closed_above=True), f"above {age:g}")

    def select(self, rows: Any) -> "Records":
        """The rows for which a column of booleans is true."""
        chosen = np.asarray(rows)
        if chosen.dtype != bool or chosen.shape != (len(self),):
            raise MortkitError(f"rows must be {len(self)} booleans, one for each row that is kept.")
        return self._with(self._spells.take(chosen), "in the chosen rows")

    def by_lives(self) -> "Records":
        """The same records without their amounts, so that each life counts once."""
        if self.amount is None:
            return self
        spells = attrs.evolve(self._spells, amount=None)
        if spells.life is not None:
            spells = sound_rows(spells, {})[0]
        bad_rows = tuple(bad for bad in self.bad_rows if bad.action != NO_AMOUNT)
        return self._with(spells, "by lives", bad_rows=bad_rows)

    def by_year(self) -> "Records":
        """The same records, with each spell cut at every new year and the covariate `year`."""
        return self._with(self._having(["year"]), "in any year")

    def by_duration(self) -> "Records":
        """The same records, with each spell cut at every anniversary of its entry.

        They gain the covariates `duration`, the policy year from 1, and `issue_age`, the age last
        birthday at entry. The entry is the one that was given, before any study's start.
        """
        own = {name: column for name, column in self.covariates.items() if name != "duration"}
        plain = self._with(attrs.evolve(self._spells, covariates=own), "")
        return self._with(plain._having(["duration", "issue_age"]), "at any duration")

    def squared_amounts(self) -> "Records":
        """The same time at risk, with the square of each life's whole amount as its `count`.
        The deaths expected of these are the variance of the deaths by amount."""
        return self._with(self._spells.squared_amounts(), "with an amount")

    def split(self, *keys: str) -> list["Records"]:
        """The records of each group.

        Parameters
        ----------
        *keys : str
            Names of covariates; or "year", as in `by_year`; or "duration" or "issue_age", as in
            `by_duration`.

        Returns
        -------
        list of Records
            Each has its values of the keys in `group`.
        """
        spells = self._having(keys)
        code = np.zeros(len(spells), dtype=np.intp)
        for key in keys:
            levels, own = np.unique(spells.covariates[key], return_inverse=True)
            code = np.unique(code * levels.size + own, return_inverse=True)[1]
        groups = []
        for rows in np.split(np.argsort(code, kind="stable"), np.cumsum(np.bincount(code))[:-1]):
            group = {key: _plain(spells.covariates[key][rows[0]].item()) for key in keys}
            # The bad rows belong to the whole, so only a lone group keeps them.
            bad = self.bad_rows if rows.size == len(spells) else ()
            groups.append(self._with(spells.take(rows), "", {**self.group, **group}, bad))
        return groups

    @overload
    def observations(self, *, width: float | None = None) -> Observations: ...
    @overload
    def observations(
        self, by: str | Sequence[str], *, width: float | None = None
    ) -> list[Observations]: ...
    def observations(
        self, by: str | Sequence[str] | None = None, *, width: float | None = None
    ) -> Observations | list[Observations]:
        """Deaths and central exposure by age last birthday, in cells [x, x + width).

        With amounts, both are weighted by amount, in units of `amount_unit`.

        Parameters
        ----------
        by : str or sequence of str, optional
            Keys for `split`, such as ["sex", "year"].
        width : float, optional
            By default one unit of age, unless that gives over 200 cells, or 3 for many deaths.

        Returns
        -------
        Observations, or with `by` a list of them
        """
        if by is None:
            return self._usual_table if width is None else self._table(width)
        width = width or usual_width(self._spells)
        return [part._table(width) for part in self.split(*([by] if isinstance(by, str) else by))]

    def likelihood(self, first: float, end: float) -> ExactLikelihood:
        """The exact likelihood at ages [first, end), which `mortkit.fit` maximises."""
        spells, notes = self._spells, self._spells.notes_on_cut(first, end)
        if first > -np.inf or end < np.inf:
            spells = self._with(spells.between(first, end), "at these ages")._spells
        return LivesLikelihood(spells, self.age_unit, notes=notes)

    @property
    def amount_unit(self) -> float:
        """The amount that counts as one life in `observations`: Σa²/Σa over the deaths. In this
        unit deaths by amount scatter as a count does. It is 1 without amounts."""
        return self._spells.amount_unit

    @property
    def is_complete(self) -> bool:
        """Whether every death has its age and every survivor a row: no intervals, no windows."""
        return not (self._spells.vague.any() or self._spells.listed.any())

    def to_dict(self) -> dict[str, list[Any]]:
        """As columns, with a row for each spell that was kept."""
        names = ("entry", "exit", "died", "died_before", "count", "amount", "life")
        columns = {name: getattr(self._spells, name) for name in names}
        if (windows := self._spells.windows) is not None:
            for k in range(windows.shape[1]):
                suffix = f"_{k + 1}" if k else ""
                columns[f"window_from{suffix}"], columns[f"window_to{suffix}"] = windows[:, k].T
        columns |= self.covariates
        return {name: column.tolist() for name, column in columns.items() if column is not None}

    def __len__(self) -> int:
        return len(self._spells)

    def read_by(self, *distributions: str) -> "Records":
        """The same lives, with the plugins that read them added to ``made_with``."""
        lives = object.__new__(Records)
        facts = self.age_unit, self.group, self.source, self.bad_rows
        lives.__attrs_init__(self._spells, *facts, made_with(self, distributions))
        return lives

    def __repr__(self) -> str:
        group = ", ".join(f"{key}={value}" for key, value in self.group.items())
        deaths = "1 death" if self._spells.deaths == 1 else f"{self._spells.deaths:,.10g} deaths"
        return (
            f"<Records{f' ({group})' if group else ''}: {len(self):,} rows, {deaths}, "
            f"ages {self.entry.min():.4g} to {last_age(self._spells):.4g} {self.age_unit}>"
        )

    @functools.cached_property
    def _usual_table(self) -> Observations:
        return self._table(usual_width(self._spells))

    def _table(self, width: float) -> Observations:
        spells = self._spells
        if not (0 < width < np.inf and last_age(spells) / width < _MOST_CELLS):
            raise MortkitError(
                f"width must be positive, and give under {_MOST_CELLS:,} cells up to age "
                f"{last_age(spells):g}; not {width!r}."
            )
        age, deaths, exposure = tabulate(spells, spells.weights(), width)
        return Observations(
            age,
            deaths=deaths,
            exposure=exposure,
            width=width,
            group=self.group,
            source=self.source,
            age_unit=self.age_unit,
            deaths_left_out={bad.reason: bad.deaths for bad in self.bad_rows if bad.deaths},
            adjustments=adjustments(spells),
            made_with=self.made_with,
        )

    def _with(
        self,
        spells: Spells,
        which: str,
        group: Mapping[str, Any] | None = None,
        bad_rows: tuple[BadRows, ...] | None = None,
    ) -> "Records":
        if not len(spells):
            raise MortkitError(f"No life was observed {which}, in {self!r}.")
        lives = object.__new__(Records)
        bad = self.bad_rows if bad_rows is None else bad_rows
        lives.__attrs_init__(
            spells, self.age_unit, group or self.group, self.source, bad, self.made_with
        )
        return lives

    def _having(self, keys: Sequence[str]) -> Spells:
        """The spells, with each of these keys as a covariate."""
        spells, derived = self._spells, set(keys) - self.covariates.keys()
        for key in derived - {"year", "duration", "issue_age"}:
            known = [*self.covariates, "year"] if spells.calendar else self.covariates
            raise MortkitError(
                f"The records have no covariate {key!r}. They have: {', '.join(known) or 'none'}."
            )
        if derived & {"year", "duration"} and not self.is_complete:
            raise MortkitError(
                "A register of deaths, or deaths within intervals, cannot be cut into calendar "
                "or policy years. Give the year of birth as a covariate instead."
            )
        if "year" in derived:
            spells = self._dated("Calendar years").by_year()
        if "duration" in derived:
            if self.age_unit == "units":
                raise MortkitError("Policy years need the unit of the ages, and none is stated.")
            spells = spells.by_duration(DAYS_IN["years"] / DAYS_IN[self.age_unit])
        if "issue_age" in derived:
            covariates = {**spells.covariates, "issue_age": np.floor(spells.issued)}
            spells = attrs.evolve(spells, covariates=covariates)
        return spells

    def _dated(self, purpose: str) -> Spells:
        if self._spells.calendar is None:
            raise MortkitError(f"{purpose} need dates of birth or of entry, and these are ages.")
        return self._spells


def _plain(value: Any) -> Any:
    if value == "" or value != value:
        return "unknown"
    return int(value) if isinstance(value, float) and value.is_integer() else value
