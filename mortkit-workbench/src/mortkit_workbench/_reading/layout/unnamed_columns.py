"""What columns are when their headers do not say: told by their values, and by one another."""

import re
from collections.abc import Iterable, Mapping
from itertools import islice, pairwise, product
from typing import Any

import numpy as np

from mortkit import Advice, Array, Note
from mortkit_workbench._reading.labels.ages import OLDEST
from mortkit_workbench._reading.labels.headings import Heading
from mortkit_workbench._reading.labels.numbers import likely_mark, read_numbers
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import spaced
from mortkit_workbench._reading.layout.column_roles import Roles
from mortkit_workbench._reading.questions import unsettled
from mortkit_workbench._reading.refusals import NAME_THE_COLUMNS

RADIXES = [10.0**power for power in range(3, 8)]
# More than one population's rows.
_SAMPLE = 400
_NEIGHBOURS = 9
_MOST_TRIED = 12
# Exposures are at least this many times the deaths.
_LEAST_GAP = 2
_LOG = pattern(r"\b(?:log|log10|ln)\b")


def _numbers(roles: Roles, column: int) -> Array:
    cells = roles.cells(column, _SAMPLE)
    return read_numbers(cells, likely_mark(cells)).values


def _known(roles: Roles, column: int) -> Array:
    numbers = _numbers(roles, column)
    return numbers[~np.isnan(numbers)]


def are_whole(roles: Roles, column: int) -> bool:
    return not (_known(roles, column) % 1).any()


def are_fractions(roles: Roles, columns: Iterable[int]) -> bool:
    return all(np.mean(np.append(_known(roles, j), 0) < 1) > 0.8 for j in columns)


def are_logarithms(numbers: Array) -> bool:
    """Those of death rates are below 0, but for a few at the oldest ages."""
    negative, positive = int((numbers < 0).sum()), int((numbers > 0).sum())
    return negative > max(2, 4 * positive)


def life_table_among(roles: Roles, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Survivors from a round radix, with a column that is their q, and perhaps their e."""
    if len(headings) < 2 or roles.rows.size < 6:
        return {}
    radixes = [j for j in headings if re.fullmatch(r"1[0., ']*", roles.cells(j, 1)[0])]
    columns = {j: _numbers(roles, j) for j in headings} if radixes else {}
    tables = [table for j in radixes if (table := _beside_survivors(j, columns))]
    return {
        j: headings[j]._replace(measure=measure, letter=None, part=str(number))
        for number, table in enumerate(tables, start=1)
        for measure, j in table.items()
    }


def _beside_survivors(column: int, columns: dict[int, Array]) -> dict[str, int]:
    lx = columns[column]
    with np.errstate(all="ignore"):
        q = 1 - lx[1:] / lx[:-1]
        rows = (q > 0) & (q < 1)
        if rows.sum() < max(5, 0.7 * q.size) or np.ptp(np.log(q[rows])) < 0.3:
            return {}
        q_misses, e_misses = {}, {}
        for j in (j for j in columns if 0 < abs(j - column) <= _NEIGHBOURS):
            values = columns[j]
            power = np.log10(values[:-1] / q)[rows]
            q_misses[j] = np.percentile(np.abs(power - np.round(np.median(power))), 80)
            # In a row of n years, e = n/2 + p (e' + n/2), which gives n: 1 or 5.
            n = ((values[:-1] - (1 - q) * values[1:]) / (1 - q / 2))[rows]
            e_misses[j] = min(np.median(np.abs(n / usual - 1)) for usual in (1, 5))
    table = {"lx": column}
    for measure, misses, tolerance in (("qx", q_misses, 0.03), ("ex", e_misses, 0.05)):
        if close := [j for j in misses if misses[j] < tolerance]:
            table[measure] = min(close, key=misses.__getitem__)
    return table if len(table) > 1 else {}


def by_own_values(roles: Roles, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Two measures give themselves away: lx falls from a round radix, and qx rises to just 1."""

    def measure(numbers: Array) -> str | None:
        if numbers.size < 10:
            return None
        if numbers[0] in RADIXES and _falls(numbers) and numbers[-1] < numbers[0] / 2:
            return "lx"
        rises = 0 <= numbers.min() < 0.05 and (np.diff(numbers[-10:]) >= 0).all()
        return "qx" if rises and numbers[-1] == numbers.max() == 1 else None

    found = {measure(_known(roles, j)) for j in headings}
    if len(found) != 1 or None in found:
        return {}
    return {j: heading._replace(measure=min(map(str, found))) for j, heading in headings.items()}


def _falls(numbers: Array) -> bool:
    return bool((np.diff(numbers) <= 0).all())


def samples_of(roles: Roles, columns: Iterable[int]) -> dict[str, Array]:
    """The first numbers of each column, by its address."""
    samples = {roles.address(j): _known(roles, j) for j in islice(columns, _MOST_TRIED)}
    return {address: numbers for address, numbers in samples.items() if numbers.size}


def believed(roles: Roles, column: int, heading: Heading) -> Heading:
    """A word in a header gives way to values that cannot be what it says."""
    if heading.stated or heading.letter or heading.measure not in ("lx", "qx"):
        return heading
    numbers = _known(roles, column)
    # As in the rates of a "contingent survivor".
    if heading.measure == "lx" and _is_steep(numbers) and numbers.max() <= 1:
        return heading._replace(measure=None)
    if heading.measure == "qx" and numbers.size > 9 and _could_be(numbers) == ("px",):
        return heading._replace(measure="px")
    return heading


def unnamed(roles: Roles) -> Note:
    """The doubt about columns that do not say what they are, with the readings worth trying."""
    nameless = [j for j, heading in roles.values.items() if not heading.measure]
    logged = [j for j, heading in roles.values.items() if _LOG.search(spaced(heading.text))]
    columns = samples_of(roles, nameless + logged)
    pairs = counts_among(columns)
    measures = {address: _could_be(numbers, bool(pairs)) for address, numbers in columns.items()}
    shared = [m for m in ("qx", "mx", "lx", "dx") if all(m in own for own in measures.values())]
    labels = roles.cells(roles.panel.age, _SAMPLE)
    starts = sorted({age.start for label in labels if (age := roles.panel.age_of(label))})
    # Over one year, qx and mx differ little; but only mx passes 1.
    alike = (
        set(np.diff(starts)) == {1} and shared == ["qx", "mx"] and are_fractions(roles, nameless)
    )
    if alike and any((_known(roles, j) > 1).any() for j in nameless):
        shared.reverse()
    whole = []
    if roles.options.paired:
        whole += ["deaths,exposure", "exposure,deaths", "deaths", "exposure"]
    named: list[dict[str, Any]] = []
    for measure in ("qx", "mx", "lx", "px"):
        # The columns that could be one measure may each be a population.
        fitting = [address for address in columns if measure in measures[address]]
        steep = [address for address in fitting if _is_steep(columns[address])]
        named += [{measure: own} for own in (fitting, steep) if len(own) > 1]
    named += [{measure: address} for address in columns for measure in measures[address]]
    if shared and not any(roles.values[j].measure for j in logged):
        whole += shared
        named = [one for one in named if 1 < np.size([*one.values()]) < len(columns)]
    candidates = [Advice(measure=one) for one in whole]
    candidates += [Advice(column=one) for one in named + pairs]
    names = (roles.values[j].text[:30] or f"column {j + 1}" for j in list(roles.values)[:8])
    template = "{file} does not say what its numbers are ({headers})."
    fields: dict[str, Any] = {"file": roles.sheet.label, "headers": ", ".join(names)}
    fields |= {"likeliest_stands": alike, "otherwise": NAME_THE_COLUMNS}
    return unsettled("unnamed-columns", template, candidates, **fields)


def _is_steep(numbers: Array) -> bool:
    """Whether they rise as death rates do over decades, and as shares and factors seldom do."""
    return bool(
        numbers.size > 9 and numbers[numbers.size // 2 :].max() > 8 * np.median(numbers) > 0
    )


def _could_be(numbers: Array, beside_exposures: bool = False) -> tuple[str, ...]:
    """The measures that these values could be, each on its own."""
    if are_logarithms(numbers):
        return ("mx", "qx")
    # The first population's values end where survivors leap up, or rates drop back.
    own = numbers[: np.argmax(np.append(np.abs(np.diff(numbers)) > 0.7 * numbers.max(), True)) + 1]
    whole = not (numbers % 1).any()
    if numbers.max() <= 1 and np.median(numbers) > 0.8 and numbers[0] < 1:
        return ("px",)
    if own.size > 1 and _falls(own) and own[0] > own[-1] and (own[0] >= 1 or own.size > 5):
        # Life expectancies fall too.
        return ("lx",) if whole or own[0] in (1, 100) or not 1 < own[0] < OLDEST else ()
    if numbers.max() <= 1 or np.mean(numbers < 1) > 0.8:
        # Rates end higher than they mostly are, as shares and factors seldom do.
        return ("qx", "mx") if numbers[2 * numbers.size // 3 :].max() > np.median(numbers) else ()
    numbers_the_rows = 2 * np.count_nonzero(np.diff(numbers) == 1) > max(numbers.size, 10)
    if numbers_the_rows or (whole and beside_exposures):
        return ()
    ends_highest = np.argmax(own) >= 0.9 * (own.size - 1)
    rates = ("qx", "mx") if ends_highest or not whole else ()
    # Deaths are counted, or else they are shares of a radix.
    of_radix = any(abs(numbers.sum() / radix - 1) < 0.15 for radix in (100, *RADIXES))
    return (*rates, "dx") if whole or of_radix else rates


def counts_among(columns: Mapping[str, Array]) -> list[dict[str, Any]]:
    """Deaths and exposures, which lie on either side of the widest gap in size."""
    totals = {one: float(x.sum()) for one, x in columns.items() if x.max() > 1 and x.sum() > 0}
    gaps = {small: large / small for small, large in pairwise(sorted(totals.values()))}
    if max(gaps.values(), default=0) < _LEAST_GAP:
        return []
    deaths = [one for one in totals if totals[one] <= max(gaps, key=gaps.__getitem__)]
    lives = [one for one in totals if one not in deaths]
    if len(deaths) == len(lives) > 1:
        return [{"deaths": deaths, "exposure": lives}]
    readings = []
    for dead, alive in product(deaths, lives):
        # Lives that fall by just their deaths are a cohort's, and no years lived.
        falls = -np.diff(columns[alive])
        closed = (
            falls.size == columns[dead].size - 1
            and np.mean(abs(falls - columns[dead][:-1]) <= 0.02 * falls) > 0.6
        )
        readings.append({"deaths": dead, "initial_exposure" if closed else "exposure": alive})
    return readings
