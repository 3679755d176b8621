import math
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

import mortkit
from mortkit import MortkitError, Observations
from mortkit_workbench import dataset, plot
from mortkit_workbench._presenting import canvas, figures

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning:matplotlib")

AGE = np.arange(40.0, 90)
SWISS = dataset("swiss-1921-counts")


def exact(b=0.1, **group):
    rate = 3e-5 / b * np.exp(b * AGE) * np.expm1(b) + 1e-3
    return Observations(AGE, deaths=1e4 * rate, exposure=np.full(AGE.size, 1e4), group=group)


def lines(ax):
    return {line.get_label(): line.get_xydata().T for line in ax.lines}


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def comparison():
    return mortkit.compare(SWISS, ["siler", "frechet", "thiele", "heligman-pollard"])


def test_rates_with_data_curve_band_and_components(ax):
    assert plot.rates(mortkit.fit("makeham", exact()), ax=ax) is ax
    assert legend(ax) == ["data", "makeham", "95% band", "senescent", "background"]
    assert ax.get_yscale() == "log"
    drawn, rate = lines(ax), exact().deaths / 1e4
    for name, values in {"data": rate, "makeham": rate, "senescent": rate - 1e-3}.items():
        assert drawn[name] == pytest.approx(np.stack([AGE + 0.5, values]), rel=1e-4)


def test_parts_add_up_where_the_hazard_at_birth_is_infinite(ax):
    drawn = lines(plot.rates(mortkit.fit("steffensen", SWISS), level=None, ax=ax))
    parts = [drawn[name][1] for name in ("infancy", "background", "senescent") if name in drawn]
    assert sum(parts)[0] == pytest.approx(drawn["steffensen"][1][0], rel=0.01)


def test_data_alone_and_cells_without_deaths(ax):
    data = Observations([50, 55, 60], width=[5, 5, math.inf], deaths=[0, 2, 8], exposure=[99] * 3)
    drawn = lines(plot.rates(data, ax=ax))
    assert drawn["data"] == pytest.approx(np.array([[57.5, 62.5], [2 / 99, 8 / 99]]))
    assert drawn["no deaths"][0] == [52.5]


def test_a_standard_has_no_band_and_residuals_are_positive_where_it_is_low(ax):
    standard, data = mortkit.law("exponential")(a=0.01), exact()
    assert legend(plot.rates(standard, data, ages=(50, 60), ax=ax)) == ["data", "exponential"]
    heights = plot.residuals(standard, data, ax=Figure().subplots()).collections[-1].get_offsets()
    assert np.array(heights[:, 1]) == pytest.approx((data.deaths - 100) / 10)


def test_several_laws(ax, comparison):
    assert legend(plot.laws(comparison, most=2, ax=ax)) == ["data", "heligman-pollard", "thiele"]


def test_constants_against_error(ax, comparison):
    drawn = lines(plot.errors(comparison, ax=ax))
    assert sorted(drawn["no smaller law beats it"][0]) == [5, 7, 7, 8]
    errors = [math.sqrt(fit.deviance / 4870) for fit in comparison]
    assert drawn["no smaller law beats it"][1] == pytest.approx(errors)
    assert {text.get_text() for text in ax.texts} == {fit.law.label for fit in comparison}


def test_the_map_has_a_row_for_each_law_and_a_gap_for_a_missing_age(ax, comparison):
    cells = plot.residuals(comparison, ax=ax).collections[0].get_array().reshape(4, 81)
    assert [label.get_text() for label in ax.get_yticklabels()][2] == "frechet"
    assert cells[2, 19] > 3
    assert np.flatnonzero(cells.mask.any(axis=0)).tolist() == [71]


def test_survivors_and_deaths_of_graunts_table(ax):
    age, alive = lines(plot.survivors(dataset("graunt-1662"), ax=ax)).popitem()[1]
    assert (age[:3].tolist(), alive[:3].tolist()) == ([0, 6, 16], pytest.approx([100, 64, 40]))
    age, dying = lines(plot.deaths(dataset("graunt-1662"), ax=Figure().subplots())).popitem()[1]
    assert (age[:4].tolist(), dying[:4].tolist()) == (
        [0, 6, 6, 16],
        pytest.approx([6, 6, 2.4, 2.4]),
    )


def test_a_parameter_over_the_years_with_a_gap_for_a_failed_fit(ax):
    populations = [
        exact(b + 0.001 * step, sex=sex, year=f"{1950 + 5 * step}-{1954 + 5 * step}")
        for step in (2, 0)
        for sex, b in (("female", 0.1), ("male", 0.09))
    ]
    empty = Observations(AGE, mx=np.nan * AGE, group={"sex": "male", "year": "1955-1959"})
    drawn = lines(plot.parameter(mortkit.fit_many("makeham", [*populations, empty]), "b", ax=ax))
    assert drawn["female"] == pytest.approx(np.array([[1950, 1960], [0.1, 0.102]]), rel=1e-4)
    assert drawn["male"][1] == pytest.approx([0.09, np.nan, 0.092], rel=1e-4, nan_ok=True)


def test_labels_from_a_file_are_drawn_as_they_are():
    places = [r"$\frac$", "_north", "東京\x00"]
    fits = mortkit.fit_many("gompertz", [exact(year=y, place=p) for y in (1, 2) for p in places])
    svg = canvas.rendered(figures.fits_figure(fits), "svg").decode()
    assert r"\frac" in svg
    assert "_north" in svg


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_figures_are_saved_by_the_end_of_the_name(tmp_path, name, start):
    figure = figures.table_figure([mortkit.life_table(dataset("graunt-1662"))])
    canvas.save_figure(figure, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)
    with pytest.raises(MortkitError, match=r"\.png, \.svg or \.pdf"):
        canvas.save_figure(figure, tmp_path / "a.txt")
    assert len(list(tmp_path.iterdir())) == 1


def test_refusals(ax, comparison):
    failed = mortkit.fit_many("gompertz", [Observations(AGE, mx=np.nan * AGE)])
    for draw, words in [
        (lambda: plot.rates(failed[0], ax=ax), "nothing to plot.*missing"),
        (lambda: plot.rates(comparison[0], level=95, ax=ax), "level lies between"),
        (lambda: plot.rates(comparison[0], ax=Figure()), "ax must be"),
        (lambda: plot.errors(list(comparison), ax=ax), "result of mortkit.compare"),
        (lambda: plot.laws([comparison[0], mortkit.fit("makeham", exact())]), "different"),
        (lambda: plot.parameter([comparison[0]], "z", ax=ax), "no parameter 'z'"),
        (lambda: plot.parameter([comparison[0]], "A", by="year", ax=ax), "by is 'year'"),
        (lambda: plot.survivors(failed, ax=ax), "nothing to plot"),
    ]:
        with pytest.raises(MortkitError, match=words):
            draw()


def test_nothing_heavy_is_imported_until_something_is_drawn():
    code = (
        "import sys, mortkit, mortkit_workbench._cli.report; mortkit.diagnostics(); "
        "print([m for m in ('matplotlib', 'jinja2', 'scipy.stats') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
def test_laws_run_past_the_data_and_one_curve_takes_one_line(ax):
    names = ["gompertz", "gompertz-modal", "strehler-mildvan", "weibull"]
    plot.laws(mortkit.compare(dataset("swiss-1921-counts"), names, ages=(40, 80)), ax=ax)
    assert sorted(legend(ax)) == ["data", "gompertz (and 2 more)", "weibull"]
    assert max(line.get_xdata().max() for line in ax.lines) > 110


def test_the_band_goes_on_past_the_data(ax):
    fit = mortkit.fit("makeham", dataset("swiss-1921-counts"), ages=(35, 70))
    age, rate = plot.rates(fit, ax=ax).collections[-1].get_paths()[0].vertices.T
    at = np.isclose(age, age.max())
    with pytest.warns(mortkit.MortkitWarning, match="extrapolation"):
        band = fit.band("hazard", age.max())
    assert age.max() > 110
    assert [rate[at].min(), rate[at].max()] == pytest.approx([band.lower, band.upper], rel=0.01)
