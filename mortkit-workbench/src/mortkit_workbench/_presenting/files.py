"""Writing an output file whole or not at all.

It is written as a draft beside its place, and then renamed. The draft is removed whatever stops the
writing: an error, Ctrl-C, or a signal to terminate.
"""

import contextlib
import os
import re
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path

from mortkit import MortkitError
from mortkit_workbench._presenting.termination import die, on_termination
from mortkit_workbench._reading.paths import FilePath, as_path

_STREAM = re.compile(r"/dev/std(out|err)|/(?:dev|proc/self)/fd/(\d+)")


def write_file(path: FilePath, content: str | bytes) -> None:
    """Write a file whole or not at all. If this fails, a file that was there is left as it was.

    Parameters
    ----------
    path : str or path
    content : str or bytes
        Text is written as UTF-8.
    """
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    target = check_writable(path)
    try:
        if (descriptor := _descriptor(target)) is not None:
            # Not opened anew, which would empty a file that the shell is appending to.
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif _is_device(target):
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _refusal(path, error) from None


def check_writable(path: FilePath) -> Path:
    """Refuse a path that plainly cannot be written, so that long work need not come first."""
    target = as_path(path)
    try:
        if _descriptor(target) is not None or _is_device(target):
            return target
        folder = Path(os.path.realpath(target)).parent
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise MortkitError(f"Cannot write {path}: it names a folder. Add a file name.")
        if not folder.is_dir():
            raise MortkitError(f"Cannot write {path}: there is no folder {folder}. Make it first.")
        if not os.access(folder, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise MortkitError(f"Cannot write {path}: permission is denied. Choose another place.")
    except OSError as error:
        raise _refusal(path, error) from None
    return target


def _refusal(path: FilePath, error: OSError) -> MortkitError:
    return MortkitError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")


def _descriptor(target: Path) -> int | None:
    match = _STREAM.fullmatch(target.as_posix())
    return match and int(match[2] or {"out": 1, "err": 2}[match[1]])


def _is_device(target: Path) -> bool:
    """A terminal, a pipe or the like, which must be written to and not replaced."""
    return target.exists() and not (target.is_file() or target.is_dir())


def _replace(target: Path, data: bytes) -> None:
    with draft_of(target) as draft:
        with open(draft, "xb") as stream:
            with contextlib.suppress(OSError):  # a new file, or a file system without modes
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)


@contextlib.contextmanager
def draft_of(target: Path) -> Iterator[Path]:
    """An unused path for a file or a folder. Whatever is still there afterwards is removed."""
    # Beside the target, since a rename is atomic only within one file system.
    draft = target.with_name(f".mortkit-{os.urandom(8).hex()}.tmp")

    def remove() -> None:
        shutil.rmtree(draft, ignore_errors=True)
        with contextlib.suppress(OSError):
            draft.unlink()

    def remove_and_die(number: int) -> None:
        remove()
        die(number)

    with on_termination(remove_and_die):
        try:
            yield draft
        finally:
            remove()
