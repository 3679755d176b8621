"""What must hold of every law in the catalogue."""

import csv
import functools

import attrs
import numpy as np
import pytest

import mortkit
import printed_formulas
from mortkit.testing import check_law
from mortkit_workbench import dataset, read
from national import invented, schedules
from support import OUTSIDE, needs_outside

OURS = [law for law in mortkit.laws(unlisted=True) if law.plugin.startswith("mortkit-laws-")]
# Penalised laws, and those relative to a standard table, have no one formula, and their own tests.
NAMES = [law.name for law in OURS if law.listed and not law.penalty]
TERMS = [law.name for law in OURS if law.stage]
OTHER_OPTIONS = [
    "frechet:degree=3:shift=1.25",
    "gm:r=0:s=3",
    "gm:r=1:s=2",
    "gm:r=3:s=0",
    "lgm:r=1:s=3",
    "risser:degree=1",
    "risser-2:degree=2",
    "quiquet:terms=1",
    "quiquet:terms=3",
    "gram-charlier:order=6",
    "survivor-polynomial:degree=3",
    "oppermann-general:degree=3",
    "thiele-general:degree=1:terms=2",
    "hermite:x0=30:x1=120",
    "damiani:sex=female",
    "damiani:weights=table",
    "damiani:form=hazard",
]
CONTAINS = [
    ("makeham", "gompertz"),
    ("makeham-modal", "gompertz-modal"),
    ("beard", "gompertz"),
    ("beard-makeham", "makeham"),
    ("beard-makeham", "beard"),
    ("gamma-gompertz", "gompertz"),
    ("gamma-makeham", "gamma-gompertz"),
    ("gamma-makeham", "makeham"),
    ("perks", "beard-makeham"),
    ("martinelle", "perks"),
    ("gm", "makeham"),
    ("log-quadratic", "gompertz"),
    ("kannisto-makeham", "kannisto"),
    ("van-der-maen", "quadratic"),
    ("van-der-maen", "van-der-maen-2"),
    ("kostaki", "heligman-pollard"),
    ("heligman-pollard-3", "heligman-pollard-2"),
    ("heligman-pollard-4", "heligman-pollard-2"),
    ("risser-2", "risser"),
    ("risser-2", "oltramare"),
    ("delaporte", "thiele"),
    ("delaporte", "siler"),
    ("stages-12", "stages-9"),
    ("frechet", "frechet:degree=3"),
    ("risser:degree=4", "risser"),
    ("gram-charlier:order=5", "gram-charlier"),
    ("oppermann-general:degree=3", "oppermann-general"),
    ("thiele-general", "thiele-general:terms=2"),
]
SOURCES = ["invented", pytest.param("national", marks=needs_outside)]
BEST_KNOWN = [
    "gompertz",
    "makeham",
    "kannisto",
    "siler",
    "steffensen",
    "thiele",
    "heligman-pollard",
]
pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")


def own_ages(name):
    first, last = mortkit.law(name).ages
    return max(first, 0), min(last, 100)


@functools.cache
def fits_to(source, name):
    """National: twenty schedules, from the first Swedish year to the last American one."""
    if source == "invented":
        return mortkit.fit_many(name, invented(), ages=own_ages(name))
    everything = list(schedules().values())
    chosen = np.linspace(0, len(everything) - 1, 20).astype(int)
    return mortkit.fit_many(name, [everything[i] for i in chosen], ages=own_ages(name))


def test_every_law_has_a_formula_to_be_checked_against():
    elsewhere = {"damiani", "french-af", "swiss-rav"}
    assert {*NAMES, *TERMS} == set(printed_formulas.NAMES) | elsewhere
    assert len(NAMES) == 63


@pytest.mark.parametrize("name", NAMES + TERMS)
def test_a_law_is_described(name):
    law = mortkit.law(name)
    assert all([law.title, law.author, law.formula])
    assert all(parameter.meaning for parameter in law.parameters.values())


@pytest.mark.parametrize("name", NAMES + TERMS + OTHER_OPTIONS)
def test_a_law_passes_the_conformance_kit(name):
    assert "the law pickles" in check_law(name)


@pytest.mark.parametrize("name", printed_formulas.NAMES)
def test_reported_parameters_in_the_printed_formula_give_the_fitted_curve(name):
    fit = mortkit.fit(name, dataset("swiss-1921-counts"), ages=own_ages(name))
    ages = np.unique(np.linspace(*fit.ages, 9).round())
    expected = [printed_formulas.annual_q(name, fit.parameters, age) for age in ages]
    assert fit.curve.q(ages) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("name", NAMES)
def test_a_law_converges_on_national_data(name, source):
    fits = fits_to(source, name)
    assert [fit.error for fit in fits if fit.error] == []
    assert np.isfinite([[fit.aic, *fit.parameters.values()] for fit in fits]).all()
    assert np.mean([fit.converged for fit in fits]) >= 0.95


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(("larger", "smaller"), CONTAINS)
def test_no_law_fits_worse_than_one_that_it_contains(larger, smaller, source):
    for big, small in zip(fits_to(source, larger), fits_to(source, smaller), strict=True):
        assert big.deviance <= small.deviance * (1 + 1e-6)


@pytest.mark.parametrize("source", SOURCES)
def test_a_law_that_cannot_describe_the_data_says_so(source):
    for name, says in (("gram-charlier", True), ("heligman-pollard", False)):
        assert any("does not describe" in w for w in fits_to(source, name)[-1].warnings) is says


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_many_more_starts_find_no_better_fit(name):
    wider = attrs.evolve(mortkit.law(name), restarts=32)
    best = mortkit.fit_many(wider, invented(), ages=own_ages(name))
    for usual, fit in zip(fits_to("invented", name), best, strict=True):
        assert usual.deviance <= fit.deviance + max(0.5, fit.deviance / 1000)


@needs_outside
@pytest.mark.parametrize("name", BEST_KNOWN)
def test_fits_reach_the_best_known_deviance(name):
    with (OUTSIDE / "hmd" / "best_deviance.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["law"] == name]
    data = [schedules()[row["country"], int(row["year"]), row["sex"]] for row in rows]
    fits = mortkit.fit_many(name, data, ages=tuple(map(int, rows[0]["ages"].split("-"))))
    best = np.array([float(row["deviance"]) for row in rows])
    reached = np.array([fit.deviance for fit in fits]) <= best + np.maximum(0.5, best / 1000)
    assert len(rows) == 698
    assert reached.mean() >= 0.99


@needs_outside
def test_risser_converges_on_five_year_groups():
    folder = OUTSIDE / "hmd" / "USA"
    groups = read(folder / "Deaths_5x1.txt", folder / "Exposures_5x1.txt")
    chosen = groups.where(sex="male", year=[1940, 1945, 1955, 1965])
    assert all(fit.converged for fit in mortkit.fit_many("risser", chosen, ages=(0, 99)))
