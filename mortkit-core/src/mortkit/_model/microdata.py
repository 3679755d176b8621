"""Data that are finer than a table by age."""

from abc import ABC, abstractmethod

from mortkit._model.observations import Observations


class Microdata(ABC):
    """One population's data in a plugin's own form, such as a row for each life.

    It is taken wherever `Observations` are. A Fit keeps only the table by age.
    """

    @abstractmethod
    def observations(self) -> Observations:
        """The data by age, which give a fit its start, its diagnostics and its plots."""
