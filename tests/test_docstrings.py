"""All that is public has a docstring, and the examples in docstrings are right."""

import doctest
import functools
import importlib.metadata
import inspect
import re

import pytest

DISTRIBUTIONS = ["mortkit", "mortkit_workbench", "mortkit_records", "mortkit_diagnostics"]
DISTRIBUTIONS += ["mortkit_laws_classic", "mortkit_laws_wholelife", "mortkit_forecast"]
MODULES = [*DISTRIBUTIONS, "mortkit.testing", "mortkit_workbench.plot"]
MODULES += ["mortkit_workbench.commands"]
MAIN = """Curve Fit Law LifeTable Observations Records annuity compare diagnose discover effects
    experience fit fit_many graduate law life_table oldest read"""
MEMBERS = (property, functools.cached_property, classmethod, staticmethod)


def ours(thing):
    return getattr(thing, "__module__", "").startswith("mortkit")


def exported():
    for module in map(importlib.import_module, MODULES):
        for name in getattr(module, "__all__", ()):
            if ours(thing := getattr(module, name)):
                yield f"{module.__name__}.{name}", thing


def members(classes):
    for path, cls in classes.items():
        for base in filter(ours, getattr(cls, "__mro__", ())):
            for name, member in vars(base).items():
                if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, MEMBERS)):
                    yield f"{path}.{name}", getattr(cls, name)


EXPORTED = dict(exported())
PUBLIC = EXPORTED | dict(members(EXPORTED))
DOCS = {path: inspect.getdoc(thing) or "" for path, thing in PUBLIC.items()}


def test_nothing_public_lacks_a_docstring():
    assert "mortkit.Curve.median_life" in DOCS
    # A class would otherwise pass on the docstring of its base.
    lacking = [path for path, thing in EXPORTED.items() if not thing.__doc__]
    assert lacking + [path for path, doc in DOCS.items() if not doc] == []


def test_each_function_describes_its_arguments():
    undescribed = [
        f"{path}({name})"
        for path, thing in EXPORTED.items()
        if inspect.isfunction(thing)
        for name in inspect.signature(thing).parameters
        if not re.search(rf"(?ms)^Parameters\n-+$.*^(\**\w+, )*\**{name}\b", DOCS[path])
    ]
    assert undescribed == []


def test_the_main_names_have_an_example():
    shown = {path.split(".")[-1] for path in EXPORTED if ">>>" in DOCS[path]}
    assert set(MAIN.split()) - shown == set()


@pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
@pytest.mark.parametrize("path", [path for path, doc in DOCS.items() if ">>>" in doc])
def test_the_example_is_right(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known = {path.split(".")[-1]: PUBLIC[path]}
    example = doctest.DocTestParser().get_doctest(DOCS[path], known, path, None, None)
    report = []
    failed, _ = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not failed, "".join(report)


@pytest.mark.parametrize("module", DISTRIBUTIONS)
def test_each_distribution_has_a_version_a_readme_and_classifiers(module):
    name = "mortkit-core" if module == "mortkit" else module.replace("_", "-")
    facts = importlib.metadata.metadata(name)
    assert importlib.import_module(module).__version__ == facts["Version"]
    assert facts.get_all("Classifier")
    assert facts.json["description"].startswith(f"# {name}")
