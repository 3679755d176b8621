"""One value in one cell: its type, and the format in which a number is shown.

Numbers are stored in full, and only shown rounded. Text is always stored as text, so that neither
"=1+1" becomes a formula nor "01" a number. Excel has no infinity, so that is the text "inf", as in
CSV. A missing value is an empty cell.
"""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

# Excel's limits: the characters in a cell, and the whole numbers that it shows with every digit.
MAX_CHARACTERS = 32_767
MAX_EXACT_INTEGER = 10**15 - 1
TEXT = "@"
# Without this format, LibreOffice shows a truth value as 1 or 0.
TRUTH = '"TRUE";"TRUE";"FALSE"'
_CUT_SHORT = " […]"
_FORMATS = [
    (re.compile(pattern), form)
    for pattern, form in {
        r"(first_|last_|second_)?age|width|year|cohort|above|term|deferred": "General",
        r"[mq]x(_lower|_upper)?|(observed|fitted)_[mq]": "0.000000",
        r"ax|ex(_lower|_upper)?|e\d[\d.]*(_lower|_upper)?|life_expectancy.*|residual": "0.00",
        r"(annuity|death_benefit|ratio)(_lower|_upper)?|lower|upper|.*_weight": "0.0000",
        r"relative_error|rival_error|cross_validated_error": "0.0%",
        r"interest|level": "0.00%",
        r"(test_)?p_value": "[<0.0001]0.0E+00;0.0000",
        r"deviance|log_likelihood|(delta_q?)?[ab]ic|expected": "#,##0.00",
    }.items()
]
_COUNTS = re.compile(r"[ldLT]x|deaths|actual|(initial_)?exposure|amount_\w+")


def number_format(name: str, values: Sequence[Any]) -> str | None:
    """That of a whole column; or None for one such as estimates, where each cell needs its own."""
    for pattern, form in _FORMATS:
        if pattern.fullmatch(name):
            return form
    numbers = [abs(v) for v in values if isinstance(v, int | float) and abs(v) < math.inf]
    if all(value % 1 == 0 for value in numbers):
        return "#,##0" if _COUNTS.fullmatch(name) else "General"
    if not _COUNTS.fullmatch(name):
        return "0.0000" if all(0.01 <= value < 1000 for value in numbers if value) else None
    if max(numbers) < 100:
        return "0.00000"  # a life table with a radix of 1
    return "#,##0" if name.endswith("x") else "#,##0.0"


def format_by_size(value: float) -> str:
    """About five significant figures."""
    size = abs(value)
    if size and not 1e-3 <= size < 1e12:
        return "0.0000E+00"
    return "0.000000" if size < 1 else "0.0000" if size < 1000 else "#,##0.0"


def stored(value: Any, spell: Callable[[str], str]) -> Any:
    """A value as Excel can hold it: a number, a truth value, a date, text, or None."""
    if type(value) is float and math.isfinite(value):  # nearly all are
        return value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        if math.isnan(value):
            return None
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value if abs(value) <= MAX_EXACT_INTEGER else str(value)
    if value is None or (type(value) is datetime.date and value.year > 1900):
        return value
    items = value if isinstance(value, list | tuple) else [value]
    text = "; ".join(spell(item) if isinstance(item, str) else str(item) for item in items)
    # A file name that is not valid Unicode holds surrogates, which XML cannot.
    text = text.encode("utf-8", "backslashreplace").decode()
    if len(text) > MAX_CHARACTERS:
        text = text[: MAX_CHARACTERS - len(_CUT_SHORT)] + _CUT_SHORT
    return text or None
