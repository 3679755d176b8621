"""When a plugin fails, the right party is named and the cause is kept."""

import json

import numpy as np
import pytest

import mortkit
from installed import FLAT_LAW, command_with, install
from mortkit import Fitter, MortkitError, Observations
from mortkit_workbench import dataset
from support import CASES, command

CRASHING = """
def divide(*given):
    return 1 / 0

@hookimpl
def mortkit_fitters():
    return [mortkit.Fitter(name="crashing", estimate=lambda law, data: divide())]

@hookimpl
def mortkit_diagnostics():
    return [mortkit.Diagnostic(name="fragile", test=divide)]
"""
BUILDS_ON_ANOTHER = """
@hookimpl
def mortkit_laws():
    parts = {"a": mortkit.law("first"), "b": mortkit.law("second")}
    return [mortkit.sum_of_hazards(parts, name="early")]
"""
TWICE = """
@hookimpl(specname="mortkit_laws")
def one():
    return [Law(name="first", hazard=lambda x, a: a, parameters={"a": 0.01})]

@hookimpl(specname="mortkit_laws")
def other():
    return [Law(name="second", hazard=lambda x, a: a, parameters={"a": 0.01})]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    install(folder, "unsound", CRASHING)
    install(folder, "twice", TWICE)
    install(folder, "early", BUILDS_ON_ANOTHER)
    for name, metadata in (
        ("nameless", "Version: 1.0\n"),
        ("unnumbered", "Name: unnumbered\n"),
        ("bare", None),
    ):
        install(folder, name, FLAT_LAW.format(name=name))
        path = folder / f"{name}-1.0.dist-info" / "METADATA"
        path.unlink() if metadata is None else path.write_text(metadata)
    return folder


def test_scant_metadata_and_a_hook_written_twice_lose_no_law(folder):
    result = command_with(folder, "plugins", "--format", "json")
    laws = {record["name"]: set(record["laws"]) for record in json.loads(result.stdout)}
    assert laws["twice"] == {"first", "second"}
    assert all(laws[name] == {name} for name in ("nameless", "unnumbered", "bare", "early"))
    assert result.stderr == ""


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_crashing_fitter_is_blamed_and_debug_shows_where(folder, jobs):
    arguments = ["fit", "gompertz", "swiss-1921-counts", "--fitter=crashing", f"--jobs={jobs}"]
    result = command_with(folder, *arguments, *["--debug"] * (jobs == 2))
    assert result.returncode == 2
    assert "error: The fitter crashing of unsound failed (ZeroDivisionError" in result.stderr
    assert ("in divide" in result.stderr) == ("Traceback" in result.stderr) == (jobs == 2)


def test_compare_mentions_a_crashed_diagnostic(folder):
    result = command_with(folder, "compare", "--laws=gompertz,makeham", "--debug")
    assert "The diagnostic fragile of unsound failed (ZeroDivisionError" in result.stdout
    assert "in divide" in result.stderr


@pytest.mark.parametrize("way", ["residual", "estimate"])
def test_the_cause_is_chained(way):
    fitter = Fitter(name="mine", **{way: lambda *given: [][0]})
    for job in (mortkit.fit, lambda law, data, **keywords: mortkit.compare(data, law, **keywords)):
        with pytest.raises(MortkitError, match="The fitter mine failed") as caught:
            job("gompertz", dataset("swiss-1921-counts"), fitter=fitter)
        assert isinstance(caught.value.__cause__, IndexError)


def test_estimate_gets_just_the_cells_that_were_used():
    seen = []

    def estimate(law, data, weights):
        seen.append((data.age.tolist(), weights))
        return {"a": 1e-3, "b": 0.05}

    data = Observations(
        range(50, 57),
        deaths=[1, np.nan, 3, 0, 5, 6, 7],
        exposure=[90, 90, 90, 0, 90, 90, 90],
        width=[1] * 6 + [np.inf],
    )
    fitter = Fitter(name="mine", estimate=estimate)
    fit = mortkit.fit("gompertz", data, fitter=fitter, weights=[1, 1, 2, 1, 0, 3, 1])
    assert (seen, fit.cells) == ([([50, 52, 55], (1, 2, 3))], 3)


def test_what_cannot_be_held_in_memory_is_refused(monkeypatch):
    with pytest.raises(MortkitError, match="at most 1,000,000"):
        mortkit.fit("gompertz", dataset("swiss-1921-counts")).bootstrap(10**9)
    monkeypatch.setattr(mortkit, "fit_many", lambda *given, **more: np.empty(2**59))
    result = command("fit", "gompertz", "swiss-1921-counts")
    assert (result.code, "not enough memory" in result.err) == (2, True)


def test_a_saved_fit_that_is_nested_too_deep_is_refused():
    result = command("table", CASES / "answers" / "deep_group.json")
    assert (result.code, "deep_group.json" in result.err, "nested" in result.err) == (2, True, True)
