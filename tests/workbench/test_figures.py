"""Whole figures, judged by their geometry once they are laid out."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy.stats import chi2, t

import mortkit
import mortkit_records
from mortkit import MortkitError, Observations
from mortkit_workbench import dataset, experience, plot, read
from mortkit_workbench._studies.effect_groups import band
from support import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning", "error::RuntimeWarning")

AGE = np.arange(40.0, 90)
FLIES = read(ROOT / "examples" / "data" / "simulated-flies.csv", counts=True)
LONG_NAME = "The northern and western coastal districts, with all of their outlying islands " * 2
FEMALE, MALE = "#d55e00", "#0072b2"


def people(level=1.0, **group):
    deaths = np.random.default_rng(len(str(group))).poisson(level * 0.3 * np.exp(0.1 * AGE))
    return Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, 1e4), group=group)


def by_year():
    return [
        people(level * 0.9**step, year=1950 + 10 * step, sex=sex)
        for step in range(4)
        for sex, level in (("female", 1.0), ("male", 1.5))
    ]


def points_of(ax):
    """In pixels, those that are within the axes."""
    marked = [line for line in ax.lines if line.get_marker() not in ("", "None")]
    places = [line.get_transform().transform(line.get_xydata()) for line in marked]
    scattered = [one for one in ax.collections if isinstance(one, PathCollection)]
    places += [ax.transData.transform(one.get_offsets()) for one in scattered]
    places = np.concatenate([np.empty((0, 2)), *places])
    return places[[ax.bbox.contains(*place) for place in places]] if places.size else places


def assert_well_laid_out(figure):
    FigureCanvasAgg(figure).draw()
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    for legend, ax in itertools.product(legends, figure.axes):
        assert not legend.get_window_extent().count_contains(points_of(ax))
    titles = [*figure.texts, *(title for ax in figure.axes for title in (ax.title, ax._left_title))]
    titles = [title for title in titles if title.get_text()]
    boxes = [one.get_window_extent() for one in (*titles, *legends)]
    for box in boxes:
        assert figure.bbox.contains(box.x0, box.y0)
        assert figure.bbox.contains(box.x1, box.y1)
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert not any("…" in title.get_text() for title in titles)
    return [title.get_text().replace("\n", " ") for title in titles]


def drawn(ax, marker):
    """The data of each line with markers, or of each without, that has more than one point."""
    lines = [line for line in ax.lines if len(line.get_xdata()) > 1]
    return [line for line in lines if (line.get_marker() not in ("", "None")) == marker]


def test_a_graduation_of_both_sexes_shows_crude_rates_and_residuals():
    data = [people(1.5, sex="male", area=LONG_NAME), people(sex="female", area=LONG_NAME)]
    fits = mortkit.graduate_many(data, ["gompertz"])
    figure = plot.figure(fits)
    assert LONG_NAME.strip() in assert_well_laid_out(figure)[0]
    for one, fit, above, below in zip(data, fits, figure.axes[::2], figure.axes[1::2], strict=True):
        assert drawn(above, True)[0].get_ydata() == pytest.approx(one.deaths / 1e4)
        expected = 1e4 * fit.curve.cumulative_hazard(AGE + 1, AGE)
        heights = np.array(below.collections[-1].get_offsets()[:, 1])
        assert heights == pytest.approx((one.deaths - expected) / np.sqrt(expected), abs=1e-4)
        colour = to_hex(drawn(above, False)[0].get_color())
        assert colour == {"female": FEMALE, "male": MALE}[one.group["sex"]]


def test_the_sexes_never_share_a_colour_however_many_lines_there_are():
    for years in (1, 2, 5, 40, 300):
        groups = [{"year": y, "Gender": s} for y in range(years) for s in ("M", "F", "total", 9)]
        colours = [{style["color"] for style in plot.styles(groups)[k::4]} for k in range(4)]
        assert not any(one & other for one, other in itertools.combinations(colours, 2))
    assert [plot.styles([{"sex": sex}])[0]["color"] for sex in ("female", "male")] == [FEMALE, MALE]


@pytest.mark.parametrize("graduated", [False, True])
def test_many_years_show_life_expectancy_through_time(graduated):
    data = by_year()
    results = mortkit.graduate_many(data, ["gompertz"]) if graduated else mortkit.life_tables(data)
    figure = plot.figure(results)
    assert_well_laid_out(figure)
    panels = {ax.get_ylabel(): ax for ax in figure.axes}
    men = mortkit.life_tables(results[1::2])
    for age in (40, 65):
        lines = {
            line.get_label(): line for line in panels[f"life expectancy at {age} (years)"].lines
        }
        assert lines["male"].get_xdata().tolist() == [1950, 1960, 1970, 1980]
        assert lines["male"].get_ydata() == pytest.approx([table.ex[age - 40] for table in men])
        assert [lines[sex].get_color() for sex in ("female", "male")] == [FEMALE, MALE]


def test_effects_show_the_data_intervals_and_survival_of_each_group():
    found = mortkit_records.effects("beard", FLIES, "diet")
    figure = plot.figure(found, data=FLIES)
    assert "0.534 (95% CI 0.491 to 0.580)" in assert_well_laid_out(figure)[0]
    rates, survival = figure.axes
    for flies, line in zip(FLIES, drawn(survival, True), strict=True):
        assert line.get_ydata()[:-1] == pytest.approx(flies.lx / 1200)
    crude = [line for line in drawn(rates, True) if line.get_marker() != "|"]
    for flies, line in zip(FLIES, crude, strict=True):
        first_death = np.flatnonzero(flies.deaths)[0]
        assert line.get_ydata()[0] == pytest.approx(-np.log(flies.lx[first_death + 1] / 1200))
    for ax in (rates, survival):
        assert sum("Poly" in type(c).__name__ for c in ax.collections) == 2


def test_the_band_of_an_effect_is_the_textbook_one_for_a_constant_hazard():
    # With 3 and 5 deaths, the logarithm of each group's rate has the variance 1/3 or 1/5.
    lives = mortkit_records.Records(0, [1, 3, 2, 6, 4, 5, 2, 3], covariates={"arm": [*"aaabbbbb"]})
    found = mortkit_records.effects("exponential", lives, "arm", level=0.9)
    assert "(90% CI " in plot.figure(found).get_suptitle()
    for arm, deaths, lived in (("a", 3, 6), ("b", 5, 20)):
        ends = band(found, {"arm": arm}, lambda curve: curve.hazard(np.array([1.0])))
        reach = np.exp(np.array([0, -1.645, 1.645]) / np.sqrt(deaths))
        assert np.ravel(ends) == pytest.approx(deaths / lived * reach, rel=2e-3)


def test_a_band_has_the_level_asked_for_and_allows_for_overdispersion():
    # The rate is 0.1, from 400 deaths, and Pearson's chi-square is 36 on 3 degrees of freedom.
    data = Observations([1, 2, 3, 4], deaths=[70, 130, 70, 130], exposure=[1000] * 4)
    rates = plot.figure(mortkit.fit("exponential", data), level=0.5).axes[0]
    (shade,) = [one for one in rates.collections if one.get_label() == "50% band"]
    reach = t.ppf(0.75, 3) * np.sqrt(12 / 400)
    assert shade.get_paths()[0].vertices[:, 1].max() == pytest.approx(0.1 * np.exp(reach), rel=0.01)


def test_exposure_shows_crude_rates_with_exact_intervals():
    men = dataset("simulated-scheme", sex="male")
    figure, table = plot.figure(men), men.observations()
    assert_well_laid_out(figure)
    deaths, exposure = table.deaths[table.deaths > 0], table.exposure[table.deaths > 0]
    assert drawn(figure.axes[0], True)[0].get_ydata() == pytest.approx(deaths / exposure)
    bars = np.array(figure.axes[0].collections[-1].get_segments())[:, :, 1]
    exact = [chi2.ppf(0.025, 2 * deaths), chi2.ppf(0.975, 2 * deaths + 2)] / (2 * exposure)
    assert bars == pytest.approx(exact.T)


def test_no_title_holds_a_path(tmp_path):
    folder = tmp_path / "my tables, 2012"
    folder.mkdir()
    (folder / "iam.csv").write_text("age,qx\n" + "".join(f"{x},0.02\n" for x in range(30, 100)))
    (title,) = assert_well_laid_out(plot.figure(experience(people(), folder / "iam.csv")))
    assert title.endswith("Standard: iam")


def test_a_legend_makes_room_where_every_corner_has_points():
    scattered = np.random.default_rng(1).choice([10, 1000], AGE.size)
    data = Observations(AGE, deaths=scattered, exposure=np.full(AGE.size, 1e4))
    figure = Figure(figsize=(5, 3.5))
    plot.rates(mortkit.fit("exponential", data), ax=figure.subplots())
    assert len(points_of(figure.axes[0])) == AGE.size
    assert_well_laid_out(figure)


def test_the_ages_that_rest_on_the_pattern_are_tinted():
    fit = mortkit.graduate(people())
    ((first, last),) = fit.rests_on_data
    ax = plot.rates(fit, ax=Figure().subplots())
    (tint,) = [patch for patch in ax.patches if patch.get_label() == "rests on the pattern"]
    left, right = ax.transData.inverted().transform(tint.get_window_extent())[:, 0]
    assert (first, left) == (40, pytest.approx(last + 1))
    assert right >= 110


def test_what_cannot_be_drawn_is_refused_and_nothing_is_written(tmp_path):
    with pytest.raises(MortkitError, match="no figure of 3"):
        plot.figure(3, tmp_path / "a.png")
    with pytest.raises(MortkitError, match=r"\.png, \.svg or \.pdf"):
        plot.figure(people(), tmp_path / "a.docx")
    assert not list(tmp_path.iterdir())
