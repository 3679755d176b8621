"""The public `discover`: the findings of a search, which can also be drawn and written out.

The search itself is a study, and knows nothing of figures or files.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from mortkit import Law, Microdata, Observations
from mortkit_workbench._presenting.new_plugin import write_plugin
from mortkit_workbench._presenting.plots import studies
from mortkit_workbench._reading.paths import FilePath
from mortkit_workbench._studies.discover.findings import BestSum, Findings
from mortkit_workbench._studies.discover.study import study

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def discover(
    data: Observations | Microdata | Iterable[Observations | Microdata],
    *,
    max_constants: int = 12,
    ages: tuple[float | None, float | None] | None = None,
    terms: Iterable[str] | None = None,
    laws: Iterable[str | Law] | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Discovery:
    """Search sums of terms for the best law of each size, and set each beside the catalogue's.

    With eight populations or more, some are searched and the others judge the result. With
    fewer, a third of the ages are held out to judge it.

    Parameters
    ----------
    data : Observations, or several
        One population or many.
    max_constants : int
        The most parameters that a sum may have.
    ages : (first, last), optional
        The ages to use, both inclusive. By default all.
    terms : list of str, optional
        The terms to build from. By default, every installed law that has a `stage`.
    laws : list of str or Law, optional
        The catalogue to beat. By default, every listed law without a penalty.
    seed : int
        Decides which populations or ages are held out.
    executor : concurrent.futures.Executor, optional
        Where to do the fits. The result does not depend on it.
    progress : callable, optional
        Called with the number of laws tried, and the most that will be.

    Returns
    -------
    Discovery
        A sequence with a `Find` for each size, and a `verdict` in words.

    Examples
    --------
    >>> from mortkit_workbench import dataset, discover
    >>> swiss = dataset("swiss-1921-counts")
    >>> found = discover(swiss, max_constants=3, ages=(30, 80), laws=["gompertz", "makeham"])
    >>> [find.constants for find in found]
    [1, 2, 3]
    >>> any(find.better for find in found)
    False
    """
    findings = study(
        data,
        max_constants=max_constants,
        ages=ages,
        terms=terms,
        laws=laws,
        seed=seed,
        executor=executor,
        progress=progress,
    )
    fields = attrs.asdict(findings, recurse=False)
    fields["finds"] = tuple(Find(**attrs.asdict(best, recurse=False)) for best in findings)
    return Discovery(**fields)


@attrs.frozen(kw_only=True)
class Find(BestSum):
    """The best sum of terms of one size, beside the catalogue's best law that is no larger.

    Attributes
    ----------
    law : Law
        The sum. Its `label` is a name that `fit` takes.
    constants : int
        How many parameters it estimates.
    error, rival_error : float
        √(deviance/deaths) on what the search did not see; without counts, the error of log rates.
    rival : Law or None
        The catalogue's law, if it has one so small.
    p_value : float
        The chance of such a lead if the two were as good, allowing for the number of sizes.
    better : bool
        Whether this is a discovery: a lead beyond chance, on data that leave room for one.
    usable : float
        The share of its fits that can be used to the end of life.
    """

    def write_plugin(self, folder: FilePath) -> Path:
        """Write a distribution that offers this sum as a law with a name of its own.

        Parameters
        ----------
        folder : path
            A new folder. Its name becomes the law's.

        Returns
        -------
        Path
            The module that defines the law.
        """
        return write_plugin(folder, self.law)


@attrs.frozen(repr=False)
class Discovery(Findings[Find]):
    """The result of `discover`: a sequence with a `Find` for each size, the smallest first.

    Attributes
    ----------
    finds : tuple of Find
    tried : int
        How many sums were fitted.
    judged : str
        What was held out from the search, in words.
    sufficient : Law or None
        A law of the catalogue that leaves no pattern in the data, if there is one.
    warnings : tuple of str
    made_with : dict of str to str
        The version of each distribution that took part.
    """

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw error against the number of parameters, for the finds and for the catalogue.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return studies.discovery(self, ax)
