import ast
import json
import re
import subprocess
import sys

import pytest

import mortkit
from installed import FLAT_LAW, command_with, install
from mortkit import MortkitError
from support import ROOT

BROKEN = {
    "crashes": ("raise ImportError('no such library')", "could not be loaded.*no such library"),
    "exits": ("raise SystemExit(3)", "could not be loaded"),
    "raises": ("@hookimpl\ndef mortkit_laws(): return 1 / 0", "mortkit_laws failed.*ZeroDivision"),
    "rubbish": ("@hookimpl\ndef mortkit_laws(): return [42]", "42, which is not a mortkit.Law"),
    "nothing": ("@hookimpl\ndef mortkit_fitters(): pass", "must return a list"),
    "misspelt": ("@hookimpl\ndef mortkit_law(): return []", "Did you mean mortkit_laws"),
    "unmarked": ("def mortkit_laws(): return []", "lacks the @mortkit.hookimpl"),
    "arguments": ("@hookimpl\ndef mortkit_laws(config): return []", "config"),
    "a_clash": (FLAT_LAW.format(name="gompertz"), "'gompertz' is ignored.*mortkit-laws-classic"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    for name, (source, _) in BROKEN.items():
        install(folder, name, source)
    install(folder, "sound", FLAT_LAW.format(name="flat"))
    return folder


def test_each_broken_plugin_is_reported_by_name(folder):
    result = command_with(folder, "plugins", "--format", "json")
    problems = {record["name"]: record["problems"] for record in json.loads(result.stdout)}
    assert problems["sound"] == problems["mortkit-laws-classic"] == []
    for name, (_, message) in BROKEN.items():
        assert re.search(message, problems[name][0]), name
        assert f"warning: Plugin {name}:" in result.stderr


def test_the_others_keep_working_and_nothing_is_overwritten(folder):
    result = command_with(folder, "compare", "--laws", "flat,gompertz", "--format", "json")
    found = {record["law"]: list(record["parameters"]) for record in json.loads(result.stdout)}
    assert found == {"flat": ["a"], "gompertz": ["a", "b"]}


def test_an_unknown_name_gets_the_nearest_and_a_reminder():
    with pytest.raises(MortkitError, match=r"Did you mean gompertz.*come from plugins"):
        mortkit.law("gompetz")


def test_laws_are_filtered_by_ages_size_and_plugin():
    def names(**filters):
        return {law.name for law in mortkit.laws(**filters)} & {"gompertz", "makeham", "siler"}

    assert names(ages=(0, 100)) == names(plugin="mortkit-laws-wholelife") == {"siler"}
    assert names(ages=(30, 90), max_parameters=2) == {"gompertz"}


def test_listing_the_laws_imports_nothing_heavy():
    code = (
        "import sys; from mortkit_workbench._cli import main; main(['laws']); "
        "sys.exit(any(name in sys.modules for name in ('scipy', 'matplotlib', 'jinja2')))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


@pytest.mark.parametrize("source", sorted(ROOT.glob("mortkit-*/src/*")), ids=lambda path: path.name)
def test_a_distribution_imports_only_itself_and_the_cores_public_names(source):
    for path in source.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [getattr(node, "module", None) or alias.name for alias in node.names]
                ours = {module for module in modules if module.startswith("mortkit")}
                others = {module for module in ours if module.split(".")[0] != source.name}
                optional = {"mortkit_records"} if source.name == "mortkit_workbench" else set()
                if (source.name, path.name) == ("mortkit_forecast", "_command.py"):
                    optional = {"mortkit_workbench"}
                assert others <= {"mortkit", "mortkit.testing", *optional}, path
