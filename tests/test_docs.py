"""The manual's examples run, its links lead somewhere, and it names what is public."""

import importlib
import re
import runpy
import shlex
import sys
import types

import pytest

import mortkit
from support import ROOT, command

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
READMES = sorted(ROOT.glob("mortkit-*/README.md"))
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PUBLIC = ["mortkit", "mortkit.testing", "mortkit_workbench"]
PUBLIC += ["mortkit_laws_classic", "mortkit_laws_wholelife", "mortkit_records", "mortkit_forecast"]


def text_of(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def name_of(page):
    return page.parent.name if page in READMES else page.name


def with_examples():
    return [page for page in [*PAGES, *READMES] if BLOCK.search(page.read_text("utf-8"))]


@pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
@pytest.mark.parametrize("page", with_examples(), ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A real module, so that its functions pickle as a script's do.
    script = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", script)
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), vars(script))
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            result = command(*arguments)
            assert (program, result.code) == ("mortkit", 0), result.err


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\(([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_catalogue_is_what_the_registry_gives():
    written = runpy.run_path(str(ROOT / "docs" / "write_catalogue.py"))["page"]()
    assert text_of("catalogue.md") == written, "run python docs/write_catalogue.py"


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_exists_and_is_in_the_reference(name):
    module = importlib.import_module(name)
    for public in module.__all__:
        assert getattr(module, public) is not None
        assert re.search(rf"`{public}[`(]", text_of("reference.md")), public


def test_each_of_the_thirty_laws_of_mortalitylaws_has_one_of_ours():
    rows = text_of("from-mortalitylaws.md").split("## Laws")[1].splitlines()
    ours = [
        name for row in rows if "| `" in row for name in re.findall("`(.*?)`", row.split("|")[2])
    ]
    assert len({mortkit.law(name) for name in ours}) == 30


@pytest.mark.parametrize(
    ("formula", "typeset"),
    [
        ("μ = a e^(b(x − m)) + c", "μ=ae^{b(x-m)}+c"),
        ("q = A^((x + B)^C) + ln²(x/F)", r"q=A^{(x+B)^{C}}+\operatorname{ln}^{2}(x/F)"),
        ("l = alpha1 a2^√x + x^12", r"l=\alpha_{1}a_{2}^{\sqrt{x}}+x^{12}"),
    ],
)
def test_the_site_typesets_a_laws_formula(formula, typeset):
    tex = runpy.run_path(str(ROOT / "docs" / "site" / "formulas.py"))["tex"]
    assert tex(formula).replace(" ", "") == typeset
