"""Opening saved results: fits, and whatever a plugin's format can load."""

from typing import Any

from mortkit import Fitter, Law, MortkitError
from mortkit_workbench._reading.formats.cells import format_of, guarded
from mortkit_workbench._reading.formats.document import BLOCK, Document
from mortkit_workbench._reading.formats.saved_fits import holds_fits, load_fits
from mortkit_workbench._reading.paths import FilePath, as_path


def load(path: FilePath, *, law: Law | None = None, fitter: Fitter | None = None) -> Any:
    """Open a file of saved fits, or another saved result such as a forecast.

    Parameters
    ----------
    path : str or path
    law : Law, optional
    fitter : Fitter, optional
        Give either if it comes from no plugin. Among several fits it serves those that were made
        with one of its name.

    Returns
    -------
    Fit, Fits if several were saved, or what the file's `Format` loads
    """
    try:
        file = Document(str(path), as_path(path).read_bytes())
    except OSError as error:
        raise MortkitError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    format = format_of(file)
    if format.load is None or format.load is load_fits:
        return load_fits(file, law, fitter)
    return guarded(format, file.name, format.load, file)


def is_saved(path: FilePath) -> bool:
    """Whether `load` is the way to open this file, sound or not."""
    return format_of(_start_of(path)).load is not None


def is_saved_fit(path: FilePath) -> bool:
    return holds_fits(_start_of(path))


def _start_of(path: FilePath) -> Document:
    """Empty unless it is a plain file, since a pipe can be read only once."""
    try:
        if as_path(path).is_file():
            with as_path(path).open("rb") as stream:
                return Document(str(path), stream.read(BLOCK))
    except (OSError, MortkitError):
        pass
    return Document("", b"")
