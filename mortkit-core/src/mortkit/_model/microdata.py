"""Data that are finer than a table by age, and the contract for their own likelihood.

Such data give a table by age, which supplies the starting values, the diagnostics and the plots.
They may also give an exact likelihood, as a function of the hazard integrated over steps of age.
The core chains its slopes to the parameters of any law.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from mortkit._model.arrays import Array, Value
from mortkit._model.observations import Observations


class ExactLikelihood(ABC):
    """A likelihood that needs of a law only its hazard, integrated over some steps of age.

    The core evaluates and differentiates the law, on whatever scale it is written, and supplies
    the search, the constraints and the errors. To go to an executor, the object must pickle.

    Attributes
    ----------
    edges : array
        The rising ages that bound the steps. A very short step gives the hazard at a point.
    exposure : array
        Roughly the time at risk in each step. It only guides the search.
    deaths : float
        The size of the sample, for BIC.
    age_unit : str
    parameters : tuple of str
        Names of further parameters, such as the effects of covariates. They are unbounded, start
        at 0, and should be scaled so that a change of 1 alters the hazard about e-fold.
    notes : tuple of str
        Warnings for each fit to repeat.
    """

    edges: Array
    exposure: Array
    deaths: float
    age_unit: str = "years"
    parameters: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @abstractmethod
    def evaluate(self, increments: Array, own: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, its slope in each increment, and its slope in each of `own`.

        Parameters
        ----------
        increments : array
            The integrated hazard, with a row for each variant and a column for each step. It is
            infinite where nobody survives, and negative or NaN where the formula is no law of
            mortality. Return a log-likelihood of -inf or NaN if that matters.
        own : array
            The values of `parameters`.
        """

    def variants(self, values: Mapping[str, Value]) -> Mapping[str, Value]:
        """Where the law's parameters differ between lives, each as a column with a row for each
        variant. `values` has the law's and `parameters`. Use numpy's arithmetic."""
        return values

    def terms(self, increments: Array, own: Array) -> Array | None:
        """For sandwich errors, the term of each independent unit. By default None, and the errors
        are those of the observed information."""
        return None


class Microdata(ABC):
    """One population's data in a plugin's own form, such as a row for each life.

    It is taken wherever `Observations` are. A Fit keeps only the table by age.
    """

    @abstractmethod
    def observations(self) -> Observations:
        """The data by age, which give a fit its start, its diagnostics and its plots."""

    def likelihood(self, first: float, end: float) -> ExactLikelihood | None:
        """That of what was seen at ages [first, end). With None, the table by age is fitted.

        The table is fitted too when the user names a fitter or gives weights by age.
        """
        return None
