"""From a comparison to the graduation of the same data.

The best law within the data may end badly, so a table needs `graduate`. It is given the
comparison's ages and weights, and its laws too if the user chose them.
"""

from typing import Any

import mortkit
from mortkit import Comparison, Fit

# The options of a comparison that a graduation takes too.
_SHARED = {"ages", "weights"}


def graduation_of(comparison: Comparison, population: Any = None) -> Fit:
    """The graduation of the compared data, among the compared laws. `population` is what was
    compared, if that is finer than the comparison's own table by age."""
    laws = [fit.law for fit in comparison]
    usual = {law.name for law in mortkit.laws(ages=comparison[0].ages) if law.penalty is None}
    # Where nobody named the laws, graduate is free to choose its own, a smoother among them.
    named = not usual or not usual <= {law.name for law in laws}
    keywords = {key: comparison.options[key] for key in comparison.options.keys() & _SHARED}
    if not named:
        keywords["also"] = [law for law in laws if not law.listed]
    data = comparison.data if population is None else population
    return mortkit.graduate_many([data], laws if named else None, **keywords)[0]
