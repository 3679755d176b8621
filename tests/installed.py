"""Plugins that are installed by being written into a folder on Python's path."""

import os
import subprocess
import sys

HEADER = "import mortkit\nfrom mortkit import Law, hookimpl\n"
FLAT_LAW = """
@hookimpl
def mortkit_laws():
    return [Law(name={name!r}, hazard=lambda x, a: a, parameters={{"a": 0.01}})]
"""


def install(folder, name, source, groups=("mortkit",)):
    (folder / f"{name}.py").write_text(HEADER + source)
    info = folder / f"{name}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("".join(f"[{g}]\n{name} = {name}\n" for g in groups))


def command_with(folder, *arguments):
    """Run mortkit in a new process that sees the plugins in `folder`."""
    return subprocess.run(
        [sys.executable, "-m", "mortkit_workbench", *map(str, arguments)],
        env={**os.environ, "PYTHONPATH": str(folder)},
        capture_output=True,
        encoding="utf-8",
        timeout=120,
    )
