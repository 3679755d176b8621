"""One invented cohort, and the means to write it as a file of records and read that.

Its deaths and time at risk are sums over the arrays that the files are written from.
"""

import csv
import io
import warnings

import numpy as np
import pytest

from mortkit import DataWarning, MortkitError
from mortkit_workbench import read

_RANDOM, SIZE = np.random.default_rng(1), 120
AGE = _RANDOM.integers(55, 85, SIZE)
DAYS = _RANDOM.integers(30, 1500, SIZE)
DIED = _RANDOM.random(SIZE) < 0.4
ENTRY = np.datetime64("2005-01-01") + _RANDOM.integers(0, 900, SIZE)
YEARS = DAYS / 365.25
BORN = ENTRY - np.rint(AGE * 365.25).astype(int)
EXIT = ENTRY + DAYS
CAUSES = _RANDOM.choice(["Dead: cancer", "Dead: other", "found dead"], SIZE)

# A cohort in which the old die more often and sooner, as people do.
_LIFE = np.log1p(0.1 * _RANDOM.exponential(size=SIZE) / (0.02 * np.exp(0.15 * (AGE - 60)))) / 0.1
FELL = (_LIFE < 8).astype(int)
SPAN = np.minimum(_LIFE, _RANDOM.uniform(8, 10, SIZE)).round(3) + 0.01
SPAN_IN_DAYS = np.rint(SPAN * 365.25).astype(int)
ARM = _RANDOM.integers(0, 2, SIZE)


def either(dead, alive):
    return np.where(DIED, np.asarray(dead).astype(str), np.asarray(alive).astype(str))


def file_of(**columns):
    text = io.StringIO()
    cells = np.broadcast_arrays(*columns.values())
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    return io.StringIO(text.getvalue())


def read_with_codes(file, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        (lives,) = read(file, **keywords)
    return lives, {one.message.note.code for one in caught if one.category is DataWarning}


def first_choice(file):
    """The code of the question, and the keywords of its first line."""
    with pytest.raises(MortkitError) as caught:
        read(file)
    return caught.value.note.code, caught.value.note.fields["choices"][0].keywords


def time_at_risk(lives):
    return (lives.exit - lives.entry).sum()


def warned_lines(file, **keywords):
    with pytest.warns(DataWarning) as caught:
        read(file, **keywords)
    notes = [one.message.note for one in caught]
    return [line.keywords for note in notes for line in note.fields.get("choices", ())]


def short_dates(days):
    return [day.item().strftime("%m/%d/%y") for day in days]
