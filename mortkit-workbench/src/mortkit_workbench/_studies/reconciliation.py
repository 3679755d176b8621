"""From the rows and deaths of a table by age to those that a curve was fitted to.

The total is counted in the data, the fitted part in the fit, and the parts left out are those that
the fit itself declares. They are independent, so anything that went missing shows as a remainder.
"""

import math
from typing import Any

import attrs
import numpy as np

from mortkit import Fit
from mortkit_workbench._reading.records.plugin import is_records

UNCHOSEN = "outside the chosen ages"
# Deaths may be fractional, and their sums then differ by rounding.
DEATHS_TOLERANCE = 1e-6


@attrs.frozen
class Entry:
    """Some rows of a table by age, and their deaths. Either is NaN where it does not apply."""

    reason: str
    rows: float
    deaths: float


@attrs.frozen
class Reconciliation:
    """`total` is `fitted` and all that is `left_out`. `exposure` is that of the fitted rows."""

    total: Entry
    left_out: tuple[Entry, ...]
    fitted: Entry
    exposure: float


def reconciled(population: Any, fit: Fit) -> Reconciliation:
    """Of individual records, it counts lives, even where the fit weights them by amounts."""
    of_lives = is_records(population)
    weighted = of_lives and population.amount is not None
    table = fit.data
    if weighted:
        table = population.by_lives().observations(width=float(table.width[0]))
    used = np.isin(table.age, fit.by_age()["age"])
    deaths = np.full(len(table), np.nan) if table.deaths is None else np.nan_to_num(table.deaths)
    # Bad rows of records are in the account of their file, and never reach the table.
    in_no_row = {} if of_lives else dict(table.deaths_left_out)
    total = Entry("", len(table), float(deaths.sum() + sum(in_no_row.values())))
    fitted = Entry("", int(used.sum()), float(deaths[used].sum()))
    if weighted:
        left_out = [Entry("at ages that were not fitted", (~used).sum(), deaths[~used].sum())]
    else:
        left_out = _declared(fit, in_no_row)
    remainder = total.deaths - fitted.deaths - sum(np.nan_to_num(one.deaths) for one in left_out)
    if abs(remainder) > DEATHS_TOLERANCE * max(total.deaths, 1):
        left_out.append(Entry("not accounted for", math.nan, remainder))
    exposure = getattr(table, table.measure)[used].sum() if table.has_counts else math.nan
    shown = tuple(one for one in left_out if one.rows > 0 or abs(one.deaths) > 0)
    return Reconciliation(total, shown, fitted, float(exposure))


def _declared(fit: Fit, in_no_row: dict[str, float]) -> list[Entry]:
    rows = dict(fit.left_out)
    rows[UNCHOSEN] = len(fit.data) - fit.cells - sum(rows.values())
    deaths = {k: v for k, v in fit.deaths_left_out.items() if k not in fit.data.deaths_left_out}
    deaths |= in_no_row
    none = 0.0 if fit.data.has_counts else math.nan
    return [Entry(why, rows.get(why, math.nan), deaths.get(why, none)) for why in rows | deaths]
