"""A forecast's tables and paths, its saved form, and the commands that make and take it."""

import functools
import json
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import mortkit
from invented_series import as_csv, nation
from mortkit import MortkitError, Observations
from mortkit_forecast import Forecasts, backtest, forecast
from mortkit_workbench import load, read
from support import command

SAVED = Path(__file__).with_name("saved_forecast_v1.json")


@functools.cache
def usual():
    return forecast(nation(), 2040)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forecast")
    (folder / "nation.csv").write_text(as_csv(nation(range(2000, 2020))))
    files = {"--save": "saved.json", "--write-scale": "scale.csv", "--plot": "future.png"}
    options = [word for flag, name in files.items() for word in (flag, folder / name)]
    done = command("forecast", folder / "nation.csv", "--to", 2030, "--paths", 200, *options)
    assert done.code == 0, done.err
    assert "warning" not in done.err
    return folder


def annuity(rates, interest=0.03):
    """Of 1 a year in advance, for each row of central rates."""
    alive = np.cumprod((1 - rates / 2) / (1 + rates / 2), axis=-1)[..., :-1]
    return 1 + alive @ (1 + interest) ** -np.arange(1.0, rates.shape[-1])


def test_a_cohort_follows_the_diagonal_through_the_past_and_the_future():
    one = usual()[0]
    table = one.table(cohort=1960)
    assert table.group == {"cohort": 1960, "sex": "female"}
    assert table.age[[0, -1]].tolist() == [20, 110]
    for age in (30, 59, 60, 105):
        assert table.mx[age - 20] == pytest.approx(one.table(year=1960 + age).mx[age])
        assert one.paths(cohort=1960)[:, age - 20] == pytest.approx(
            one.paths(year=1960 + age)[:, age]
        )


def test_paths_are_seeded_centred_shared_by_the_sexes_and_the_same_for_any_horizon():
    women, men = (np.log(one.paths(year=2040)[:, 70]) for one in usual())
    assert np.median(women) == pytest.approx(np.log(usual()[0].table(year=2040).mx[70]))
    assert 0.9 < np.corrcoef(women, men)[0, 1] < 1
    assert np.log(forecast(nation(), 2100)[0].paths(year=2040)[:, 70]) == pytest.approx(women)
    assert np.log(forecast(nation(), 2040, seed=1)[0].paths(year=2040)[:, 70]) != pytest.approx(
        women
    )


def test_intervals_are_percentiles_of_each_paths_own_table_and_allow_for_a_change_of_trend():
    (one,) = forecast(nation(sexes=["male"]), 2060, paths=100)
    width = [1] * 110 + [np.inf]
    each = mortkit.life_tables(
        Observations(one.ages, mx=m, width=width) for m in one.paths(year=2030)
    )
    bounds = one.intervals(year=2030, level=0.9)
    expected = np.quantile([table.ex[65] for table in each], [0.05, 0.95])
    assert [bounds["ex_lower"][65], bounds["ex_upper"][65]] == pytest.approx(expected)
    # A random walk's spread would only double in four times as long.
    near, far = (np.log(usual()[0].paths(year=2019 + n)[:, 70]).std() for n in (10, 40))
    assert far > 2.7 * near


@pytest.mark.parametrize("which", [{}, {"year": 1979}, {"cohort": 2041}, {"year": 2030.5}])
def test_a_table_that_the_forecast_lacks_is_refused(which):
    with pytest.raises(MortkitError, match=r"year|cohort"):
        usual()[0].table(**which)


def test_it_is_the_same_saved_pickled_and_on_workers():
    assert Forecasts.from_json(usual().to_json()) == usual() == pickle.loads(pickle.dumps(usual()))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert forecast(nation(), 2040, executor=pool) == usual()
        for keywords in ({"model": "m7"}, {"law": "gompertz"}):
            here = forecast(nation(), 2025, **keywords)
            assert forecast(nation(), 2025, executor=pool, **keywords) == here


def test_the_first_saved_format_opens_with_the_figures_that_it_had():
    default, cohorts = Forecasts.from_json(SAVED.read_bytes())
    stored = json.loads(SAVED.read_text())["forecasts"][0]["log_rates"]
    assert default.table(year=2020).mx == pytest.approx(np.exp(stored[1]))
    assert default.intervals(year=2020)["ex_upper"][0] == pytest.approx(1.8379731)
    assert cohorts.intervals(cohort=1918)["ex_lower"][0] == pytest.approx(0.8973237)
    assert cohorts.warnings[0].code == "few-deaths"


def damaged(entry):
    """The entry with each of its values, at any depth, in turn missing or replaced."""
    for key, value in entry.items():
        yield {k: v for k, v in entry.items() if k != key}
        for wrong in (None, "x", -1, [], [[1e400]], {"a": []}):
            yield entry | {key: wrong}
        if key == "data":
            yield from (entry | {key: inner} for inner in damaged(value))
        if key == "shocks":
            yield from (entry | {key: [inner]} for inner in damaged(value[0]))


def test_a_damaged_file_is_refused_or_still_gives_finite_tables():
    saved, refused = json.loads(SAVED.read_text()), 0
    for entry in damaged(saved["forecasts"][0]):
        try:
            (one,) = Forecasts.from_json(json.dumps(saved | {"forecasts": [entry]}))
        except MortkitError:
            refused += 1
        else:
            assert np.isfinite(one.intervals(cohort=1912)["ex_upper"]).all()
    assert refused > 140
    with pytest.raises(MortkitError, match="version 2"):
        Forecasts.from_json(json.dumps(saved | {"version": 2}))


def test_the_command_gives_one_error_for_a_file_that_is_cut_short(tmp_path):
    (tmp_path / "cut.json").write_text(SAVED.read_text()[:3000])
    done = command("table", tmp_path / "cut.json", "--year", 2020)
    assert done.code == 2
    assert "cut.json" in done.err
    assert "damaged" in done.err


def figures(records):
    """As strict JSON has them, without the notes that the command adds."""
    plain = json.loads(json.dumps(records), parse_constant=lambda _: None)
    return [{k: v for k, v in one.items() if k not in ("notes", "made_with")} for one in plain]


def test_the_commands_json_is_what_python_gives(folder):
    run, data = (
        functools.partial(command, "forecast", folder / "nation.csv"),
        read(folder / "nation.csv"),
    )
    records = run("--to", 2021, "--long-term", "1%", "--seed", 3, "--format", "json").json
    assert figures(records) == figures(forecast(data, 2021, long_term=0.01, seed=3).records())
    assert [one["year"] for one in records] == [2020, 2021] * 2
    assert {"ex", "ex_lower", "ex_upper", "Lx"} < records[0]["rows"][0].keys()
    assert "mortkit-forecast" in records[0]["made_with"]
    records = run("--model", "cbd", "--cohort", "1960-1961", "--format", "json").json
    assert figures(records) == figures(forecast(data, model="cbd").records([1960, 1961]))
    records = run(
        "--backtest", "--hide", 3, "--model", "apc,cbd", "--law", "gompertz", "--format", "json"
    ).json
    assert figures(records) == figures(
        backtest(data, ["apc", "cbd"], laws=["gompertz"], hide=3).records()
    )


@pytest.mark.parametrize("options", [
    ["--backtest", "--to", 2050], ["--hide", 5], ["--model", "cbd,apc"], ["--cohort", 2200],
    ["--discount", "soon"], ["--where", "year=2015-2019"], ["--write-scale", "scale.pdf"],
])  # fmt: skip
def test_the_command_refuses_and_writes_nothing(folder, tmp_path, options):
    done = command("forecast", folder / "nation.csv", *options, "--save", tmp_path / "saved.json")
    assert done.code == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("which", [{"year": 2030}, {"cohort": 1965}])
def test_table_takes_a_saved_forecast(folder, which):
    ((name, year),) = which.items()
    options = f"--{name}", year, "--level", 0.8, "--where", "sex=male", "--format", "json"
    (record,) = command("table", folder / "saved.json", *options).json
    men = load(folder / "saved.json").select(sex="male")
    for column, expected in (men.table(**which).to_dict() | men.intervals(**which)).items():
        if column.startswith("ex"):
            assert [row[column] for row in record["rows"]] == pytest.approx(expected, rel=1e-6)


def test_annuity_takes_it_for_one_life_or_two_with_the_futures_uncertainty(folder):
    def value(*options):
        terms = "--interest", 0.03, "--level", 0.8, "--format", "json"
        (record,) = command("annuity", folder / "saved.json", *options, *terms).json
        return [record[key] for key in ("annuity_lower", "annuity", "annuity_upper")]

    women, men = load(folder / "saved.json")
    his, hers = men.paths(cohort=1960)[:, -46:], women.paths(cohort=1963)[:, -49:]
    alone = value("--age", 65, "--year", 2025, "--where", "sex=male")
    assert alone == value("--age", 65, "--cohort", 1960, "--where", "sex=male")
    assert alone == pytest.approx(np.quantile(annuity(his), [0.1, 0.5, 0.9]), abs=0.02)
    couple = "--age", 65, "--age", 62, "--life", "sex=male", "--life", "sex=female"
    # Both are alive while neither rate has struck, in the same future.
    both = (1 - his / 2) / (1 + his / 2) * (1 - hers[:, :46] / 2) / (1 + hers[:, :46] / 2)
    expected = np.quantile(annuity(2 * (1 - both) / (1 + both)), [0.1, 0.5, 0.9])
    assert value(*couple, "--year", 2025, "--status", "joint") == pytest.approx(expected, abs=0.02)


def test_the_scale_carries_the_forecasts_last_year_to_its_cohort_table(folder):
    men = load(folder / "saved.json").select(sex="male")
    base = men.table(year=2019)
    rows = [f"male,{age:g},{q:.12f}" for age, q in zip(base.age, base.qx, strict=True)]
    (folder / "base.csv").write_text("\n".join(["sex,age,qx", *rows]))
    options = "--improvement", folder / "scale.csv", "--base-year", 2019, "--cohort", 1960
    (record,) = command(
        "table", folder / "base.csv", *options, "--ages", "65-", "--format", "json"
    ).json
    assert [row["qx"] for row in record["rows"][:35]] == pytest.approx(
        men.table(cohort=1960).qx[-46:-11], rel=1e-5
    )


def test_the_picture_has_fans_rates_and_a_map_for_each_sex(folder):
    assert (folder / "future.png").read_bytes().startswith(b"\x89PNG")
    figure = forecast(nation(range(2010, 2020)), 2022, paths=20).figure()
    labels = [ax.get_ylabel() for ax in figure.axes]
    assert labels[:2] == ["Life expectancy at age 0", "Life expectancy at age 65"]
    assert labels[2:6] == ["Death rate", "", "Age", ""]
