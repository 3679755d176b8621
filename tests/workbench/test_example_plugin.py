"""The example plugin's command and file format, through the entry points that it declares."""

import json
import math
import shutil
import tomllib

import pytest

from installed import command_with
from support import ROOT

EXAMPLE = ROOT / "examples" / "mortkit-example"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The plugin, as pip would install it, and a table in which mortality doubles in 8 years."""
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(EXAMPLE / "src", folder, dirs_exist_ok=True)
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text("utf-8"))["project"]
    info = folder / f"mortkit_example-{project['version']}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    lines = []
    for group, entries in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {module}" for name, module in entries.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    ages = list(range(50, 90))
    deaths = [50 * 2 ** ((age - 50) / 8) for age in ages]
    (folder / "table.toml").write_text(f"age = {ages}\ndeaths = {deaths}\nexposure = {[1e4] * 40}")
    return folder


def test_its_command_reads_its_format(folder):
    result = command_with(folder, "doubling", folder / "table.toml", "--format", "json")
    (record,) = json.loads(result.stdout)
    assert record["doubling_time"] == pytest.approx(8)
    # The Poisson information about b is the deaths' sum of squares about their mean age.
    deaths = [(age, 50 * 2 ** (age / 8)) for age in range(40)]
    mean = sum(age * d for age, d in deaths) / sum(d for _, d in deaths)
    error = sum(d * (age - mean) ** 2 for age, d in deaths) ** -0.5 * 8**2 / math.log(2)
    assert record["upper"] - record["lower"] == pytest.approx(2 * 1.96 * error, rel=0.01)
    assert (record["notes"], record["made_with"]["mortkit-example"]) == ([], "0.2.0")
    assert "warning" not in result.stderr


def test_our_commands_read_its_format_unless_it_is_left_out(folder):
    arguments = "fit", "gompertz", folder / "table.toml", "--format", "json"
    (record,) = json.loads(command_with(folder, *arguments).stdout)
    assert record["parameters"]["b"] == pytest.approx(math.log(2) / 8)
    assert record["made_with"]["mortkit-example"] == "0.2.0"
    assert command_with(folder, *arguments, "--plugins", "laws-classic").returncode == 2


def test_it_is_listed_with_all_that_it_offers(folder):
    records = json.loads(command_with(folder, "plugins", "--format", "json").stdout)
    (own,) = (record for record in records if record["name"] == "mortkit-example")
    assert (own["commands"], own["formats"], own["problems"]) == (["doubling"], ["TOML"], [])
