"""JSON has no NaN and no infinity, but text may hold those words."""

import datetime
import json
import math
from types import MappingProxyType

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mortkit_workbench._cli.output import _as_json

WORDS = st.lists(st.sampled_from(["NaN", "Infinity", "-", '"', "\\", "χ", "\x9b", "\udcff", " "]))
TEXT = WORDS.map("".join)
VALUES = st.recursive(
    TEXT | st.sampled_from([math.nan, math.inf, -math.inf, -1.5, 1e-7, 2**70, None, True]),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(TEXT, inner, max_size=4),
    max_leaves=10,
)


def finite(value):
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@settings(derandomize=True, deadline=None, max_examples=100)
@given(VALUES)
@example(['"NaN', math.nan, "\\", -math.inf, "-Infinity\\", math.inf])
def test_only_numbers_become_null(value):
    text = _as_json([{"value": value}])
    assert text.isascii()
    assert json.loads(text) == [{"value": finite(value)}]


def test_odd_keys_and_dates_still_come_out():
    day = datetime.datetime(2020, 1, 2)
    records = [{"at": {1: math.nan, None: day}}, {"at": day}]
    assert json.loads(_as_json(records)) == [
        {"at": {"1": None, "null": "2020-01-02 00:00:00"}},
        {"at": "2020-01-02 00:00:00"},
    ]


def test_numpys_values_and_other_mappings_are_plain():
    record = {
        "n": np.int64(3),
        "x": np.array([0.5, np.nan]),
        "m": MappingProxyType({"a": np.True_}),
    }
    assert json.loads(_as_json([record])) == [{"n": 3, "x": [0.5, None], "m": {"a": True}}]
