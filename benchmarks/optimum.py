"""How often sixteen more starts find a better fit than the default search, for every law.

    python benchmarks/optimum.py FOLDER...

Each FOLDER holds one country's Deaths_1x1.txt and Exposures_1x1.txt. Every 15th schedule is used.
"""

import sys

import attrs
import numpy as np
from markdown_table import table
from schedules import formulas, national, own_ages

import mortkit

populations = [data for folder in sys.argv[1:] for data in national(folder)][::15]
if not populations:
    sys.exit(__doc__)
rows = []
for law in formulas():
    usual, wider = (
        np.array([fit.deviance for fit in mortkit.fit_many(each, populations, ages=own_ages(law))])
        for each in (law, attrs.evolve(law, restarts=16))
    )
    if (beaten := usual > wider + np.maximum(0.5, wider / 1000)).any():
        rows.append(
            {
                "Law": law.name,
                f"Beaten, of {len(populations)}": str(beaten.sum()),
                "Greatest excess in deviance": f"{(usual / wider - 1)[beaten].max():.1%}",
            }
        )
if rows:
    table(rows)
print(f"The other {len(formulas()) - len(rows)} laws were never beaten.")
