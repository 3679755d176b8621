import csv
import io
import re

import numpy as np
import pytest

import mortkit
from mortkit._plugins import registry
from mortkit_workbench import load
from support import CASES, OUTSIDE, command, needs_outside

KEYS = """law group parameters standard_errors deviance log_likelihood aic bic converged warnings
    diagnostics"""
TWO = ("--laws", "gompertz,makeham")


@pytest.fixture
def years(tmp_path):
    """Makeham's deaths for five years, of which 2002 is empty."""
    age, lines = np.arange(30, 90), ["location,year,age,deaths,exposure"]
    for year in range(2000, 2005):
        deaths = np.random.default_rng(year).poisson(1e5 * (3e-5 * np.exp(0.095 * age) + 1e-3))
        for x, count in zip(age, deaths, strict=True):
            lines.append(f"=1+1,{year},{x}," + ("0,0" if year == 2002 else f"{count},100000"))
    lines += [line.replace("=1+1", "north") for line in lines[1:61]]
    (tmp_path / "years.csv").write_text("\n".join(lines))
    return tmp_path / "years.csv"


def test_bare_compare_ranks_the_catalogue_on_the_swiss_counts():
    result = command("compare", "--all")
    lines = result.out.splitlines()
    assert result.code == 0
    assert " is the best of " in lines[0]
    assert max(map(len, lines)) <= 100
    assert "exposures are reconstructed" in " ".join(result.out.split())
    assert "too low at 18-27" in next(line for line in lines if line.startswith("frechet "))
    assert {law.name for law in mortkit.laws(ages=(0, 80)) if not law.penalty} <= set(
        re.split(r"[\s,.;:]", result.out)
    )


def test_json_is_best_first_with_failures_last():
    result = command("compare", "--laws=makeham,siler,gompertz", "--ages=40-43", "--format=json")
    records = result.json
    assert [record["law"] for record in records] == ["gompertz", "makeham", "siler"]
    assert [record["rank"] for record in records] == [1, 2, None]
    assert all(record.keys() >= set(KEYS.split()) for record in records)
    assert records[0]["parameters"].keys() == records[0]["standard_errors"].keys() == {"a", "b"}
    assert records[0]["diagnostics"]["chi-square"].keys() >= {"statistic", "p_value"}
    assert records[1]["delta_aic"] == pytest.approx(records[1]["aic"] - records[0]["aic"])
    assert (records[2]["aic"], records[2]["converged"]) == (None, False)
    assert "fewer usable cells" in records[2]["error"]
    assert "reconstructed" in records[0]["source"]
    assert "reconstructed" in result.err


def test_many_populations_are_summed_up_and_a_bad_one_stops_nothing(years):
    result = command("compare", years, *TWO)
    assert result.code == 0
    assert result.out.startswith("makeham is the best law for 5 of 5 populations.")
    assert all(str(year) in result.out for year in range(2000, 2005))
    assert "year=2002" in result.err


def test_a_population_without_any_law_still_has_its_record(tmp_path, monkeypatch):
    monkeypatch.setattr(registry, "laws", lambda ages: [mortkit.law("gompertz")])
    rows = ["female,30,0.001", "female,31,0.002", "male,60,0.01", "male,61,0.02"]
    (tmp_path / "two.csv").write_text("\n".join(["sex,age,mx", *rows]))
    records = command("compare", tmp_path / "two.csv", "--ages=30-31", "--format=json").json
    assert records[-1].keys() >= set(KEYS.split())
    assert (records[-1]["group"], bool(records[-1]["error"])) == ({"sex": "male"}, True)


def test_csv_has_a_row_for_each_fit_and_no_formula(years):
    rows = list(csv.DictReader(io.StringIO(command("compare", years, *TWO, "--format=csv").out)))
    assert len(rows) == 12
    assert {row["location"] for row in rows} == {"'=1+1", "north"}
    assert (rows[0]["law"], float(rows[0]["delta_aic"])) == ("makeham", 0)
    values = dict(pair.split("=") for pair in rows[0]["parameters"].split("; "))
    assert float(values["b"]) == pytest.approx(0.095, rel=0.02)
    assert 0 < float(rows[0]["p_chi-square"]) < 1


def test_other_processes_give_the_same_output(years):
    arguments = ("compare", years, *TWO, "--folds=3", "--format=json")
    alone = command(*arguments)
    assert alone.json[0]["cross_validated_error"] > 0
    assert command(*arguments, "--jobs=2").out == alone.out


@pytest.mark.parametrize("where", ["location=north", "year=2000-2004"])
def test_plot_and_save(years, tmp_path, where):
    picture, saved = tmp_path / "plot.svg", tmp_path / "best.json"
    result = command("compare", years, *TWO, "--where", where, "--plot", picture, "--save", saved)
    assert result.code == 0
    assert "makeham" in picture.read_text("utf-8")
    best = load(saved) if where == "location=north" else load(saved)[0]
    assert best.law.name == "makeham"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--laws", "makham"], "Did you mean makeham"),
        (["--laws", ","], "--laws is empty"),
        (["--folds", "1"], "--folds"),
        (["--rank-by", "luck"], "--rank-by"),
        (["--ages", "100-110"], "selects nothing"),
        (["--plot", "plot.txt"], ".png"),
        (["--option", "rank_by=bic"], "not an option"),
        (["swiss-1921-rates", "--fitter", "poisson"], "needs deaths and exposures"),
    ],
)
def test_bad_input_gets_one_message(arguments, words):
    result = command("compare", *arguments)
    assert (result.code, result.out, result.err.count("error:")) == (2, "", 1)
    assert words in result.err


@needs_outside
def test_belgium_through_the_first_world_war():
    files = sorted((OUTSIDE / "hmd" / "BEL").glob("*_1x1.txt"))
    where = ("--where=year=1913-1919", "--where=sex=male", "--ages=40-90")
    records = command("compare", *files, *where, *TWO, "--format=json").json
    assert {r["group"]["year"] for r in records if r["error"]} == set(range(1914, 1919))
    assert sum(record["converged"] for record in records) == 4


def test_save_keeps_no_law_that_ends_badly_unless_the_ranking_is_chosen(tmp_path):
    data, saved = CASES / "answers" / "adult_6089_dies.csv", tmp_path / "fit.json"
    arguments = ["compare", data, "--laws", "risser-2,makeham", "--save", saved]
    assert "--save keeps the graduation, makeham" in command(*arguments).err
    assert mortkit.annuity(load(saved), 85, 0.03) == pytest.approx(5.182, rel=0.02)
    command(*arguments, "--rank-by", "aic")
    assert load(saved).law.name == "risser-2"
