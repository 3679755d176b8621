"""Results name the distributions that made them, and a run can be limited to some."""

import functools
import importlib.metadata
import json
import multiprocessing
import os
import subprocess
import sys
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import mortkit
from installed import FLAT_LAW, install
from mortkit import Fit, MortkitError, Observations
from mortkit._fitting.parallel import run_all
from mortkit_records import Records
from support import ROOT

AGE = np.arange(40, 90)
DATA = Observations(AGE, deaths=50 * np.exp(0.1 * (AGE - 60)), exposure=np.full(50, 5000))
CORE, CLASSIC, WHOLE_LIFE = "mortkit-core", "mortkit-laws-classic", "mortkit-laws-wholelife"


def versions(*names):
    return {name: importlib.metadata.version(name) for name in names}


def test_a_fit_names_those_that_took_part_and_no_others():
    fit = mortkit.fit("gompertz", DATA)
    assert fit.made_with == versions(CORE, CLASSIC)
    tested = fit.record(mortkit.diagnose(fit))
    assert tested["made_with"] == versions(CORE, CLASSIC, "mortkit-diagnostics")
    lives = Records(entry=[60, 61.5], exit=[62, 63], died=[True, False])
    assert mortkit.fit("exponential", lives).made_with == versions(CORE, CLASSIC, "mortkit-records")


def test_the_parts_of_a_law_count():
    closed = mortkit.law("siler/kannisto@90")
    by_hand = mortkit.splice({"a": mortkit.law("siler"), "b": mortkit.law("makeham")}, [50])
    for law in (closed, by_hand):
        assert mortkit.made_with(law) == versions(CORE, CLASSIC, WHOLE_LIFE)


def test_a_saved_fit_keeps_the_versions_that_made_it():
    saved = json.loads(mortkit.fit("gompertz", DATA).to_json())
    saved["made_with"][CLASSIC] = "0.0.7"
    fit = Fit.from_json(json.dumps(saved))
    assert fit.made_with[CLASSIC] == "0.0.7"
    assert mortkit.made_with(fit, fit.law)[CLASSIC] == f"0.0.7, {versions(CLASSIC)[CLASSIC]}"


def test_nothing_is_claimed_for_a_fit_saved_without_versions():
    text = (ROOT / "tests" / "core" / "saved_fit_v1.json").read_text("utf-8")
    assert Fit.from_json(text).made_with == {}


def test_a_limit_holds_for_names_and_for_tests_that_are_run_later():
    saved = mortkit.fit("siler", DATA).to_json()
    with mortkit.using_plugins("Laws_Classic"):
        comparison = mortkit.compare(DATA, ["gompertz", "makeham"])
        with pytest.raises(MortkitError, match=f"limited to {CORE}, {CLASSIC}"):
            mortkit.law("siler")
        with pytest.raises(MortkitError, match=f"{WHOLE_LIFE}, and this run is limited"):
            Fit.from_json(saved)
    assert [len(diagnosis) for diagnosis in comparison.diagnoses] == [0, 0]
    assert comparison.made_with == versions(CORE, CLASSIC)
    assert mortkit.law("siler").plugin == WHOLE_LIFE


def test_made_with_can_be_given_back_as_the_limit():
    lives = Records(entry=[60, 61.5], exit=[62, 63], died=[True, False])
    fit = mortkit.fit("exponential", lives)
    with mortkit.using_plugins(fit.made_with):
        assert mortkit.fit("exponential", lives) == fit


def test_an_unknown_plugin_gets_the_nearest_name():
    with pytest.raises(MortkitError, match=f"Did you mean {CLASSIC}"):
        mortkit.using_plugins(["mortkit-laws-clasic"])


class Census:
    """A task that a spawned process can load, since it is only a function of the core."""

    def __reduce__(self):
        return functools.partial(types.SimpleNamespace, run=mortkit.plugins), ()

    run = staticmethod(mortkit.plugins)


@pytest.mark.parametrize("processes", [False, True])
def test_the_limit_goes_to_workers(processes):
    spawning = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawning) if processes else ThreadPoolExecutor(1) as pool:
        with mortkit.using_plugins([CLASSIC]):
            ((_, _, limited),) = run_all([(Census(), None)], pool)
        ((_, _, free),) = run_all([(Census(), None)], pool)
    assert [plugin.name for plugin in limited] == [CORE, CLASSIC]
    assert WHOLE_LIFE in [plugin.name for plugin in free]


def python_with(folder, code):
    arguments = [sys.executable, "-W", "always", "-c", f"import mortkit, sys\n{code}"]
    environment = {**os.environ, "PYTHONPATH": str(folder)}
    return subprocess.run(arguments, env=environment, capture_output=True, text=True)


def test_a_plugin_that_is_left_out_is_not_imported(tmp_path):
    install(tmp_path, "wanted", FLAT_LAW.format(name="flat"))
    install(tmp_path, "broken", "raise RuntimeError('no')")
    code = "with mortkit.using_plugins(['wanted']): print(mortkit.made_with(mortkit.laws()))"
    done = python_with(tmp_path, code)
    assert (done.stdout, done.stderr) == (f"{versions(CORE) | {'wanted': '1.0'}}\n", "")


def test_another_group_is_loaded_with_the_same_care(tmp_path):
    offer = "import pathlib\n@hookimpl\ndef {}(): return [{}]"
    sources = {
        "a_good": offer.format("mortkit_places", "pathlib.Path('here')"),
        "b_twin": offer.format("mortkit_places", "pathlib.Path('/here'), 3"),
        "c_misspelt": offer.format("mortkit_place", ""),
        "d_broken": "import nowhere",
    }
    for name, source in sources.items():
        install(tmp_path, name, source)
        entries = tmp_path / f"{name}-1.0.dist-info" / "entry_points.txt"
        entries.write_text(f"[mortkit.places]\n{name} = {name}\n")
    code = (
        "import pathlib\n"
        "offers = mortkit.load_plugins('mortkit.places', 'mortkit_places', pathlib.Path)\n"
        "print(dict(offers.plugin_of), [len(each) for each in offers.problems.values()])"
    )
    done = python_with(tmp_path, code)
    assert done.stdout == "{'here': 'a_good'} [0, 2, 1, 1]\n", done.stderr
    assert done.stderr.count("PluginWarning: Plugin") == 4
    assert "Did you mean mortkit_places?" in done.stderr


@pytest.mark.parametrize(
    ("name", "refusal"),
    [
        ("gompertz" + "".join(f"/kannisto@{50 + i * 1.25:g}" for i in range(16)), "closed 16"),
        ("gompertz" + "".join(f"/kannisto@{50 + i / 100}" for i in range(1500)), "closed 1,500"),
        ("+".join(["gompertz"] * 500), "At most 12 laws"),
        ("x" * 100_000, "at most 2,000 characters"),
    ],
    ids=["closings", "many closings", "terms", "length"],
)
def test_a_vast_name_is_refused_before_any_work(name, refusal):
    with pytest.raises(MortkitError, match=refusal):
        mortkit.fit(name, DATA)


def test_a_saved_fit_cannot_get_round_the_limit():
    saved = json.loads(mortkit.fit("gompertz+exponential", DATA).to_json())
    saved["law"]["options"]["parts"] *= 300
    with pytest.raises(MortkitError, match="At most 12 laws"):
        Fit.from_json(json.dumps(saved))
