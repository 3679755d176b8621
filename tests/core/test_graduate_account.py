"""graduate: which kind of law it takes, and its account of the laws and checks that took part."""

from concurrent.futures import ProcessPoolExecutor

import attrs
import numpy as np
import pytest

import mortkit
from mortkit import Diagnostic, Estimate, Finding, Law, Observations, Parameter, PluginWarning
from mortkit._plugins import registry
from mortkit_workbench import dataset

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.ExtrapolationWarning")
AGE = np.arange(60.0, 90)
FEW = ["gompertz", "kannisto"]


def drawn(seed=0):
    rate = 1 / (1 + np.exp(-0.11 * (AGE + 0.5 - 101)))
    deaths = np.random.default_rng(seed).poisson(500 * rate)
    return Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, 500))


def codes(note):
    """Its own, and those of the notes within it."""
    inner = [each for each in note.fields.values() if isinstance(each, mortkit.Note)]
    return {note.code}.union(*map(codes, inner))


def offer(monkeypatch, *laws):
    """Only these, and a few formulas, are installed."""
    listed = [*laws, *map(mortkit.law, FEW)]
    monkeypatch.setattr(registry, "laws", lambda **_: listed)


def scaled_kannisto(objection=""):
    """A third party's law with an estimator: one multiple of a known curve."""

    def known(x):
        return 1 / (1 + np.exp(-0.11 * (x - 101)))

    def estimator(cells):
        deaths = cells.exposure @ cells.rate
        k = deaths / (cells.exposure @ known(cells.age + 0.5))
        return Estimate(
            values=np.array([k]),
            covariance=np.array([[k**2 / deaths]]),
            effective_parameters=1,
            objection=objection,
        )

    parameters = {"k": Parameter(1, 0)}
    return Law(
        name="own", hazard=lambda x, k: k * known(x), parameters=parameters, estimator=estimator
    )


def test_people_get_the_pattern_and_a_formula_on_request(monkeypatch):
    fit = mortkit.graduate(drawn())
    assert (fit.law.name, fit.warnings) == ("human-pattern", ())
    assert {"by-estimator", "rests-on"} <= codes(fit.reason)
    offer(monkeypatch, mortkit.law("human-pattern"))
    assert mortkit.graduate(drawn(), formula=True).law.name in FEW


def test_any_law_with_an_estimator_may_serve(monkeypatch):
    offer(monkeypatch, scaled_kannisto())
    data = drawn()
    band = mortkit.graduate(data).band("hazard", 75)
    assert band.standard_error / band.estimate == pytest.approx(data.deaths.sum() ** -0.5, rel=1e-4)


def test_formulas_serve_where_the_estimator_objects(monkeypatch):
    offer(monkeypatch, scaled_kannisto("it is the wrong century"))
    fit = mortkit.graduate(drawn())
    assert fit.law.name in FEW
    assert "own is not used, as it is the wrong century" in fit.reason


def test_an_estimator_that_returns_rubbish_is_named():
    law = attrs.evolve(scaled_kannisto(), estimator=lambda cells: {"k": 1})
    with pytest.raises(mortkit.MortkitError, match="estimator of own must return"):
        mortkit.fit(law, drawn())


def test_a_law_for_ages_20_to_100_is_a_candidate(monkeypatch):
    theirs = Law(
        name="theirs",
        hazard=lambda x, m: 1 / (1 + np.exp(-0.11 * (x - m))),
        parameters={"m": Parameter(100, 0)},
        ages=(20, 100),
    )
    offer(monkeypatch, theirs)
    assert mortkit.graduate(drawn(), formula=True).law is theirs


def test_a_diagnostic_that_rules_a_law_out_is_named(monkeypatch):
    def veto(evidence):
        return Finding("Seen.", unusable="it is new" if evidence.curve.law.estimator else "")

    installed = [*registry.diagnostics(), Diagnostic(name="fogey", test=veto)]
    monkeypatch.setattr(registry, "diagnostics", lambda: installed)
    offer(monkeypatch, mortkit.law("human-pattern"))
    fit = mortkit.graduate(drawn())
    assert "diagnostic fogey ruled out human-pattern" in fit.reason
    assert "mortkit-laws-wholelife" in fit.made_with
    assert fit.law.plugin == "mortkit-laws-classic"


def test_an_absent_check_is_no_pass():
    with mortkit.using_plugins(["mortkit-laws-classic"]), pytest.warns(PluginWarning) as caught:
        fit = mortkit.graduate(dataset("swiss-1921-counts"), FEW, ages=(40, 80))
    assert [each.message.note.code for each in caught] == ["ending-not-checked"]
    assert "chosen-unchecked" in codes(fit.reason)
    assert list(fit.made_with) == ["mortkit-core", "mortkit-laws-classic"]


def test_a_check_that_raises_is_no_pass(monkeypatch):
    installed = [*registry.diagnostics(), Diagnostic(name="clumsy", test=lambda evidence: 1 / 0)]
    monkeypatch.setattr(registry, "diagnostics", lambda: installed)
    with pytest.warns(PluginWarning, match="clumsy") as caught:
        fits = mortkit.graduate_many([drawn(0), drawn(1)])
    assert len(caught) == 1
    assert all("chosen-unchecked" in codes(fit.reason) for fit in fits)


def test_a_closing_law_that_was_not_named_is_owned_up_to():
    with pytest.warns(mortkit.MortkitWarning, match="not named"):
        fit = mortkit.graduate(drawn(), ["exponential"])
    (note,) = [note for note in fit.warnings if note.code == "law-not-named"]
    assert note.fields["law"] == fit.law.options["parts"][1].label


def test_a_parameter_on_its_bound_is_no_warning():
    data = Observations(
        AGE, deaths=np.round(1e4 / (1 + np.exp(11 - 0.11 * AGE))), exposure=0 * AGE + 1e4
    )
    assert "on-bound" in [note.code for note in mortkit.fit("makeham", data).warnings]
    assert "on-bound" not in [n.code for n in mortkit.graduate_many([data], "makeham")[0].warnings]


def test_workers_give_the_same_graduations():
    populations, calls = [drawn(seed) for seed in range(3)], []
    with ProcessPoolExecutor(1) as pool:
        fits = mortkit.graduate_many(
            populations, executor=pool, progress=lambda *c: calls.append(c)
        )
    assert list(fits) == [mortkit.graduate(data) for data in populations]
    assert calls == sorted(set(calls))
    assert calls[-1] == (3, 3)


def test_an_estimator_that_fails_is_named(monkeypatch):
    offer(monkeypatch, attrs.evolve(scaled_kannisto(), estimator=lambda cells: 1 / 0))
    fit = mortkit.graduate(drawn())
    assert fit.law.name in FEW
    assert "own is not used" in fit.reason
    assert "ZeroDivisionError" in fit.reason
