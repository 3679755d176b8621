"""Findings do not depend on which fits are tested together, or where."""

import json
import logging
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import mortkit
from mortkit import Batched, Diagnostic, Finding, MortkitError, Observations
from mortkit._plugins import registry
from mortkit.testing import check_diagnostic
from support import command

AGE = np.arange(100.0)
RATE = 0.03 * np.exp(-AGE) + 1e-3 * np.exp(-(((AGE - 22) / 5) ** 2)) + 2e-4 + 3e-5 * 1.1**AGE


def populations():
    """Of each kind, several that share their ages; with holes of their own, and one that fails."""
    generator, groups = np.random.default_rng(0), np.r_[0, 1, 5:90:5]
    for size in (2e5, 3e3, 200):
        exposure = size * np.exp(-np.cumsum(RATE) / 2)
        deaths = generator.poisson(RATE * exposure).astype(float)
        yield Observations(AGE, deaths=deaths, exposure=exposure)
        yield Observations(AGE, mx=deaths / exposure)
        yield Observations(AGE, deaths=deaths, initial_exposure=exposure + deaths)
        holes = np.where(generator.random(AGE.size) < 0.1, np.nan, deaths)
        yield Observations(AGE, deaths=holes, exposure=exposure)
        yield Observations(AGE, deaths=deaths, exposure=exposure, age_unit="days")
        yield Observations(
            groups,
            width=np.append(np.diff(groups), np.inf),
            deaths=np.add.reduceat(deaths, groups),
            exposure=np.add.reduceat(exposure, groups),
        )
    # Too deadly for people, beside rows that are theirs.
    yield Observations(AGE, deaths=generator.poisson(20 + AGE), exposure=np.full(100, 200.0))
    yield Observations(AGE, deaths=np.zeros(100), exposure=np.zeros(100))


@pytest.fixture(scope="module")
def fits():
    data = list(populations())
    fits = [
        *mortkit.fit_many("gompertz", data),
        *mortkit.fit_many("siler", data, include_open=True),
    ]
    fits += mortkit.fit_many("kannisto", data[:7], ages=(70, 95))
    smoothed = mortkit.fit("whittaker-henderson", data[0])
    return [*fits, smoothed, smoothed]


def outcome(diagnosis):
    return dict(diagnosis), diagnosis.misfit, repr(diagnosis)


@pytest.fixture(scope="module")
def alone(fits):
    return [outcome(mortkit.diagnose(fit)) for fit in fits]


@pytest.mark.parametrize("seed", range(3))
def test_any_company_gives_exactly_what_each_gives_alone(fits, alone, seed):
    chosen = np.random.default_rng(seed).choice(len(fits), 150) if seed else range(len(fits))
    together = mortkit.diagnose_many(fits[row] for row in chosen)
    assert [*map(outcome, together)] == [alone[row] for row in chosen]
    assert {d.evidence is None for d in together} == {True, False}
    assert not any("error" in found.details for tests in together for found in tests.values())


def test_other_processes_give_the_same_and_progress_ends_at_the_total(fits, alone):
    steps = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = mortkit.diagnose_many(fits, executor=pool, progress=lambda *s: steps.append(s))
    assert [*map(outcome, found)] == alone
    assert steps == sorted(steps)
    assert steps[-1] == (len(fits), len(fits))


def test_each_test_still_takes_one_evidence_even_one_made_by_hand(fits):
    diagnosis = mortkit.diagnose_many(fits)[6]
    names = "curve constants age width observed_m fitted_m observed_q fitted_q exposure actual"
    names += " expected variance z"
    own = mortkit.Evidence(**{name: getattr(diagnosis.evidence, name) for name in names.split()})
    assert {test.name: test.test(own) for test in mortkit.diagnostics()} == dict(diagnosis)
    assert np.array_equal(own.scatter, diagnosis.evidence.scatter)


def three():
    data = [Observations([60, 61], deaths=[n, n], exposure=[900, 900]) for n in (5, 13, 20)]
    return mortkit.fit_many("exponential", data)


def unlucky(evidence):
    return Finding("Fine.", statistic=1 / (round(evidence.actual[0]) - 13))


def unlucky_rows(stack):
    return [Finding("Fine.", statistic=1 / (round(n) - 13)) for n in stack.actual[:, 0]]


@pytest.mark.parametrize("test", [unlucky, Batched(unlucky_rows)])
def test_a_crash_on_one_fit_loses_no_other(monkeypatch, caplog, test):
    monkeypatch.setattr(registry, "diagnostics", lambda: [Diagnostic(name="odd", test=test)])
    with caplog.at_level(logging.DEBUG, "mortkit"):
        first, second, third = (tests["odd"] for tests in mortkit.diagnose_many(three()))
    assert (first.statistic, third.statistic) == (-1 / 8, 1 / 7)
    assert "The diagnostic odd failed (ZeroDivisionError" in second.summary
    assert [record.exc_info[0] for record in caplog.records] == [ZeroDivisionError]


def test_a_batched_test_is_called_once_for_fits_that_share_their_cells(monkeypatch):
    sizes = []

    def count(stack):
        sizes.append(len(stack))
        return [Finding("Seen.")] * len(stack)

    monkeypatch.setattr(
        registry, "diagnostics", lambda: [Diagnostic(name="n", test=Batched(count))]
    )
    mortkit.diagnose_many(three())
    assert sizes == [3]


@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda stack: [], "not 0 for 1"), (lambda stack: [1.5] * len(stack), "it returned 1.5")],
)
def test_a_wrong_answer_is_reported_for_each_fit(monkeypatch, function, words):
    wrong = Diagnostic(name="wrong", test=Batched(function))
    monkeypatch.setattr(registry, "diagnostics", lambda: [wrong])
    assert [words in t["wrong"].summary for t in mortkit.diagnose_many(three())] == [True] * 3


def summed_over_the_stack(stack):
    return [Finding("Deaths.", statistic=stack.actual.sum())] * len(stack)


def test_the_conformance_kit_catches_rows_that_mix():
    with pytest.raises(AssertionError, match="changes with the other fits"):
        check_diagnostic(Diagnostic(name="mixed", test=Batched(summed_over_the_stack)))


def test_only_a_list_of_fits_will_do():
    assert mortkit.diagnose_many([]) == []
    for wrong in (three()[0], [three()[0].data], "gompertz"):
        with pytest.raises(MortkitError, match="list of Fits"):
            mortkit.diagnose_many(wrong)


def test_a_record_holds_what_to_json_writes(fits):
    for fit in fits:
        assert fit.record(saved=True)["saved"] == json.loads(fit.to_json())


@pytest.mark.parametrize("name", [("fit", "gompertz"), ("compare", "--laws", "gompertz,makeham")])
def test_the_commands_write_the_same_with_jobs(tmp_path, name):
    deaths = np.random.default_rng(0).poisson(5000 * RATE, (3, AGE.size))
    lines = [f"{2000 + n},{age},{deaths[n, age]},5000" for n in range(3) for age in range(40, 95)]
    (data := tmp_path / "data.csv").write_text("\n".join(["year,age,deaths,exposure", *lines]))
    for jobs in ("1", "2"):
        command(*name, data, "--jobs", jobs, "-o", tmp_path / f"{jobs}.json")
    if name[0] == "compare":
        text = command(*name, data).out
        assert (text.count("is the best of 2 laws"), text.count("no smaller law beats it")) == (
            3,
            1,
        )
    one, two = (json.loads((tmp_path / f"{jobs}.json").read_text()) for jobs in "12")
    assert one == two
    assert len(one[-1]["diagnostics"]) == len(mortkit.diagnostics())
