import os
import threading

import pytest

from mortkit import MortkitError
from mortkit_workbench._presenting.files import write_file

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, fault):
    def fail(descriptor):
        raise fault

    (tmp_path / "old.txt").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    for name in ("old.txt", "new.txt"):
        with pytest.raises(MortkitError if isinstance(fault, OSError) else KeyboardInterrupt):
            write_file(tmp_path / name, "new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.txt": "old"}


@posix
def test_a_link_and_the_mode_of_its_target_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_file(link, "μ")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"\xce\xbc", 0o600)


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, heard = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: heard.append(pipe.read_text()), daemon=True)
    reader.start()
    write_file(pipe, "text")
    reader.join(30)
    assert heard == ["text"]
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "words"),
    [("absent/file", "there is no folder"), (".", "names a folder"), ("new/", "names a folder")],
)
def test_refusals(tmp_path, name, words):
    with pytest.raises(MortkitError, match=words):
        write_file(f"{tmp_path}/{name}", "text")
    assert not list(tmp_path.iterdir())
