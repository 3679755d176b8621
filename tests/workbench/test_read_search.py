"""The search over readings, on a reader that only looks its results up."""

import warnings

import pytest

from mortkit import Advice, DataWarning, MortkitError
from mortkit_workbench._reading.questions import Outcome, search, unsettled, with_options

UNITS = [Advice(unit="days"), Advice(unit="weeks"), Advice(unit="years")]


def reader(figures, *, stands=None, **steering):
    """A unit gives its figure, which is credible below 100."""

    def run(added):
        doubt = unsettled("no-unit", "{file} names no unit.", UNITS, file="a.csv", **steering)
        if not added and stands is None:
            raise MortkitError(doubt)
        unit = added.get("unit", stands)
        warnings.warn(f"read in {unit}", DataWarning, stacklevel=1)
        figure = figures[unit]
        return Outcome(unit, f"lives of {figure}", [figure], figure < 100, [] if added else [doubt])

    return run


def test_several_credible_readings_become_a_question():
    with pytest.raises(MortkitError) as caught:
        search(reader({"days": 2, "weeks": 14, "years": 730}))
    assert str(caught.value).splitlines() == [
        "a.csv names no unit. Add one of:",
        "  unit='days'  lives of 2",
        "  unit='weeks'  lives of 14",
    ]
    assert caught.value.note.code == "no-unit"
    assert caught.value.note.fields["choices"] == tuple(UNITS[:2])


@pytest.mark.parametrize("weeks", [2, 140])
def test_one_credible_reading_or_several_that_agree_is_used_and_said(weeks):
    with pytest.warns(DataWarning) as caught:
        assert search(reader({"days": 2, "weeks": weeks, "years": 730})) == "days"
    said, own = (warning.message.note for warning in caught)
    assert said.fields["assumed"].keywords == {"unit": "days"}
    assert own == "read in days"


def test_a_lone_reading_is_only_offered_where_it_must_be_asked_for():
    with pytest.raises(MortkitError, match=r"Add:\n  unit='days'  lives of 2$"):
        search(reader({"days": 2, "weeks": 140, "years": 730}, always_ask=True))


def test_nothing_incredible_is_offered():
    with pytest.raises(MortkitError, match=r"^a\.csv names no unit\. Add a header\.$"):
        search(reader({"days": 200, "weeks": 1400, "years": 7300}, otherwise="Add a header."))


@pytest.mark.parametrize(("days", "codes"), [(2, ["no-unit", "other"]), (200, ["other"])])
def test_a_reading_that_stands_is_questioned_only_if_it_has_a_rival(days, codes):
    with pytest.warns(DataWarning) as caught:
        assert search(reader({"days": days, "weeks": 140, "years": 70}, stands="years")) == "years"
    assert [warning.message.note.code for warning in caught] == codes


def test_a_reading_that_meets_a_second_doubt_is_followed_up():
    def run(added):
        if "died" not in added:
            raise MortkitError(unsettled("status", "Who died?", [Advice(died=1), Advice(died=2)]))
        if "unit" not in added:
            raise MortkitError(unsettled("no-unit", "In what unit?", UNITS))
        return Outcome(None, "fine", [added["died"]], added["unit"] == "weeks")

    with pytest.raises(MortkitError) as caught:
        search(run)
    assert caught.value.note.fields["choices"] == ("died=1, unit='weeks'", "died=2, unit='weeks'")


def test_what_the_user_states_is_never_overruled():
    given = {"column": {"age": "x"}, "scale": None}
    both = with_options(given, {"column": {"qx": "y"}, "scale": 10})
    assert both == {"column": {"age": "x", "qx": "y"}, "scale": 10}
    with pytest.raises(MortkitError):
        with_options(given, {"column": {"age": "y"}})
