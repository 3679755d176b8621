"""Messages are strings with a code and fields, and warnings have classes."""

import io
import json
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortkit
from mortkit import Advice, Diagnostic, Finding, Fit, Note, Observations

AGE = np.arange(60, 91)
RATE = 0.01 * np.exp(0.1 * (AGE - 60))
OPEN = Observations(AGE, deaths=1000 * RATE, exposure=np.full(31, 1000), width=[1] * 30 + [np.inf])


def as_flags(advice):
    return " ".join(f"--{name}" for name in advice.keywords)


@given(st.text(), st.text())
def test_any_text_survives_pickling_and_json(word, context):
    advice = Advice(ages=(60, 90), law=...)
    inner = Note("inner", "{word} needs {advice}", word=word, advice=advice)
    note = Note("outer", "[{inner}] {n:g}", mortkit.DataWarning, inner=inner, n=np.inf)
    note = note.after(context)
    assert note == f"{context}[{word} needs ages=(60, 90), law=] inf"
    written = json.dumps(note.record(), allow_nan=False)
    for copy in (pickle.loads(pickle.dumps(note)), Note.from_record(json.loads(written))):
        assert (copy, copy.code, copy.category) == (note, "outer", mortkit.DataWarning)
        assert copy.worded(as_flags) == f"{context}[{word} needs --ages --law] inf"
        assert copy.fields["inner"].fields["advice"].keywords == advice.keywords


def test_a_saved_note_is_never_taken_for_a_template():
    record = {"code": "x", "text": "{n.__class__} {n:>999999999}", "fields": {"n": 1}}
    assert Note.from_record(record) == record["text"]


def test_a_fits_notes_keep_their_codes_and_advice_when_saved():
    fit = mortkit.fit("gompertz", OPEN)
    for same in (fit, Fit.from_json(fit.to_json()), pickle.loads(pickle.dumps(fit))):
        (note,) = same.warnings
        assert (note.code, note.fields["age"]) == ("deaths-left-out", 90)
        assert "include_open=True" in note
        assert "--" not in note
        assert "--include_open" in note.worded(as_flags)


def test_extrapolation_can_be_filtered_alone():
    curve = mortkit.fit("gompertz", OPEN).curve
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        curve.q(100)
        warnings.simplefilter("ignore", mortkit.ExtrapolationWarning)
        curve.q(101)
        Observations([0, 5, 10, 20, 25, 30, 35, 40], mx=np.full(8, 0.01))
    seen = [(each.category.__name__, each.message.note.code) for each in caught]
    assert seen == [("ExtrapolationWarning", "outside-fitted-ages"), ("DataWarning", "missing-row")]


def test_an_error_keeps_its_note_through_a_pickle():
    with pytest.raises(mortkit.MortkitError) as raised:
        mortkit.fit("gompertz", Observations(AGE, mx=RATE), weights="exposure")
    note = pickle.loads(pickle.dumps(raised.value)).note
    assert note.code == "weights-need-counts"
    assert note.fields["advice"].keywords == {"weights": "exposure"}


@pytest.mark.filterwarnings("error")
def test_a_diagnostic_may_look_past_the_data_without_a_warning(monkeypatch):
    far = Diagnostic(name="far", test=lambda seen: Finding("", statistic=seen.curve.q(110)))
    monkeypatch.setattr("mortkit._plugins.registry.diagnostics", lambda: [far])
    assert 0 < mortkit.diagnose(mortkit.fit("gompertz", OPEN))["far"].statistic < 1


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "utf-8"])
def test_results_print_on_any_stream(encoding, monkeypatch):
    data = Observations(AGE, deaths=1000 * RATE, exposure=np.full(31, 1000), group={"in": "Псков"})
    fit = mortkit.fit("gompertz", data)
    results = [fit, fit.curve, data, mortkit.diagnose(fit), mortkit.life_table(data)]
    results += [mortkit.compare(data, ["gompertz", "makeham"]), *mortkit.laws(unlisted=True)]
    results += [fit.bootstrap(5), fit.band("q", np.arange(60, 100))]
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    monkeypatch.setattr("sys.stdout", stream)
    monkeypatch.setattr("locale.getpreferredencoding", lambda _: "utf-8")
    print(*results, flush=True)
    printed = stream.buffer.getvalue().decode(encoding)
    assert ("μ = a e^(bx)" if encoding == "utf-8" else "mu = a e^(bx)") in printed
