"""The search for better laws."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mortkit
from installed import command_with, install
from mortkit import MortkitError, Observations
from mortkit_workbench import discover
from support import command

AGE = np.arange(96.0)
MIDDLE = AGE + 0.5
SILER = 0.02 * np.exp(-1.2 * MIDDLE) + 5e-4 + 3e-5 * np.exp(0.095 * MIDDLE)
MAKEHAM = 5e-4 + 3e-5 * np.exp(0.095 * MIDDLE)
STEPPED = 2e-3 / (AGE + 0.05) + 1e-3 / (1 + np.exp(17 - AGE)) + 1 / (1 + np.exp(11 - MIDDLE / 9))
FEW = {
    "terms": [
        "child-reciprocal",
        "child-exponential",
        "youth-step",
        "middle-constant",
        "old-logistic",
    ],
    "laws": ["gompertz", "makeham", "edmonds", "siler"],
    "max_constants": 6,
}
pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")


def drawn(rate, count=1, births=3e5):
    exposure, generator = births * np.exp(-np.cumsum(rate)), np.random.default_rng(count)
    return [
        Observations(AGE, deaths=generator.poisson(rate * exposure), exposure=exposure)
        for _ in range(count)
    ]


@pytest.mark.parametrize("count", [1, 12])
def test_the_sum_that_the_deaths_came_from_is_discovered(count):
    found = discover(drawn(STEPPED, count), **FEW)
    find = found.of_size(5)
    assert find.law.label == "child-reciprocal+youth-step+old-logistic"
    assert (find.better, find.rival.name, find.usable) == (True, "siler", 1)
    assert ("populations" in found.judged) is (count > 1)
    # What the true law leaves is chance: a deviance of 1 for each cell.
    assert find.error == pytest.approx(np.sqrt(96 / drawn(STEPPED)[0].deaths.sum()), rel=0.35)


@pytest.mark.parametrize("count", [1, 12])
@pytest.mark.parametrize(("name", "rate"), [("siler", SILER), ("makeham", MAKEHAM)])
def test_nothing_is_claimed_on_deaths_from_a_known_law(name, rate, count):
    found = discover(drawn(rate, count), **FEW)
    assert not any(find.better for find in found)
    assert found.verdict.startswith("Nothing beats the catalogue")
    assert found.sufficient.name == name


def test_a_much_smaller_sum_counts_though_a_large_law_explains_the_data():
    laws = ["siler", "child-damped+youth-onset+old-logistic"]
    found = discover(drawn(STEPPED, 12), **{**FEW, "laws": laws})
    assert found.sufficient.constants == 8
    assert found.of_size(5).better


def test_the_search_does_not_see_the_ages_that_judge_it(monkeypatch):
    seen, fit_many = [], mortkit.fit_many

    def watched(law, data, **keywords):
        fits = fit_many(law, data, **keywords)
        seen.extend(fit.cells for fit in fits if fit.constants)
        return fits

    monkeypatch.setattr(mortkit, "fit_many", watched)
    found = discover(drawn(STEPPED), terms=["old-logistic"], laws=["gompertz"])
    assert "31 ages" in found.judged
    assert set(seen[1:]) == {96 - 31}


def test_the_result_depends_on_the_seed_and_not_on_the_executor():
    data, told = drawn(STEPPED), []
    small = {**FEW, "max_constants": 3, "laws": ["makeham"]}
    with ThreadPoolExecutor(2) as pool:
        shared = discover(data, **small, executor=pool, progress=lambda *step: told.append(step))
    assert shared == discover(data, **small) != discover(data, **small, seed=1)
    assert [done for done, _ in told] == list(range(1, told[-1][1] + 1))


def test_workers_judge_with_the_plugins_of_the_search(monkeypatch):
    seen, fit_many = [], mortkit.fit_many

    def watched(*arguments, **keywords):
        seen.append(len(mortkit.diagnostics()))
        return fit_many(*arguments, **keywords)

    monkeypatch.setattr(mortkit, "fit_many", watched)
    with ThreadPoolExecutor(1) as pool, mortkit.using_plugins(["laws-classic", "laws-wholelife"]):
        found = discover(drawn(MAKEHAM), terms=["old-logistic"], laws=["makeham"], executor=pool)
    assert (len(seen) > 2, set(seen)) == (True, {0})
    assert "mortkit-diagnostics" not in found.made_with


def test_a_population_that_cannot_be_searched_is_named():
    empty = Observations(AGE, deaths=0 * AGE, exposure=AGE + 9, group={"region": "empty"})
    found = discover([*drawn(MAKEHAM), empty], terms=["old-logistic"], laws=["gompertz"])
    (note,) = found.warnings
    assert (note.code, note.fields["first"]) == ("populations-not-searched", "region=empty")


def test_rates_in_groups_need_no_counts():
    rates = Observations([0, 1, *range(5, 95, 5)], mx=STEPPED[[0, 2, *range(7, 95, 5)]])
    found = discover(rates, **FEW)
    assert found.of_size(5).error < found.of_size(5).rival_error


@pytest.mark.parametrize(
    ("keywords", "says"),
    [
        ({"ages": (60, 65)}, "needs rates at 12 ages"),
        ({"max_constants": 0}, "whole number"),
        ({"terms": ["siler"]}, "not a term"),
        ({"terms": ["old-bend"], "laws": [], "max_constants": 2}, "No sum of 2 parameters"),
    ],
)
def test_a_search_that_cannot_be_made_says_why(keywords, says):
    with pytest.raises(MortkitError, match=says):
        discover(drawn(SILER), **keywords)


def test_the_command_gives_names_that_fit_takes_and_a_plot(tmp_path):
    few = "--terms", "youth-step,old-logistic", "--laws", "gompertz"
    found = command(
        "discover", "swiss-1921-counts", *few, "--format", "json", "--plot", tmp_path / "a.svg"
    )
    assert [record["constants"] for record in found.json] == [1, 2, 3]
    assert "held-out" in (tmp_path / "a.svg").read_text("utf-8")
    (fit,) = command("fit", found.json[-1]["law"], "swiss-1921-counts", "--format", "json").json
    assert all(name in found.json[-1]["formula"] for name in fit["parameters"])


THIRD_PARTY = """
import numpy as np

@hookimpl
def mortkit_laws():
    hazard = lambda x, j: j * np.exp(-(((x - 22) / 6) ** 2))
    height = {"j": mortkit.Parameter(1e-3, lower=0)}
    return [Law(name="bump", stage="youth", hazard=hazard, parameters=height)]
"""


def test_a_third_partys_term_joins_the_search_and_the_find_becomes_a_plugin(tmp_path):
    install(tmp_path, "z_bump", THIRD_PARTY)
    rate = 2e-3 * np.exp(-(((MIDDLE - 22) / 6) ** 2)) + 1 / (1 + np.exp(11 - MIDDLE / 9))
    lines = [f"{age:g},{m:.6g}" for age, m in zip(AGE, rate, strict=True)]
    (tmp_path / "rates.csv").write_text("\n".join(["age,mx", *lines]))
    search = "--max-constants", 3, "--laws", "makeham", "--write-plugin", tmp_path / "bumpy"
    done = command_with(tmp_path, "discover", tmp_path / "rates.csv", *search)
    assert "With 3 parameters, a sum beats the catalogue" in done.stdout
    assert "Wrote bump+old-logistic as a plugin" in done.stderr

    module = tmp_path / "bumpy" / "src" / "mortkit_bumpy" / "__init__.py"
    install(tmp_path, "mortkit_bumpy", module.read_text("utf-8"))
    checked = command_with(tmp_path, "check-law", "bumpy")
    assert checked.returncode == 0, checked.stdout + checked.stderr
