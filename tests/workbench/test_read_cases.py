"""Small imitations of real files, each with the figure or the words that `table` must give."""

import csv
import shlex

import pytest

from support import CASES, command

FOLDER = CASES / "reading"
ROWS = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["file"])
def test_case(row):
    files = [FOLDER / name for name in row["file"].split()]
    outcome = command("table", *files, *shlex.split(row["options"]), "--format", "json")
    column, value = row["column"], row["value"]
    if column in ("warning", "refusal"):
        told = [
            line
            for line in outcome.err.splitlines()
            if line.startswith(("warning", "error", "  --"))
        ]
        assert value in " ".join(told)
        assert outcome.code == 2 or column == "warning"
        return
    assert outcome.code == 0, outcome.err
    if column == "populations":
        assert len(outcome.json) == int(value)
    elif column == "year":
        assert outcome.json[0]["group"]["year"] == value
    else:
        (found,) = (r[column] for r in outcome.json[0]["rows"] if r["age"] == float(row["age"]))
        places = len(value.partition(".")[2])
        assert found == pytest.approx(float(value), abs=0.5 * 10.0 ** -min(max(places, 3), 12))
