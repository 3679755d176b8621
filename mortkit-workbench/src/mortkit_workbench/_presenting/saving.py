"""Writing saved fits: one JSON object for a fit, or a list of them for several."""

from collections.abc import Iterable

from mortkit import Fit, MortkitError
from mortkit_workbench._presenting.file_names import format_for
from mortkit_workbench._presenting.files import write_file
from mortkit_workbench._reading.paths import FilePath


def save(fits: Fit | Iterable[Fit], path: FilePath) -> None:
    """Write a fit, or several, with their data, as JSON.

    Parameters
    ----------
    fits : Fit or iterable of Fit
        A Comparison is saved as its fits, best first. A plugin's result that has `to_json` and
        `from_json`, such as a forecast, is saved in its own form.
    path : str or path

    Examples
    --------
    >>> import mortkit
    >>> from mortkit_workbench import dataset, load, save
    >>> fit = mortkit.fit("makeham", dataset("swiss-1921-counts"), ages=(35, 70))
    >>> save(fit, "makeham.json")
    >>> load("makeham.json").parameters == fit.parameters
    True
    """
    format_for(path, ["json"])
    if not isinstance(fits, Fit) and hasattr(fits, "to_json") and hasattr(fits, "from_json"):
        write_file(path, fits.to_json())
        return
    several = isinstance(fits, Iterable) and not isinstance(fits, str)
    texts = []
    for fit in fits if isinstance(fits, Iterable) and several else [fits]:
        if not isinstance(fit, Fit):
            raise MortkitError(f"save takes a Fit or several, then a path; not {fit!r:.60}.")
        texts.append(fit.to_json())
    if not texts:
        raise MortkitError("fits is empty, so there is nothing to save.")
    write_file(path, texts[0] + "\n" if len(texts) == 1 else "[\n" + ",\n".join(texts) + "\n]\n")
