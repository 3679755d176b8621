"""Life tables and life contingencies."""

from mortkit._tables.api import life_table, life_tables
from mortkit._tables.contingencies import (
    annuity,
    death_benefit,
    joint_life_expectancy,
    joint_survival,
)
from mortkit._tables.table import LifeTable

__all__ = [
    "LifeTable",
    "annuity",
    "death_benefit",
    "joint_life_expectancy",
    "joint_survival",
    "life_table",
    "life_tables",
]
