"""What the results of records say of themselves, and that the commands add nothing to them."""

import warnings

import numpy as np
import pytest

import mortkit
from mortkit_records import Records, effects, exposure, oldest
from mortkit_workbench import dataset, read
from support import command


@pytest.fixture(scope="module")
def dosed():
    random = np.random.default_rng(3)
    dose = random.uniform(1, 4, 300)
    lives = Records(0, random.exponential(np.exp(-dose / 4)), covariates={"dose": dose})
    return effects("exponential", lives, "dose")


def test_a_number_beyond_the_data_is_an_extrapolation(dosed):
    with warnings.catch_warnings(action="error"):
        dosed.curve(dose=2)
    for value in (0.5, 5):
        with pytest.warns(mortkit.ExtrapolationWarning) as caught:
            dosed.curve(dose=value)
        assert caught[0].message.note.code == "covariate-outside-data"


def test_results_say_what_made_them(dosed):
    assert {"mortkit-core", "mortkit-laws-classic", "mortkit-records"} <= dosed.made_with.keys()
    tail = oldest(dataset("simulated-scheme"), 95)
    assert list(tail.record()["made_with"]) == ["mortkit-core", "mortkit-records"]


def test_the_command_warns_once_of_a_future_year():
    arguments = ("gompertz", "simulated-scheme", "--hazard", "year", "--profile", "year=2030")
    done = command("effects", *arguments, "--format", "json")
    assert done.err.count("extrapolates in time") == 1
    (printed,) = done.json
    assert "covariate-outside-data" in [note["code"] for note in printed["notes"]]
    found = effects("gompertz", dataset("simulated-scheme"), "year")
    with pytest.warns(mortkit.ExtrapolationWarning):
        table = found.life_table(year=2030)
    assert printed["parameters"] == found.parameters
    assert [row["ex"] for row in printed["profiles"][0]["rows"]] == table.ex.tolist()


def test_exposure_and_oldest_print_what_python_gives():
    printed = command(
        "exposure", "simulated-scheme", "--by", "sex", "--amounts", "--format", "json"
    )
    found = exposure(read("simulated-scheme", records={"by": "sex", "amounts": True}))
    assert [one["rows"] for one in printed.json] == [one.record()["rows"] for one in found]
    (tail,) = command("oldest", "simulated-scheme", "--above", 95, "--format", "json").json
    own = oldest(dataset("simulated-scheme"), 95)
    assert (tail["pareto"]["parameters"], tail["summary"]) == (own.pareto.parameters, own.summary)


def test_the_level_of_the_intervals():
    arguments = ("gompertz", "simulated-scheme", "--hazard", "sex", "--level", "80%")
    (effect,) = command("effects", *arguments, "--format", "json").json[0]["effects"]
    spread = np.log(effect["upper"] / effect["ratio"]) / effect["standard_error"]
    assert spread == pytest.approx(1.28155, abs=1e-5)
    assert "twice" in command("effects", *arguments, "--profile", "sex=male,sex=female").err


def test_a_survivor_where_none_are_expected_leaves_the_dispersion_finite():
    alive = np.append(np.ceil(1e6 * np.exp(-0.1 * np.expm1(0.5 * np.arange(10)))), [1] * 8)
    tables = [
        mortkit.Observations(
            age=np.arange(17), deaths=-np.diff(alive), initial_exposure=alive[:-1], group={"x": x}
        )
        for x in "ab"
    ]
    found = effects("gompertz", tables, "x", scale_errors=True)
    assert found.effects["x=b"] == pytest.approx(0, abs=1e-4)
    assert 0 < found.standard_errors["x=b"] < 1
