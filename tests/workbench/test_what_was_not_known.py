"""Results say what could not be checked or told apart, and allow for what was only sampled."""

import json
import math

import numpy as np
import pytest
from scipy.stats import binomtest

import mortkit
from mortkit import Observations
from mortkit_workbench import cohort, dataset, experience, tabulate
from support import command

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

AGE = np.arange(60, 90)
RATE = 2e-5 * np.exp(0.1 * AGE)


def codes(notes):
    return [mortkit.Note.of(note).code for note in notes]


def counts(deaths, level=1.0, width=1, **facts):
    """So many deaths without noise, at `level` times RATE."""
    lives = np.full(AGE.size, deaths / level / RATE.sum())
    dead, lived = (c.reshape(-1, width).sum(axis=1) for c in (level * RATE * lives, lives))
    return Observations(AGE[::width], width=width, deaths=dead, exposure=lived, **facts)


@pytest.mark.parametrize("plugins", [[], ["--plugins", "mortkit-laws-classic"]])
def test_a_comparison_tells_programs_whether_old_ages_were_checked(plugins):
    laws = ["--laws", "gompertz,kannisto", "--ages", "40-80"]
    records = json.loads(command("compare", *laws, "--format", "json", *plugins).out)
    assert [record["ending_checked"] for record in records] == [not plugins] * 2
    for record in records:
        said = {note["code"]: note["category"] for note in record["notes"]}
        assert said.get("ending-not-checked") == ("PluginWarning" if plugins else None)


def test_an_unchecked_comparison_keeps_its_boolean():
    with mortkit.using_plugins("mortkit-laws-classic"):
        comparison = mortkit.compare(dataset("swiss-1921-counts"), ["gompertz"], ages=(40, 80))
    # Out here the diagnostics would rule this curve out, but they had no part in the comparison.
    assert comparison[0].unusable
    columns = comparison.to_dict()
    assert (columns["usable"], columns["ending_checked"]) == ([True], [False])
    assert "ending-not-checked" in codes(comparison.notes)


def test_wide_intervals_are_a_warning_only_at_ages_that_matter():
    with mortkit.using_plugins("mortkit-laws-classic"):
        fit = mortkit.graduate(dataset("swiss-1921-counts"), ages=(40, 80))
    (whole,) = tabulate(fit, level=0.95)
    assert whole.intervals["ex_upper"][-1] > 3 * whole.table.ex[-1]
    assert "interval-too-wide" not in codes(whole.warnings)
    assert "interval-wide-at-last-ages" in codes(whole.remarks)
    (oldest,) = tabulate(fit, ages=(100, None), level=0.95)
    assert "interval-too-wide" in codes(oldest.warnings)


def test_a_cohort_from_age_groups_is_the_mean_of_those_that_it_names():
    def rate(age, year):
        return 0.02 + 0.01 * (year - age == 1900) + 1e-4 * (year - age - 1900)

    def period(year):
        mx = rate(AGE, year).reshape(-1, 5).mean(axis=1)
        return Observations(AGE[::5], width=5, mx=mx, group={"year": year})

    (found,) = cohort([period(year) for year in range(1955, 1995)], 1900)
    (note,) = (note for note in found.adjustments if note.code == "cohorts-mixed")
    born = np.arange(note.fields["first"], note.fields["last"] + 1)
    assert born.tolist() == [1898, 1899, 1900, 1901, 1902]
    assert found.mx == pytest.approx(rate(0, born).mean())


@pytest.mark.parametrize("level", [0.5, 1.0, 2.0])
@pytest.mark.parametrize(("own_width", "standard_width"), [(1, 1), (5, 1), (1, 5)])
def test_a_crude_standard_adds_its_own_sampling_error(level, own_width, standard_width):
    found = experience(counts(9000, level, own_width), counts(5700, width=standard_width))
    # The logarithm of a ratio of two counts has the variance 1/a + 1/b.
    error = math.log(found.upper / found.lower) / (2 * 1.96)
    assert error == pytest.approx(math.sqrt(1 / 9000 + 1 / 5700), rel=0.02)
    assert "standard-error-included" in codes(found.adjustments)


def test_two_small_counts_get_the_exact_binomial_interval_and_test():
    found = experience(counts(24, level=3.0, width=30), counts(50, width=30))
    # With equal rates, the data would have 8 of each 58 deaths.
    share = binomtest(24, 74).proportion_ci()
    ends = [end / (1 - end) * 50 / 8 for end in share]
    assert [found.lower, found.upper] == pytest.approx(ends, rel=1e-6)
    one_sided = binomtest(24, 74, 8 / 58, alternative="greater").pvalue
    assert found.p_value == pytest.approx(2 * one_sided, rel=1e-6)


def test_populations_err_alike_only_where_they_share_a_standard():
    regions = [counts(300, group={"region": region}) for region in "abc"]
    shared = experience(regions, counts(600))
    assert shared.standard_error == pytest.approx(math.sqrt(1 / 900 + 1 / 600), rel=1e-3)
    apart = experience(regions, [counts(600, group=one.group) for one in regions])
    assert apart.standard_error == pytest.approx(math.sqrt(1 / 900 + 1 / 1800), rel=1e-3)


@pytest.mark.parametrize("made", [mortkit.life_table, lambda data: mortkit.fit("gompertz", data)])
def test_a_standard_made_from_few_deaths_is_not_taken_as_exact_in_silence(made):
    def warned(standard):
        return "standard-taken-as-exact" in codes(experience(counts(900), made(standard)).warnings)

    assert warned(counts(570))
    assert not warned(counts(90_000))
    assert not warned(counts(900))  # its own data


def test_a_far_larger_standard_is_taken_as_exact():
    found = experience(counts(900), counts(90_000))
    assert found.standard_error == pytest.approx(1 / 30)
    assert not found.adjustments


def test_an_experience_has_no_interval_without_a_level():
    with pytest.raises(mortkit.MortkitError, match="level"):
        experience(counts(900), counts(900), level=None)


@pytest.mark.parametrize("law", ["ratio", "human-pattern"])
def test_a_life_table_as_a_standard_keeps_its_open_row(law):
    rates = Observations([60, 70, 80], width=[10, 10, math.inf], mx=[0.01, 0.03, 0.125])
    kept = mortkit.law(law, standard=mortkit.life_table(rates)).options["standard"]
    assert mortkit.life_table(kept).ex[-1] == pytest.approx(1 / 0.125)
