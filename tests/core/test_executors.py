"""Results depend neither on the executor nor on how populations are batched."""

import multiprocessing
import operator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import mortkit
from mortkit import Law, MortkitError, Observations
from mortkit_workbench import dataset


@pytest.fixture(scope="module")
def populations():
    swiss, generator = dataset("swiss-1921-counts"), np.random.default_rng(0)
    counts = generator.poisson(np.nan_to_num(swiss.deaths), (300, len(swiss)))
    return [Observations(swiss.age, deaths=d, exposure=swiss.initial_exposure) for d in counts]


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.mark.parametrize("law", ["heligman-pollard", "wittstein", "carriere", "stages-7"])
def test_a_fit_does_not_depend_on_its_neighbours_where_no_cell_is_missing(law, populations):
    together = mortkit.fit_many(law, populations[:60], ages=(0, 70))
    assert mortkit.fit_many(law, populations[20:35], ages=(0, 70)) == together[20:35]


@pytest.mark.parametrize("law", ["makeham", "heligman-pollard", "frechet", "perks", "wittstein"])
def test_fits_are_the_same_to_the_last_digit(law, populations, processes):
    together = mortkit.fit_many(law, populations)
    assert mortkit.fit_many(law, populations, executor=processes) == together
    with ThreadPoolExecutor(2) as threads:
        assert mortkit.fit_many(law, populations[5:40], executor=threads) == together[5:40]
    assert mortkit.fit(law, populations[7]) == together[7]


def test_progress_reaches_the_total(populations):
    calls = []
    mortkit.fit_many("gompertz", populations, progress=lambda *counts: calls.append(counts))
    assert len(calls) > 1
    assert calls == sorted(calls)
    assert calls[-1] == (300, 300)


def test_a_law_that_cannot_travel_says_what_to_do(populations, processes):
    law = Law(name="flat", hazard=lambda x, a: a, parameters={"a": 0.01})
    with pytest.raises(MortkitError, match="install it as a plugin"):
        mortkit.fit_many(law, populations, executor=processes)


@pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
@pytest.mark.parametrize("fitter", mortkit.fitters(), ids=lambda fitter: fitter.name)
@pytest.mark.parametrize("name", ["swiss-1921-counts", "swiss-1921-rates"])
def test_every_fitter_works_in_another_process(fitter, name, processes):
    data, keywords = [dataset(name)], {"fitter": fitter.name, "ages": (30, 70)}
    here = mortkit.fit_many("makeham", data, **keywords)
    assert mortkit.fit_many("makeham", data, executor=processes, **keywords) == here
    assert here[0].converged or "needs deaths and exposures" in here[0].error


def test_every_law_works_in_another_process(processes):
    data, laws = dataset("swiss-1921-rates"), mortkit.laws(unlisted=True)
    here = mortkit.compare(data, laws, ages=(20, 70))
    assert list(mortkit.compare(data, laws, ages=(20, 70), executor=processes)) == list(here)
    assert sum(fit.converged for fit in here) > 0.8 * len(laws)


def test_every_diagnostic_works_in_another_process(processes):
    diagnosis = mortkit.diagnose(mortkit.fit("siler", dataset("swiss-1921-counts")))
    for diagnostic in mortkit.diagnostics():
        found = processes.submit(
            operator.methodcaller("test", diagnosis.evidence), diagnostic
        ).result()
        assert found == diagnosis[diagnostic.name]
