"""How good a fit is: diagnostics, uncertainty and comparison."""

from mortkit._judging.bootstrap import Bootstrap
from mortkit._judging.compare import compare, compare_many
from mortkit._judging.comparison import Comparison
from mortkit._judging.diagnose import Diagnosis, diagnose
from mortkit._judging.ranges import Band, Intervals

__all__ = [
    "Band",
    "Bootstrap",
    "Comparison",
    "Diagnosis",
    "Intervals",
    "compare",
    "compare_many",
    "diagnose",
]
