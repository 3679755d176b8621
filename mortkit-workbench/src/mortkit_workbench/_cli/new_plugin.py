"""mortkit new-plugin"""

import argparse
import re
import tempfile
from pathlib import Path
from string import Template

import mortkit
from mortkit import MortkitError

_TEMPLATES = Path(__file__).parent.parent / "plugin_template"
# Where each template goes.
_FILES = {
    "pyproject.toml.txt": "pyproject.toml",
    "README.md.txt": "README.md",
    "module.py.txt": "src/$module/__init__.py",
    "test.py.txt": "tests/test_law.py",
}
_OUR_OWN = ("core", "diagnostics", "laws-classic", "laws-wholelife", "workbench")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="of the law and its folder, such as my-law")


def run(args: argparse.Namespace) -> None:
    folder = Path(args.name)
    law = _law_name(folder.name)
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise MortkitError(f"{folder} exists already. Choose another name, or move it away.")
    words = {"law": law, "module": f"mortkit_{law.replace('-', '_')}"}
    try:
        # Written beside its place and then moved, so that it appears whole or not at all.
        with tempfile.TemporaryDirectory(dir=folder.parent, prefix=".mortkit-") as scratch:
            draft = Path(scratch, "plugin")
            for template, destination in _FILES.items():
                text = Template((_TEMPLATES / template).read_text("utf-8")).substitute(words)
                path = draft / Template(destination).substitute(words)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text, "utf-8")
            draft.rename(folder)
    except OSError as error:
        raise MortkitError(
            f"Cannot write {folder}: {error.strerror}. Choose another place."
        ) from None
    print(
        f"Wrote {folder}. Put your formula in {folder / 'src' / words['module'] / '__init__.py'},\n"
        "and then, in the Python that holds mortkit:\n\n"
        f"  python -m pip install -e {'' if folder.is_absolute() else './'}{folder}\n"
        f"  mortkit check-law {law}\n"
        f"  mortkit fit {law} swiss-1921-counts --ages 30-80"
    )


def _law_name(given: str) -> str:
    name = given.lower().replace("_", "-").removeprefix("mortkit-")
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise MortkitError(
            f"NAME is a letter and then letters, digits and hyphens, such as my-law; not {given!r}."
        )
    if name in _OUR_OWN or name in {law.name for law in mortkit.laws()}:
        raise MortkitError(f"The name {name} is taken. Choose another, such as my-{name}.")
    return name
