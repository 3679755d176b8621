"""Results for many populations are lists, and tables too."""

import pickle

import numpy as np
import pandas
import polars
import pytest

import mortkit
from mortkit import Observations

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
AGE = np.arange(60, 90)
DEATHS = (
    np.random.default_rng(0).poisson(10 * 1.1 ** (AGE - 60), (40, 30))
    * (np.arange(40) != 7)[:, None]
)
POPULATIONS = [
    Observations(
        AGE, deaths=deaths, exposure=np.full(30, 1e3), group={"year": year, "law": "civil"}
    )
    for year, deaths in enumerate(DEATHS, start=1980)
]
JOBS = {
    "fits": lambda: mortkit.fit_many("gompertz", POPULATIONS),
    "comparisons": lambda: mortkit.compare_many(POPULATIONS, ["gompertz", "exponential"]),
    "life tables": lambda: mortkit.life_tables(POPULATIONS),
}


@pytest.mark.parametrize("noun", JOBS)
def test_a_list_of_results_has_a_row_for_each_population(noun):
    results = JOBS[noun]()
    assert isinstance(results, list)
    assert pickle.loads(pickle.dumps(results)) == list(results)
    frame = pandas.DataFrame(results.to_dict())
    assert frame["year"].tolist() == list(range(1980, 2020))
    assert frame["error"].notna().tolist() == [row == 7 for row in range(40)]
    assert polars.DataFrame(results[:3].to_dict(), strict=False).height == 3
    lines = repr(results).splitlines()
    assert (lines[0], len(lines)) == (f"40 {noun}", 13)


def test_a_groups_key_and_a_column_of_one_name_are_both_kept():
    table = JOBS["fits"]().to_dict()
    assert (table["law"][0], table["group_law"][0]) == ("gompertz", "civil")


def test_the_long_form_has_a_row_for_each_age_or_law():
    assert len(JOBS["life tables"]()[:2].to_dict(long=True)["ex"]) == 2 * 31
    assert JOBS["comparisons"]()[:1].to_dict(long=True)["law"] == ["gompertz", "exponential"]


def test_a_fit_gives_its_rates_and_residuals_by_age():
    fit = mortkit.fit("gompertz", POPULATIONS[0])
    a, b = fit.parameters.values()
    expected = 1e3 * a / b * np.exp(b * AGE) * np.expm1(b)
    table = fit.by_age()
    assert table["fitted_m"] == pytest.approx(expected / 1e3)
    assert table["residual"] == pytest.approx((DEATHS[0] - expected) / np.sqrt(expected))
