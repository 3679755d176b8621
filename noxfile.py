"""Every check. Lint, types and tests use the running Python; installs get clean environments."""

import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import nox

nox.options.default_venv_backend = "uv"
nox.options.parallel, nox.options.allow_parallel = 2, True
# The longest first, so that the others run beside it.
nox.options.sessions = [
    "tests",
    "lint",
    "types",
    "installs",
    "docs",
    "selective",
    "without_records",
    "plugins",
]
# Many checks start a new Python, which would otherwise compile numpy and scipy each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

ROOT = Path(__file__).parent.resolve()
DISTRIBUTIONS = sorted(str(folder) for folder in ROOT.glob("mortkit-*") if folder.is_dir())
LAWS = "import mortkit; names = {law.name for law in mortkit.laws()}; "


@nox.session(python=False)
def lint(session):
    session.run("ruff", "check", ".")
    session.run("ruff", "format", "--check", ".")
    session.run("lint-imports", "--no-cache", silent=True)


@nox.session(python=False)
def types(session):
    session.run("mypy")
    # Users' own code must pass too: the README's example, and the commonest use of a saved fit.
    example = [python_example(ROOT / "README.md")]
    example.append("from mortkit_workbench import load\nprint(load('fit.json').parameters)")
    session.run("mypy", "--strict", "--config-file=", "-c", "\n".join(example), log=False)


@nox.session(python=False)
def docs(session):
    """Build the manual as a site, in build/site. Any warning fails."""
    shutil.rmtree(ROOT / "build" / "site", ignore_errors=True)
    options = "--quiet --fail-on-warning --fresh-env -c docs/site -d build/doctrees"
    session.run("sphinx-build", *options.split(), "docs", "build/site")


@nox.session(python=False)
def tests(session):
    session.run("pytest", *(session.posargs or ["-n", "auto"]), env={"OPENBLAS_NUM_THREADS": "1"})


@nox.session
def selective(session):
    """Each distribution works with the core alone, and brings no more than it needs."""
    core = install(session, "mortkit-core")
    session.run("python", "-c", LAWS + "assert not names and not mortkit.diagnostics(), names")
    cases = {
        "mortkit-laws-classic": "assert 'gompertz' in names and 'siler' not in names; "
        "import importlib.util; assert not importlib.util.find_spec('matplotlib')",
        "mortkit-laws-wholelife": "assert 'siler' in names and 'gompertz' not in names",
        "mortkit-diagnostics": "assert not names and len(mortkit.diagnostics()) == 16",
        "mortkit-records": "from mortkit_records import Records; "
        "lives = Records(entry=[60, 61.5], exit=[62, 63], died=[True, False]); "
        "assert lives.observations().exposure.sum() == 3.5",
        "mortkit-forecast": python_example(ROOT / "mortkit-forecast" / "README.md"),
        "mortkit-workbench": "import mortkit_workbench as w; assert not names; "
        "assert round(mortkit.life_table(w.dataset('loua-1864')).ex[0], 2) == 35.45",
    }
    for name, check in cases.items():
        install(session, name, beside=core)
        session.run("python", "-c", LAWS + check, silent=True)
        session.run("uv", "pip", "uninstall", "-q", name, external=True)


@nox.session
def without_records(session):
    """The workbench runs without mortkit-records and mortkit-forecast, and says how to get them."""
    optional = ("-records", "-forecast")
    install(session, *(folder for folder in DISTRIBUTIONS if not folder.endswith(optional)))
    session.chdir(scratch(session))
    (fit,) = records(session, "graduate", "swiss-1921-counts", "--laws", "siler,thiele")
    assert fit["converged"], fit
    said = session.run("mortkit", "exposure", "simulated-scheme", silent=True, success_codes=[2])
    assert "mortkit-records" in said, said
    said = session.run("mortkit", "forecast", "nation.csv", silent=True, success_codes=[2])
    assert "mortkit-forecast" in said, said


@nox.session
def plugins(session):
    """The example plugin is found and used, and a new plugin passes its own tests."""
    install(session, "mortkit-core", "mortkit-workbench", "examples/mortkit-example")
    session.install("-q", "pytest")
    session.chdir(scratch(session))
    arguments = "fit gompertz-power swiss-1921-counts --ages 20-80 --fitter root-squares"
    (fit,) = records(session, *arguments.split())
    assert fit["converged"], fit
    assert fit["fitter"] == "root-squares", fit
    assert fit["diagnostics"]["worst-age"]["statistic"] is not None, fit
    session.run("mortkit", "check-law", "gompertz-power", silent=True)
    assert records(session, "doubling", "swiss-1921-counts", "--ages", "40-80")
    kit = "t.check_fitter('beta-binomial'); t.check_diagnostic('worst-age')"
    session.run("python", "-c", f"import mortkit.testing as t; {kit}")

    session.run("mortkit", "new-plugin", "my-law", silent=True)
    session.install("-q", "--no-deps", "./my-law")
    session.run("pytest", "-q", "-c", "my-law/pyproject.toml", "my-law/tests", silent=True)


@nox.session
@nox.parametrize("way", ["path", "git", "wheels"])
def installs(session, way):
    """After pip has installed mortkit, the main job runs outside the checkout."""
    # uv brings the libraries, which is quicker. pip installs mortkit itself.
    install(session, *DISTRIBUTIONS)
    names = [Path(folder).name for folder in DISTRIBUTIONS]
    session.run("uv", "pip", "uninstall", "-q", *names, external=True)
    session.install("-q", "pip")
    folder = scratch(session)
    if way == "wheels":
        build_from_a_copy(session, folder)
    wanted = {
        "path": [ROOT],
        "git": [f"git+{ROOT.as_uri()}"],
        "wheels": sorted(folder.glob("*.whl")),
    }
    if way == "git" and subprocess.run(["git", "rev-parse"], capture_output=True).returncode:
        session.skip("this is not a git checkout")
    session.run("python", "-m", "pip", "install", "-q", *wanted[way])
    session.chdir(folder)
    first_command = re.search(r"(?m)^\$ (mortkit .*)", (ROOT / "README.md").read_text("utf-8"))[1]
    assert session.run(*first_command.split(), silent=True)
    assert (folder / "graduation.png").stat().st_size
    ranking = records(session, "compare")
    assert len(ranking) > 20, ranking
    assert ranking[0]["converged"], ranking[0]
    assert records(session, "exposure", "simulated-scheme")
    assert {plugin["name"] for plugin in records(session, "plugins")} >= {"mortkit-forecast"}


def build_from_a_copy(session, folder):
    """Every wheel, the root's too, from a copy of the checkout that is then removed."""
    with tempfile.TemporaryDirectory() as temporary:
        copy = Path(temporary, "checkout")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
        with session.chdir(copy):
            session.run("uv", "build", "-q", "--all-packages", "-o", folder, external=True)
    assert len(list(folder.glob("*.whl"))) == len(DISTRIBUTIONS) + 1


def python_example(page):
    return "\n".join(re.findall(r"(?s)```python\n(.*?)```", page.read_text("utf-8")))


def install(session, *folders, beside=()):
    """Install from the checkout, as built just now. Returns the arguments, for `beside`."""
    paths = [str(ROOT / folder) for folder in folders]
    fresh = [f"--refresh-package={Path(path).name}" for path in paths]
    session.run(
        "uv", "pip", "install", "-q", "--no-sources", *fresh, *paths, *beside, external=True
    )
    return paths


def scratch(session):
    folder = Path(session.create_tmp()).resolve() / "work"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def records(session, *arguments):
    quiet = {"silent": True, "stderr": None}
    return json.loads(session.run("mortkit", *arguments, "--format", "json", **quiet))
