"""Write the bundled data set simulated-scheme. Run it from the repository's root.

Nobody in it is real. The hazard of a man with a pension of 6,000 is e^(−11.3 + 0.105 x). That of a
woman is 0.7 of it, and it falls by a tenth each time the pension doubles.
"""

from pathlib import Path

import numpy as np

PATH = Path("mortkit-workbench/src/mortkit_workbench/_reading/data/simulated-scheme.csv")
FIRST, LAST = np.datetime64("2010-01-01"), np.datetime64("2024-12-31")
LOG_LEVEL, SLOPE, WOMEN, DOUBLING = -11.3, 0.105, 0.7, 0.9
MEMBERS, RETIRED, YEAR = 3000, 6000, 365.25


def days(years):
    return np.ceil(years * YEAR).astype("m8[D]")


def main():
    random = np.random.default_rng(2024)
    retired = LAST - days(random.uniform(0.1, 50, RETIRED))
    age = random.uniform(60, 66, RETIRED)
    female = random.random(RETIRED) < 0.45
    pension = np.round(np.exp(random.normal(np.log(6000) - 0.3 * female, 0.6)), -1)
    level = np.exp(LOG_LEVEL) * WOMEN**female * DOUBLING ** np.log2(pension / 6000)
    death_age = np.log(np.exp(SLOPE * age) + SLOPE / level * random.exponential(size=RETIRED))
    born, entry = retired - days(age), np.maximum(retired, FIRST)
    death = retired + days(death_age / SLOPE - age)
    transfer = entry + days(random.exponential(300, RETIRED))
    exit = np.minimum(np.minimum(death, transfer), LAST)
    status = np.select([exit == death, exit == transfer], ["died", "transferred"], "alive")
    lines = ["member,sex,date of birth,entry date,exit date,status,pension"]
    for number, i in enumerate(np.flatnonzero(exit > entry)[:MEMBERS], start=1):
        sex = "F" if female[i] else "M"
        lines.append(f"{number},{sex},{born[i]},{entry[i]},{exit[i]},{status[i]},{pension[i]:.0f}")
    PATH.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
