"""SIGTERM in the midst of writing leaves no draft behind, and no worker."""

import os
import signal
import subprocess
import sys
import time

import pytest

from installed import install

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
# The signal comes at the worst time: the draft is whole, and about to be renamed.
AMBUSH = """
import os, pathlib, signal, sys

def ambushed(rename):
    def renaming(draft, target):
        assert os.path.exists(draft)
        signal.raise_signal(signal.SIGTERM)
        rename(draft, target)
    return renaming

os.replace, pathlib.Path.rename = ambushed(os.replace), ambushed(os.rename)
"""
COMMAND = "from mortkit_workbench._cli import main; sys.exit(main({!r}.split()))"
WRITE = "from mortkit_workbench.commands import write_file; write_file('old.txt', 'new')"
PLUGIN = "from mortkit_workbench._presenting.new_plugin import *; write_plugin('my-law')"
SLOW_LAW = """
import pathlib, time

def hazard(x, a):
    pathlib.Path("busy").touch()
    time.sleep(600)

@hookimpl
def mortkit_laws():
    return [Law(name="slow", hazard=hazard, parameters={"a": 0.01})]
"""


def ambushed(code, folder):
    (folder / "old.txt").write_text("old")
    done = subprocess.run([sys.executable, "-c", AMBUSH + code], cwd=folder, capture_output=True)
    assert done.stderr == b""
    return done.returncode, {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("code", "status"),
    [
        (COMMAND.format("datasets -o old.txt"), 143),
        (COMMAND.format("new-plugin my-law"), 143),
        (WRITE, -signal.SIGTERM),
        (PLUGIN, -signal.SIGTERM),
    ],
    ids=["command, file", "command, folder", "Python, file", "Python, folder"],
)
def test_the_process_ends_and_the_folder_is_as_it_was(code, status, tmp_path):
    assert ambushed(code, tmp_path) == (status, {"old.txt": "old"})


def test_a_programs_own_handler_is_left_to_decide(tmp_path):
    code = f"signal.signal(signal.SIGTERM, lambda *_: None); {WRITE}"
    assert ambushed(code, tmp_path) == (0, {"old.txt": "new"})


def test_the_workers_end_with_the_command(tmp_path):
    install(tmp_path, "slow", SLOW_LAW)
    arguments = ["-m", "mortkit_workbench", "fit", "slow", "swiss-1921-counts", "--jobs", "2"]
    with subprocess.Popen(
        [sys.executable, *arguments], cwd=tmp_path, stderr=subprocess.PIPE
    ) as run:
        while not (tmp_path / "busy").exists() and run.poll() is None:
            time.sleep(0.05)
        run.terminate()
        # The pipe closes only when every worker has gone too.
        _, errors = run.communicate(timeout=60)
    assert (run.returncode, b"Traceback" in errors) == (143, False)
