"""Time and memory of reading a pair of Human Mortality Database files.

    python benchmarks/reading.py [Deaths_1x1.txt Exposures_1x1.txt]

Without arguments it invents a pair of the size of Sweden's: 264 years of 111 ages. Every run is a
fresh process with compiled modules, and the best of several is kept. Needs pandas, and Unix.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

REPEATS = 7
MULTIPLES = (1, 2, 5, 10)

MEASURE = """
import json, resource, sys, time
def peak(): return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * {bytes_per_unit}
start = time.process_time()
{imports}
imported, before = time.process_time(), peak()
{reading}
end = time.process_time()
print(json.dumps([end - start, end - imported, peak() - before]))
"""
MORTKIT = ("from mortkit_workbench._reading import read", "read(*sys.argv[1:])")
PANDAS = (
    "import pandas",
    r"[pandas.read_csv(f, sep=r'\s+', skiprows=2, na_values='.') for f in sys.argv[1:]]",
)


def invent(folder):
    paths = []
    for name, title in (("Deaths", "Deaths"), ("Exposures", "Exposure to risk")):
        lines = [f"Nowhere, {title} (period 1x1)", "", "  Year  Age  Female  Male  Total"]
        for year in range(1751, 2015):
            for age in range(111):
                people = (20_000 + 7 * year) * math.exp(-((age / 70) ** 4))
                value = people * (0.002 + 5e-5 * math.exp(0.085 * age)) ** (name == "Deaths")
                label = f"{age}+" if age == 110 else f"{age} "
                cells = "".join(f"{share * value:17.2f}" for share in (0.49, 0.51, 1))
                lines.append(f"{year}  {label:>6}{cells}")
        paths.append(folder / f"{name}_1x1.txt")
        paths[-1].write_text("\n".join(lines))
    return paths


def enlarge(path, multiple, folder):
    """The same rows for each of several regions."""
    title, blank, header, *rows = path.read_text().splitlines()
    copies = [f"R{region} {row}" for region in range(multiple) for row in rows if row.strip()]
    larger = folder / f"{multiple}-{path.name}"
    larger.write_text("\n".join([title, blank, f"Region {header}", *copies]))
    return larger


def run(program, paths, folder):
    """Seconds in all, seconds after the imports, and bytes taken after the imports."""
    unit = 1 if sys.platform == "darwin" else 1024
    code = MEASURE.format(imports=program[0], reading=program[1], bytes_per_unit=unit)
    environment = os.environ | {
        "PYTHONPYCACHEPREFIX": str(folder / "compiled"),
        "PYTHONDONTWRITEBYTECODE": "",
        "OPENBLAS_NUM_THREADS": "1",
    }
    return json.loads(
        subprocess.check_output([sys.executable, "-c", code, *paths], env=environment)
    )


def best(runs):
    return [min(figures) for figures in zip(*runs, strict=True)]


def main(folder):
    paths = [Path(name) for name in sys.argv[1:]] or invent(folder)
    rounds = [
        [run(program, paths, folder) for program in (MORTKIT, PANDAS)] for _ in range(REPEATS)
    ]
    ours, theirs = map(best, zip(*rounds, strict=True))
    print(f"pandas, import and read_csv: {theirs[0]:.3f} s")
    print(f"mortkit, read:               {ours[1]:.3f} s ({ours[1] / theirs[0]:.2f} of that)")
    print(f"mortkit, import and read:    {ours[0]:.3f} s ({ours[0] / theirs[0]:.2f} of that)")
    print("\nsize      MB  seconds  s per MB  memory MB  per MB")
    for multiple in MULTIPLES:
        larger = [enlarge(path, multiple, folder) for path in paths]
        size = sum(path.stat().st_size for path in larger) / 1e6
        _, seconds, memory = best(run(MORTKIT, larger, folder) for _ in range(3))
        print(
            f"{multiple:3}× {size:7.1f} {seconds:8.2f} {seconds / size:9.3f} "
            f"{memory / 1e6:10.0f} {memory / 1e6 / size:7.1f}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
