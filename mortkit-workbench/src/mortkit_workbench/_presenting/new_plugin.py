"""Writing a distribution that holds one law, from the templates in plugin_template/."""

import re
from pathlib import Path
from string import Template

import mortkit
from mortkit import Law, MortkitError
from mortkit_workbench._presenting.files import draft_of
from mortkit_workbench._reading.paths import FilePath

_TEMPLATES = Path(__file__).parent / "plugin_template"
_MODULE = "src/$module/__init__.py"
# Where each template goes.
_FILES = {
    "pyproject.toml.txt": "pyproject.toml",
    "README.md.txt": "README.md",
    "test.py.txt": "tests/test_law.py",
}
_OUR_OWN = (
    "core",
    "diagnostics",
    "forecast",
    "laws-classic",
    "laws-wholelife",
    "records",
    "workbench",
)


def plugin_name(path: FilePath) -> str:
    """The law's name for a plugin in this folder. Call it before long work, to refuse early."""
    folder = Path(path)
    name = folder.name.lower().replace("_", "-").removeprefix("mortkit-")
    if not re.fullmatch(r"[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        raise MortkitError(
            "NAME is a letter and then letters, digits and hyphens, such as my-law; "
            f"not {folder.name!r}."
        )
    if name in _OUR_OWN or name in {law.name for law in mortkit.laws(unlisted=True)}:
        raise MortkitError(f"The name {name} is taken. Choose another, such as my-{name}.")
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise MortkitError(f"{folder} exists already. Choose another name, or move it away.")
    if not folder.parent.is_dir():
        raise MortkitError(f"Cannot write {folder}: {folder.parent} is no folder. Create it first.")
    return name


def write_plugin(path: FilePath, found: Law | None = None) -> Path:
    """A plugin for a sum of terms that was `found`, or else a sample. Returns its module."""
    folder, law = Path(path), plugin_name(path)
    words = {"law": law, "module": f"mortkit_{law.replace('-', '_')}"}
    # The only core that the new plugin is known to work with is the one that wrote it.
    words["core"] = mortkit.__version__
    if found:
        words |= {"terms": found.label, "formula": found.formula}
    files = {**_FILES, "sum.py.txt" if found else "module.py.txt": _MODULE}
    try:
        # Written beside its place and then moved, so that it appears whole or not at all.
        with draft_of(folder) as draft:
            for template, destination in files.items():
                text = Template((_TEMPLATES / template).read_text("utf-8")).substitute(words)
                file = draft / Template(destination).substitute(words)
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_text(text, "utf-8")
            draft.rename(folder)
    except OSError as error:
        raise MortkitError(
            f"Cannot write {folder}: {error.strerror}. Choose another place."
        ) from None
    return folder / Template(_MODULE).substitute(words)


def install_command(path: FilePath) -> str:
    return f"python -m pip install -e {'' if Path(path).is_absolute() else './'}{Path(path)}"
