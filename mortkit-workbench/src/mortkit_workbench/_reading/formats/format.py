"""A file format, as a plugin offers it."""

from collections.abc import Callable
from typing import Any

import attrs


@attrs.frozen
class Format:
    """A kind of file, for the hook ``mortkit_formats`` in the entry-point group "mortkit.formats".

    A format only turns bytes into cells. mortkit then finds the ages, measures and populations, or
    the individual records, as it does in a CSV file. Each function is given one file, already
    unpacked from any archive, with a ``name``, its ``data`` as bytes, and its decoded ``text``.

    Parameters
    ----------
    name : str
        What messages call the format, such as "PX".
    recognises : callable
        Whether the file is of this format. It may be shown only the first mebibyte.
    read : callable, optional
        Gives the table as rows, headers first, or as a pandas or polars frame; or several such in
        a dict, by the name of the sheet; or a list of `mortkit.Observations`.
    load : callable, optional
        For a saved result, gives the object that `load` is to return.

    Examples
    --------
    >>> from mortkit_workbench import Format
    >>> carets = Format(
    ...     "caret-separated text",
    ...     recognises=lambda file: file.name.endswith(".caret"),
    ...     read=lambda file: [line.split("^") for line in file.text.splitlines()],
    ... )
    """

    name: str
    recognises: Callable[[Any], object]
    read: Callable[[Any], Any] | None = None
    load: Callable[[Any], Any] | None = None
