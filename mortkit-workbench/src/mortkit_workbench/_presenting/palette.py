"""The colour, marker and label of each group, alike in figures and in the charts of workbooks.

Each sex has a colour of its own, whatever else is drawn and in whatever order. Where a sex has
several lines, as for years, they are shades of its colour from light to dark. Markers differ too,
so that a figure printed in grey can still be read. Nothing here needs matplotlib.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mortkit_workbench._reading.groups import shared_keys
from mortkit_workbench._reading.labels.words import fold, sex_of
from mortkit_workbench._studies.standards.matching import sex_key

Group = Mapping[str, Any]

# Okabe and Ito's colours, which the colour-blind can tell apart, and two more.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7f3c8d", "#8c6d31")
INK = "#222222"
GREY = "#8a8a8a"
SEX_COLOURS = {"male": COLOURS[0], "female": COLOURS[1], "total": COLOURS[2]}
# For what is drawn beside a sex and is not one, such as the components of a law.
OTHER_COLOURS = ("#7f3c8d", "#8c6d31", "#cc79a7", "#555555", "#b5a300")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
SEX_MARKERS = {"male": "o", "female": "^", "total": "s"}
# Of a long series of lines, this many are named in the legend; or fewer for each of several series.
MAX_NAMED_LINES = 5
MAX_NAMED_PER_SEX = 3
_LEADING_NUMBER = re.compile(r"\d+(\.\d+)?")


def styles(groups: Sequence[Group]) -> list[dict[str, Any]]:
    """A style for each population, as mortkit's own figures have it.

    Parameters
    ----------
    groups : sequence of mapping
        The `group` of each population.

    Returns
    -------
    list of dict
        Each has matplotlib's `color`, `marker` and `label`. The label leaves out what all the
        groups share, and is empty for most of a long series.

    Examples
    --------
    >>> from mortkit_workbench import plot
    >>> plot.styles([{"year": 2020, "sex": "female"}, {"year": 2020, "sex": "male"}])[0]
    {'color': '#d55e00', 'marker': '^', 'label': 'female'}
    """
    rows_of_sex: dict[str | None, list[int]] = defaultdict(list)
    for row, group in enumerate(groups):
        rows_of_sex[sex(group)].append(row)
    unknown = [name for name in rows_of_sex if name not in SEX_COLOURS]
    labels, found = distinct_labels(groups), {}
    for name, rows in rows_of_sex.items():
        if name is None and len(rows_of_sex) == 1:
            colours = colours_in_order(len(rows))
        elif name in SEX_COLOURS:
            colours = _shades(SEX_COLOURS[name], len(rows))
        else:
            colours = _shades(OTHER_COLOURS[unknown.index(name) % len(OTHER_COLOURS)], len(rows))
        named = _named_places(len(rows), len(rows_of_sex))
        for place, row in enumerate(rows):
            found[row] = {
                "color": colours[place],
                "marker": SEX_MARKERS.get(name or "", MARKERS[row % len(MARKERS)]),
                "label": labels[row] if place in named else "",
            }
    return [found[row] for row in range(len(groups))]


def colour_of(group: Group) -> str:
    """That of a population that is drawn alone."""
    return str(styles([group])[0]["color"])


def sex(group: Group) -> str | None:
    """ "female", "male" or "total"; a code that is not understood, as it stands; or None."""
    key = sex_key(group)
    if key is None:
        return None
    return sex_of(fold(str(group[key]))) or str(group[key])


def colours_in_order(count: int) -> list[str]:
    """Distinct colours for a few lines, and for many a scale from purple through to green."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return _blend(["#440154", "#3b528b", "#21918c", "#5ec962", "#bddf26"], np.linspace(0, 1, count))


def group_label(group: Group) -> str:
    """Its values. A bare number says nothing, unless it is a year, so it follows its key."""
    words = []
    for key, value in group.items():
        is_number = isinstance(value, int | float | np.number)
        words.append(f"{key} {value:.6g}" if is_number and key != "year" else str(value))
    return ", ".join(words)


def distinct_labels(groups: Sequence[Group]) -> list[str]:
    common = shared_keys(groups) if len(groups) > 1 else {}
    return [group_label({k: v for k, v in group.items() if k not in common}) for group in groups]


def as_number(label: Any) -> float:
    """A group's label as a place on an axis. A period such as '1950-1954' goes by its start."""
    if isinstance(label, int | float | np.number):
        return float(label)
    match = _LEADING_NUMBER.match(str(label))
    return float(match[0]) if match else math.nan


def series_key(groups: Sequence[Group]) -> str | None:
    """The key, usually the year, along which these populations form series."""
    counts = {}
    for key in groups[0]:
        places = [as_number(group.get(key)) for group in groups]
        if all(map(math.isfinite, places)) and len(set(places)) > 1:
            counts[key] = len(set(places))
    return "year" if "year" in counts else max(counts, key=counts.__getitem__, default=None)


def time_key(groups: Sequence[Group]) -> str | None:
    """The year or the cohort, if the populations differ in it. A numbered area is no time."""
    times = [{key: group.get(key) for key in ("year", "cohort")} for group in groups]
    return series_key(times)


def series_along(key: str, groups: Sequence[Group]) -> list[tuple[dict[str, Any], list[int]]]:
    """For each combination of the other keys, those keys and its rows in the order of `key`."""
    series: dict[str, tuple[dict[str, Any], list[int]]] = {}
    for row in sorted(range(len(groups)), key=lambda row: as_number(groups[row][key])):
        others = {name: value for name, value in groups[row].items() if name != key}
        series.setdefault(repr(others), (others, []))[1].append(row)
    return list(series.values())


def some_of_each_series(groups: Sequence[Group], each: int, most_series: int) -> list[int]:
    """A few rows to stand for many: evenly spaced years of the first series, or the first rows."""
    by = time_key(groups)
    if by is None:
        return list(range(len(groups)))[: each * most_series]
    series = [rows for _, rows in series_along(by, groups)][:most_series]
    return [rows[place] for rows in series for place in evenly_spaced(len(rows), each)]


def evenly_spaced(count: int, most: int) -> list[int]:
    """Up to `most` places among `count`, the first and the last included."""
    return sorted({round(place) for place in np.linspace(0, count - 1, min(count, most))})


def _named_places(lines: int, sexes: int) -> list[int]:
    if lines * sexes <= len(COLOURS):
        return list(range(lines))
    return evenly_spaced(lines, MAX_NAMED_LINES if sexes == 1 else MAX_NAMED_PER_SEX)


def _shades(colour: str, count: int) -> list[str]:
    """From light to dark, stopping well short of white and black, which all colours share."""
    if count == 1:
        return [colour]
    return _blend(["#ffffff", colour, "#000000"], np.linspace(0.22, 0.7, count))


def _blend(stops: Sequence[str], places: Any) -> list[str]:
    """The colours at places from 0 to 1 along a scale that passes through the stops."""
    channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
    mixed = [np.interp(places, np.linspace(0, 1, len(stops)), channel) for channel in channels]
    return ["#" + bytes(round(value) for value in rgb).hex() for rgb in zip(*mixed, strict=True)]
