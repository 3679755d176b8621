"""`mortkit exposure` on a file of dated lives, against the time that pandas takes to read it.

    python benchmarks/records_file.py [LIVES]

Both are timed as whole processes, and again as calls in a process that has done its imports.
"""

import contextlib
import io
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from markdown_table import table

from mortkit_workbench._cli import main
from records import seconds, simulated


def scheme(size):
    entry, exit, died = simulated(size)
    random = np.random.default_rng(1)
    joined = np.datetime64("1995-01-01") + random.integers(0, 5000, size)
    born = joined - (entry * 365.25).astype(int)
    columns = {
        "member": [f"M{number:07}" for number in random.permutation(size)],
        "sex": random.choice(["F", "M"], size),
        "date of birth": born,
        "entry date": joined,
        "exit date": born + (exit * 365.25).astype(int) + 1,
        "status": np.where(died, "died", "alive"),
        "pension": random.lognormal(8.5, 0.8, size).round(2),
    }
    return pd.DataFrame(columns)


def in_a_process(*arguments):
    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    times = []
    for _ in range(3):
        before = spent()
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        times.append(spent() - before)
    return min(times)


def exposure(path):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert main(["exposure", str(path)]) == 0


def row(name, path):
    ours = in_a_process("-m", "mortkit_workbench", "exposure", path)
    theirs = in_a_process("-c", f"import pandas; pandas.read_csv({str(path)!r})")
    call, read_csv = seconds(lambda: exposure(path))[0], seconds(lambda: pd.read_csv(path))[0]
    return {
        "file": name,
        "processes": f"{ours:.2f} s, {ours / theirs:.2f} times pandas",
        "calls": f"{call:.2f} s, {call / read_csv:.2f} times pandas",
    }


if __name__ == "__main__":
    frame = scheme(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        plain, quoted = Path(folder, "plain.csv"), Path(folder, "quoted.csv")
        frame.to_csv(plain, index=False)
        frame.to_csv(quoted, index=False, quoting=2, date_format="%d/%m/%Y")
        table([row("1950-12-31", plain), row('"31/12/1950", in quotes', quoted)])
