"""What columns are when their headers do not say: told by their values, and by one another."""

from collections.abc import Iterable

import numpy as np

from mortkit import Array
from mortkit_workbench._reading.labels.headings import Heading
from mortkit_workbench._reading.labels.numbers import likely_mark, read_numbers
from mortkit_workbench._reading.layout.column_roles import Roles
from mortkit_workbench._reading.options import column_option

_RADIXES = [10.0**power for power in range(3, 8)]
# More than one population's rows.
_SAMPLE = 400
_NEIGHBOURS = 9


def _numbers(roles: Roles, column: int) -> Array:
    cells = roles.panel.sheet.column(column, roles.rows[:_SAMPLE])
    return read_numbers(cells, likely_mark(cells)).values


def _known(roles: Roles, column: int) -> Array:
    numbers = _numbers(roles, column)
    return numbers[~np.isnan(numbers)]


def are_fractions(roles: Roles, columns: Iterable[int]) -> bool:
    return all(np.mean(np.append(_known(roles, j), 0) < 1) > 0.8 for j in columns)


def life_table_among(roles: Roles, headings: dict[int, Heading]) -> dict[int, Heading]:
    """Survivors from a round radix, with a column that is their q, and perhaps their e."""
    if len(headings) < 2 or roles.rows.size < 6:
        return {}
    firsts = {j: roles.panel.sheet.column(j, roles.rows[:1])[0] for j in headings}
    radixes = [j for j, cell in firsts.items() if set(cell[1:]) <= set("0., '") and cell[:1] == "1"]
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
        if numbers[0] in _RADIXES and _falls(numbers) and numbers[-1] < numbers[0] / 2:
            return "lx"
        rises = 0 <= numbers.min() < 0.05 and (np.diff(numbers[-10:]) >= 0).all()
        return "qx" if rises and numbers[-1] == numbers.max() == 1 else None

    found = {measure(_known(roles, j)) for j in headings}
    if len(found) != 1 or None in found:
        return {}
    return {j: heading._replace(measure=min(map(str, found))) for j, heading in headings.items()}


def _falls(numbers: Array) -> bool:
    return bool((np.diff(numbers) <= 0).all())


def might_be(roles: Roles, column: int) -> str:
    """For advice only: qx, lx, or deaths for any other numbers."""
    numbers = _known(roles, column)
    if numbers.size > 1 and _falls(numbers) and numbers[0] >= 1 and numbers[0] > numbers[-1]:
        return "lx"
    return "qx" if (numbers <= 1).all() else "deaths"


def naming_advice(roles: Roles, paired: bool) -> str:
    """Options that would each give a reading of columns that do not say what they are."""
    guesses = {j: might_be(roles, j) for j in list(roles.values)[:20]}
    kinds = set(guesses.values())
    advice = [column_option(m, roles.address(j)) for j, m in guesses.items() if m != "deaths"][:3]
    counts = sorted(
        (j for j in guesses if guesses[j] != "qx"), key=lambda j: _known(roles, j).sum()
    )
    if len(counts) > 1 and guesses[counts[0]] == "deaths":
        deaths, exposure = roles.address(counts[0]), roles.address(counts[-1])
        advice.append(f"{column_option('deaths', deaths)} {column_option('exposure', exposure)}")
    named = f"Name a column, as in {' or '.join(advice)}. " if advice else ""
    if len(kinds) > 1:
        return named.strip()
    measures: tuple[str, ...]
    measures = ("lx",) if kinds == {"lx"} else ("qx", "mx") if kinds == {"qx"} else ("mx", "dx")
    if paired and kinds == {"deaths"}:
        measures = ("deaths", "exposure", "mx")
    options = " or ".join(f"--measure {measure}" for measure in measures)
    return f"{named}If they all hold the same measure, give it: {options}."
