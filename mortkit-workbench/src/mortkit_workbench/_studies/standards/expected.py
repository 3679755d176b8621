"""Actual and expected deaths in each cell of age, and the confidence interval of their ratio.

Person-years are multiplied by the standard's central rate, and initial exposures by its q. In a
group of ages that rate depends on how old its people are, and the doubt of this joins the variance.
So does the sampling error of a standard that is itself a table of deaths and exposures.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import mortkit
from mortkit import Array, Curve, Fit, MortkitError, Note, Observations, Standard
from mortkit_workbench._reading.left_out import UNKNOWN_AGE
from mortkit_workbench._studies.standards.age_groups import (
    OPEN_YEARS,
    central_rate,
    closed_group_rates,
    open_group_factor,
)
from mortkit_workbench._studies.standards.tables import Table

NO_RATE = "the standard has no rate"
# A last group is compared if fewer than this share of it outlive the standard's rates.
_OUTLIVING = 0.05
# The scatter of deaths is measured in cells that expect at least so many.
_ENOUGH_DEATHS = 5.0
# The share of an open group's correction for its level that may be error, as slopes differ too.
_LEVEL_ERROR = 0.25
# The level of mortality in an open group is judged partly from so many years of age before it.
_YEARS_BEFORE = 10.0
# A standard whose own deaths add less than this share to the variance is taken as exact, as is
# usual for a standardised mortality ratio. A 95% interval then still holds 94.4%.
SLIGHT_VARIANCE = 0.05
# A row of the standard with no deaths shares those of the next, and counts as so many.
_FEWEST_DEATHS = 0.5
_STANDARDISED = Note(
    "total-of-deaths",
    "Only the total of the deaths is known, so this is a standardised mortality ratio (SMR) for "
    "all ages together.",
)
_SUMMED = ("exposure", "actual", "expected", "variance", "expected_error")


@attrs.frozen(eq=False, kw_only=True)
class Cells:
    age: Array
    width: Array
    exposure: Array
    actual: Array
    expected: Array
    # That of the actual deaths, if the standard holds.
    variance: Array
    # The standard error of the expected deaths. Those of several groups add, as they err alike.
    expected_error: Array
    initial: bool
    # For each crude table of the standard, the variance that its own deaths give to the expected.
    by_crude_table: Mapping[int, Array] = attrs.field(factory=dict)

    @property
    def standard_variance(self) -> Array:
        """That of the expected deaths, from the standard's sampling error; 0 if it is slight."""
        total = sum(self.by_crude_table.values(), np.zeros(self.age.size))
        if total.sum() < SLIGHT_VARIANCE * self.variance.sum():
            return np.zeros(self.age.size)
        return total

    def sums(self, keys: Array) -> "Cells":
        """One cell for each key, over the ages of those that have it."""
        distinct, key = np.unique(keys, axis=0, return_inverse=True)
        key, count = key.ravel(), len(distinct)
        first, end = np.full(count, np.inf), np.zeros(count)
        np.minimum.at(first, key, self.age)
        np.maximum.at(end, key, self.age + self.width)
        totals = {name: np.bincount(key, getattr(self, name), count) for name in _SUMMED}
        crude = {table: np.bincount(key, own, count) for table, own in self.by_crude_table.items()}
        return Cells(
            age=first, width=end - first, **totals, initial=self.initial, by_crude_table=crude
        )

    @classmethod
    def pooled(cls, parts: Sequence["Cells"]) -> "Cells":
        names = ("age", "width", *_SUMMED)
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in names}
        # Parts that share a table err alike at each age, so it is their standard errors that add.
        errors = {
            table: np.sqrt(np.concatenate([p.by_crude_table.get(table, 0 * p.age) for p in parts]))
            for table in dict.fromkeys(table for part in parts for table in part.by_crude_table)
        }
        whole = cls(**columns, initial=all(part.initial for part in parts), by_crude_table=errors)
        whole = whole.sums(np.column_stack([whole.age, whole.width]))
        variances = {table: error**2 for table, error in whole.by_crude_table.items()}
        return attrs.evolve(whole, by_crude_table=variances)

    def log_likelihood(self, first: float, end: float) -> Callable[[float], float]:
        """Poisson's, of a multiple of the standard at ages [first, end)."""
        rows = (first <= self.age) & (self.age < end)
        actual, expected = self.actual[rows].sum(), self.expected[rows].sum()
        return lambda multiple: float(actual * math.log(multiple) - multiple * expected)


@attrs.frozen(eq=False)
class Rates:
    """One table of a standard, with any multiple, and its hazard at every age."""

    table: Table
    standard: Standard
    # The table before any multiple, which may have its own deaths.
    source: Table

    def sampling_variance(self, start: Array, stop: Array, expected: Array) -> dict[int, Array]:
        """What chance in the table's own deaths gives to each cell's, as `Cells.by_crude_table`.

        Cells that begin in one row of the table make a block. If it expects E deaths, and the rows
        that it covers hold d, its variance is E²/d, which the cells share.
        """
        table = self.source
        if not isinstance(table, Observations) or table.deaths is None or not expected.size:
            return {}
        rows, block = np.unique(np.searchsorted(table.age, start, "right") - 1, return_inverse=True)
        ends = np.zeros(rows.size, dtype=int)
        np.maximum.at(ends, block, np.searchsorted(table.age, stop))
        before = np.append(0, np.nancumsum(table.deaths))
        deaths = np.maximum(before[ends] - before[rows], _FEWEST_DEATHS)
        return {id(table): expected * (np.bincount(block, expected) / deaths)[block]}

    @property
    def adjustments(self) -> Sequence[str]:
        return (self.table.data if isinstance(self.table, Fit) else self.table).adjustments

    def own_rate(self, age: float, width: float) -> float | None:
        """The table's central rate over a group of ages, if it has that very group."""
        table = self.table
        if isinstance(table, Observations) and table.measure in ("mx", "exposure"):
            with np.errstate(all="ignore"):
                own = table.mx if table.measure == "mx" else np.divide(table.deaths, table.exposure)  # type: ignore[arg-type]
            same = np.asarray(own)[(table.age == age) & (table.width == width)]
            if same.size and 0 < same[0] < math.inf:
                return float(same[0])
        return None

    def is_open_by(self, age: float) -> bool:
        """Whether the table has one rate from this age on, which is then a real group's too."""
        if isinstance(self.table, Curve | Fit):
            return False
        return bool(np.isinf(self.table.width[-1]) and self.table.age[-1] <= age)


@attrs.frozen(eq=False)
class Compared:
    cells: Cells
    # The deaths in the rows that are not used, by reason.
    left_out: dict[str, float]
    # What was done, and what the user should doubt.
    said: list[Note]
    doubts: list[str]
    # Whether the deaths are known only in all, and not by age.
    total_only: bool

    @classmethod
    def together(cls, portions: Iterable["Compared"]) -> "Compared":
        parts = list(portions)
        return cls(
            Cells.pooled([part.cells for part in parts]),
            dict(sum((Counter(part.left_out) for part in parts), Counter())),
            [note for part in parts for note in part.said],
            [note for part in parts for note in part.doubts],
            any(part.total_only for part in parts),
        )


def compared(data: Observations, rates: Rates, ages: Any, rated_age: float | None) -> Compared:
    """The cells that both have. With `rated_age`, each has the standard's rate at that age."""
    if data.deaths is None:
        raise MortkitError(
            "Actual over expected needs deaths and exposures, or records, and these data are "
            "rates. Give the table as the standard, and the counts as the data."
        )
    standard, initial, exposure = rates.standard, data.exposure is None, getattr(data, data.measure)
    total = data.deaths_left_out.get(UNKNOWN_AGE) if np.isnan(data.deaths).all() else None
    deaths = data.deaths if total is None else np.zeros(len(data))
    start = data.age if rated_age is None else np.full(len(data), float(rated_age))
    span = np.minimum(data.width, OPEN_YEARS) if rated_age is None else np.ones(len(data))
    used, left_out = _usable_rows(data, deaths, standard, ages, start, start + span)
    if total is not None and (~used & ~(exposure == 0)).any():
        template = (
            "Only the total of the deaths is known, so every age must count, and age {age:g} is "
            "outside the chosen ages, or lacks its exposure or a rate in the standard."
        )
        age = data.age[~used & ~(exposure == 0)][0]
        raise MortkitError(Note("total-needs-every-age", template, age=age))
    start, span, width = start[used], span[used], data.width[used]
    totals = standard.cumulative_hazard(start + span) - standard.cumulative_hazard(start)
    rate = -np.expm1(-totals) if initial else totals / span
    error, magnified, said = np.zeros(rate.size), np.ones(rate.size), []
    if not initial and (span > 1).any():
        rate, error = _group_rates(rates, start, width, exposure[used], rate)
    expected, error = exposure[used] * rate, exposure[used] * error
    if rate.size and np.isinf(width[-1]) and span[-1] > 1 and not rates.is_open_by(start[-1]):
        shift, doubt = mortkit.open_group_correction(data)
        expected[-1] *= math.exp(shift)
        # A total of deaths is shared out as the standard expects.
        dead = deaths[used] if total is None else total * expected / expected.sum()
        near = (start + span > start[-1] - _YEARS_BEFORE) & np.isfinite(width)
        own, before = (dead[-1], expected[-1]), (dead[near].sum(), expected[near].sum())
        factor, magnified[-1] = open_group_factor(standard, start[-1], own, before, doubt)
        doubt = math.hypot(magnified[-1] * doubt, _LEVEL_ERROR * math.log(factor))
        expected[-1] *= factor
        error[-1] = expected[-1] * doubt
        if doubt:
            said.append(_open_group_note(start[-1], math.exp(shift) * factor, doubt))
    cells = Cells(
        age=data.age[used],
        width=width,
        exposure=exposure[used],
        actual=deaths[used],
        expected=expected,
        variance=expected * (1 - rate) if initial else expected * magnified**2,
        expected_error=error,
        initial=initial,
        by_crude_table=rates.sampling_variance(start, start + span, expected),
    )
    if total is not None and rate.size:
        cells = attrs.evolve(cells.sums(np.zeros(rate.size)), actual=np.array([total]))
        said.append(_STANDARDISED)
    doubts = []
    if rate.size and not (np.isinf(width[-1]) and rates.is_open_by(start[-1])):
        doubts = standard.notes(start[0], min(start[-1] + span[-1], standard.ages[1]))
    return Compared(cells, left_out, said, doubts, total is not None)


def _group_rates(
    rates: Rates, age: Array, width: Array, exposure: Array, yearly: Array
) -> tuple[Array, Array]:
    """The central rate of each row, and its error. `yearly` serves for rows of a year or less."""
    rate, error = yearly.copy(), np.zeros(age.size)
    if (closed := (width > 1) & np.isfinite(width)).any():
        groups = age[closed], width[closed], exposure[closed]
        rate[closed], error[closed] = closed_group_rates(rates.standard, *groups)
    if np.isinf(width[-1]):
        rate[-1] = central_rate(rates.standard, age[-1], math.inf)
    for row in np.flatnonzero(width > 1):
        if own := rates.own_rate(age[row], width[row]):
            rate[row], error[row] = own, 0.0
    return rate, error


def _usable_rows(
    data: Observations, deaths: Array, standard: Standard, ages: Any, start: Array, stop: Array
) -> tuple[Array, dict[str, float]]:
    """Which rows can be compared, and the deaths in the others by reason."""
    exposure, (first, end) = getattr(data, data.measure), standard.ages
    low, high = ages or (None, None)
    outliving = np.exp(
        standard.cumulative_hazard(start) - standard.cumulative_hazard(np.minimum(stop, end))
    )
    unchosen = (data.age < (-math.inf if low is None else low - 1e-9)) | (
        data.age > (math.inf if high is None else high + 1e-9)
    )
    reasons = {
        "outside the chosen ages": unchosen,
        "no exposure or no deaths given": np.isnan(deaths + exposure),
        "an open group has no q": np.isinf(data.width) & (data.exposure is None),
        NO_RATE: (start < first) | ((stop > end) & (outliving > _OUTLIVING)),
    }
    used, left_out = np.ones(len(data), dtype=bool), {}
    for reason, rows in reasons.items():
        if lost := float(np.nansum(deaths[used & rows])):
            left_out[reason] = lost
        used &= ~rows
    return used & ((exposure > 0) | (deaths > 0)), left_out


def _open_group_note(age: float, factor: float, error: float) -> Note:
    return Note(
        "open-group-corrected",
        "The open group {age:g}+ is not taken as stationary. For its age structure, its expected "
        "deaths are multiplied by {factor:.3f}, with an error of {error:.1%} that the confidence "
        "intervals include.",
        age=age,
        factor=factor,
        error=error,
    )


def excess_scatter(cells: Cells, level: float) -> float:
    """How many times the variance of chance the deaths have, or 1 if that is not beyond doubt.

    It comes from the ratios of neighbouring cells, so that a standard of the wrong level or
    shape does not count as scatter. Deaths that are sums of money show a great deal. Being
    an estimate, it is raised so that an interval at this level has Student's reach.
    """
    from scipy.special import ndtri, stdtrit

    # Infancy and an open group differ too much from the ages beside them to show scatter.
    enough = (cells.expected >= _ENOUGH_DEATHS) & (cells.age >= 1) & np.isfinite(cells.width)
    if enough.sum() < 4 or not cells.actual[enough].any():
        return 1.0
    actual, expected = cells.actual[enough], cells.expected[enough]
    variance = (cells.variance + cells.standard_variance)[enough]
    local = (actual[1:] + actual[:-1]) / (expected[1:] + expected[:-1])
    chance = variance / expected**2
    squares = np.diff(actual / expected) ** 2 / np.where(local > 0, local, 1.0)
    scatter = float(np.mean(squares / (chance[1:] + chance[:-1])))
    # By chance alone this has mean 1 and variance 3/n, and a long upper tail.
    if scatter <= (1 + 1.2 * math.sqrt(3 / squares.size)) ** 3:
        return 1.0
    tail, freedom = (1 - level) / 2, 2 * squares.size / 3
    return scatter * float(stdtrit(freedom, tail) / ndtri(tail)) ** 2


def ratios(cells: Cells, level: float) -> dict[str, Array]:
    """Actual over expected, with an interval and a test that are exact for Poisson counts. Other
    deaths are counted in the unit that makes their variance equal their mean."""
    with np.errstate(all="ignore"):
        variance, from_standard = cells.variance + cells.expected_error**2, cells.standard_variance
        unit, tail = variance / cells.expected, (1 - level) / 2
        actual, expected = cells.actual / unit, cells.expected / unit
        # The number of deaths that would give the standard its error.
        counted = cells.expected**2 / from_standard
        lower, upper, as_many, as_few = np.where(
            from_standard > 0,
            _against_a_count(actual, expected, counted, tail),
            _against_an_exact_standard(actual, expected, tail),
        )
        return {
            "actual": cells.actual,
            "expected": cells.expected,
            "ratio": cells.actual / cells.expected,
            "standard_error": np.sqrt(variance + from_standard) / cells.expected,
            "lower": np.where(actual > 0, lower, 0.0) / expected,
            "upper": upper / expected,
            "p_value": np.minimum(2 * np.minimum(np.where(actual > 0, as_many, 1.0), as_few), 1),
        }


def _against_an_exact_standard(actual: Array, expected: Array, tail: float) -> list[Array]:
    """Garwood's interval for the mean deaths; and the chances of as many, and of as few."""
    from scipy.special import gammainc, gammaincc, gammaincinv

    ends = [gammaincinv(actual, tail), gammaincinv(actual + 1, 1 - tail)]
    return [*ends, gammainc(actual, expected), gammaincc(actual + 1, expected)]


def _against_a_count(actual: Array, expected: Array, counted: Array, tail: float) -> list[Array]:
    """Likewise where the standard rests on `counted` deaths. Given the sum of the two counts, the
    data's share of it is binomial, and has Clopper and Pearson's interval."""
    from scipy.special import betainc, betaincinv

    shares = betaincinv(actual, counted + 1, tail), betaincinv(actual + 1, counted, 1 - tail)
    usual = expected / (expected + counted)
    ends = [counted * share / (1 - share) for share in shares]
    return [*ends, betainc(actual, counted + 1, usual), betainc(counted, actual + 1, 1 - usual)]
