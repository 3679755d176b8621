"""mortkit graduate"""

import pytest

import mortkit
from mortkit_workbench import read
from support import CASES, command

AMOUNTS = CASES / "answers" / "amounts.csv"
LAWS = ("--laws", "gompertz,kannisto,makeham")


def test_the_text_gives_the_reason_and_a_table_with_limits(tmp_path):
    outcome = command("graduate", AMOUNTS, *LAWS, "--plot", tmp_path / "fit.png")
    assert outcome.code == 0
    assert "can be used to the end of life" in " ".join(outcome.out.split())
    assert "ex_lower" in outcome.out
    assert max(map(len, outcome.out.splitlines())) <= 100
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_saved_graduation_gives_the_same_limits(tmp_path):
    saved = tmp_path / "saved.json"
    (record,) = command("graduate", AMOUNTS, *LAWS, "--save", saved, "--format", "json").json
    assert {"law", "group", "parameters", "aic", "diagnostics", "reason"} <= record.keys()
    (table,) = command("table", saved, "--intervals", "--format", "json").json
    assert table["rows"] == record["rows"]
    at_65 = next(row for row in record["rows"] if row["age"] == 65)
    assert at_65["ex_lower"] < 16.896 < at_65["ex_upper"]


def test_many_populations_take_a_line_each_and_one_may_fail(tmp_path):
    rows = [
        f"{year},{age},{0 if year == 2003 else round(10 * 1.11 ** (age - 60))},1000"
        for year in range(2000, 2005)
        for age in range(60, 90)
    ]
    path = tmp_path / "years.csv"
    path.write_text("\n".join(["year,age,deaths,exposure", *rows]))
    outcome = command("graduate", path, *LAWS)
    assert outcome.out.startswith("Graduations of 4 populations")
    assert "year=2003: There are no deaths" in outcome.err


@pytest.mark.parametrize("option", [("--laws", "makham"), ("--level", "95"), ("--ages", "0-9")])
def test_bad_options_are_refused(option):
    outcome = command("graduate", AMOUNTS, *option)
    assert (outcome.code, outcome.out) == (2, "")


def test_the_answer_comes_first_and_the_usual_run_has_no_warning():
    outcome = command("graduate")
    first, at_0, at_65 = outcome.out.splitlines()[:3]
    assert first.startswith("Life expectancy")
    assert "confidence interval" in at_0
    assert at_65.startswith("  at 65")
    assert "chi-square" in outcome.out
    assert "warning" not in outcome.err


def test_its_json_is_what_python_gives():
    (record,) = command("graduate", AMOUNTS, "--format", "json").json
    fit = mortkit.graduate(read(AMOUNTS))
    assert (record["parameters"], record["reason"]) == (fit.parameters, fit.reason)
    assert record["rests_on_data"] == [list(ages) for ages in fit.rests_on_data]
    assert fit.made_with.items() <= record["made_with"].items()
    at_65 = next(row for row in record["rows"] if row["age"] == 65)
    assert at_65["ex_lower"] == pytest.approx(fit.band("life_expectancy", 65).lower, rel=1e-4)


def test_a_formula_on_request():
    outcome = command("graduate", AMOUNTS, "--formula", "--ages", "70-84")
    assert "human-pattern" not in outcome.out
    assert "standard_error" in outcome.out
