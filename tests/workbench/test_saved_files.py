import datetime

import pytest

import mortkit
from mortkit import MortkitError
from mortkit_workbench import dataset, load, save
from mortkit_workbench._reading.saved import is_saved_fit
from support import command

SWISS = dataset("swiss-1921-counts")


@pytest.fixture(scope="module")
def fit():
    return mortkit.fit("makeham", SWISS, ages=(30, 80))


def test_one_fit_and_several(tmp_path, fit):
    path, comparison = tmp_path / "fit.json", mortkit.compare(SWISS, ["siler", "frechet"])
    save(fit, path)
    assert load(path) == fit
    save(comparison, path)
    assert load(path) == list(comparison)
    assert is_saved_fit(path)


@pytest.mark.parametrize("option", ["--save", "-o"])
def test_what_the_command_writes_loads_back(tmp_path, fit, option):
    path = tmp_path / "fit.json"
    assert command("fit", "makeham", "swiss-1921-counts", "--ages=30-80", option, path).code == 0
    assert is_saved_fit(path)
    assert load(path) == fit


def test_an_own_law_among_installed_ones(tmp_path):
    own = mortkit.Law(name="own", parameters={"a": 1e-6}, hazard=lambda x, a: a * x**2)
    comparison = mortkit.compare(SWISS, [own, "gompertz"], ages=(40, 80))
    save(comparison, tmp_path / "fits.json")
    assert load(tmp_path / "fits.json", law=own) == list(comparison)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"age,qx\n1,0.1\n", "is not a saved fit"),
        (b"[]", "not a saved fit"),
        (b"\xff\xfe\x00", "is not a saved fit"),
        (b'{"format": "mortkit-fit", "version": 1, "la', "is damaged"),
        (b'{"format": "mortkit-fit", "version": 1}', "lacks 'law'"),
    ],
)
def test_a_bad_file_is_named(tmp_path, content, words):
    (tmp_path / "bad.json").write_bytes(content)
    with pytest.raises(MortkitError, match=rf"bad\.json.*{words}"):
        load(tmp_path / "bad.json")


def test_nothing_is_written_if_any_fit_cannot_be_saved(tmp_path, fit):
    dated = mortkit.Observations([1, 2], mx=[0.1, 0.2], group={"on": datetime.date(2000, 1, 1)})
    for fits in ([fit, mortkit.fit("exponential", dated)], [fit, fit.curve], []):
        with pytest.raises(MortkitError):
            save(fits, tmp_path / "fit.json")
    with pytest.raises(MortkitError, match="Cannot read"):
        load(tmp_path / "fit.json")
