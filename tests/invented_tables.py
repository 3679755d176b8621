"""An invented population, and ways to print it, so that a reading can be checked cell by cell."""

import math
import re
from functools import cache
from types import SimpleNamespace

import numpy as np

SINGLE = tuple(range(101))
ABRIDGED = (0, 1, *range(5, 90, 5))
FIVES = tuple(range(0, 95, 5))
ADULT = tuple(range(30, 91))
LEVEL = {"female": 0.7, "male": 1.2, "total": 0.95}


def hazard(age, sex, year):
    level = LEVEL[sex] * (1 - 0.02 * (year - 2020))
    return level * (0.004 * math.exp(-2.5 * age) + 0.0002 + 0.00002 * math.exp(0.1 * age))


@cache
def life_table(sex="total", year=2020, ages=SINGLE, open_end=True):
    """Rows with every usual column. m3 and m5 are mx per 1,000 and 100,000; likewise q3, q5."""
    rates = np.array([hazard(age, sex, year) for age in range(131)])
    alive = 1e5 * np.exp(-np.concatenate([[0], np.cumsum(rates)]))
    lived = -np.diff(alive) / rates
    ends = [*ages[1:], 131 if open_end else 2 * ages[-1] - ages[-2]]
    rows = []
    for x, end in zip(ages, ends, strict=True):
        lx, dx, years = alive[x], alive[x] - alive[end], lived[x:end].sum()
        row = {"x": x, "n": math.inf if end == 131 else end - x, "lx": lx, "dx": dx, "Lx": years}
        row |= {"mx": dx / years, "qx": dx / lx, "px": 1 - dx / lx, "Tx": lived[x:].sum()}
        row |= {"ex": row["Tx"] / lx, "ax": (years - (end - x) * alive[end]) / dx}
        row |= {"D": round(3 * dx), "E": round(3 * years), "N": round(3 * lx)}
        row |= {f"{c}{p}": row[f"{c}x"] * 10**p for c in "mq" for p in (2, 3, 5)}
        rows.append(SimpleNamespace(**{k: v if k in "xnDEN" else float(v) for k, v in row.items()}))
    return rows


def labels(single="{x}", group="{x}-{last}", top="{x}+", **special):
    """How a publisher writes ages; `_0` and `_1` are for the rows that start at 0 and 1."""

    def label(row):
        form = special.get(f"_{row.x}") or (
            top if row.n == math.inf else single if row.n == 1 else group
        )
        return form.format(x=row.x, last=row.x + row.n - 1, end=row.x + row.n)

    return label


BARE = labels(group="{x}", top="{x}")


def body(line, *, ages=SINGLE, label=None, sexes=None, years=(2020,), open_end=True):
    """`line` for each year, sex and age.

    Its fields are `a` (the age label), `year`, `sex`, the row `r`, that row for each sex
    (`m`, `f`, `t`), and that row for each year (`y[2019]`).
    """
    label, lines = label or labels(), []
    for year in years:
        for sex, written in (sexes or {"total": ""}).items():
            for i, row in enumerate(life_table(sex, year, ages, open_end)):
                fields = {s[0]: life_table(s, year, ages, open_end)[i] for s in LEVEL}
                fields["y"] = {y: life_table(sex, y, ages, open_end)[i] for y in (2019, 2020)}
                lines.append(line.format(a=label(row), year=year, sex=written, r=row, **fields))
    return "\n".join(lines) + "\n"


def across(cell, separator, *, sex="total", year=2020, ages=SINGLE, label=None):
    """One line with a cell for each age."""
    label = label or labels()
    return separator.join(cell.format(a=label(r), r=r) for r in life_table(sex, year, ages))


def continental(text, thousands="."):
    """Numbers such as 1,234.5 rewritten as 1.234,5."""
    marks = {".": ",", ",": thousands}
    return re.sub(r"(?<=\d)[.,](?=\d)", lambda match: marks[match[0]], text)


def assert_reads(data, measure, groups, *, ages=SINGLE, open_end=True, sex="total"):
    """Every population, age, width and value is the invented one, to the digits printed.

    `groups` lists the expected (year, sex), with None for a key that the file does not give.
    """
    found = [(one.group.get("year"), one.group.get("sex")) for one in data]
    assert sorted(found, key=str) == sorted(groups, key=str)
    for one, (year, own_sex) in zip(data, found, strict=True):
        year = year if year in (2019, 2020) else 2020
        rows = life_table(own_sex or sex, year, ages, open_end)
        assert one.measure == measure
        assert one.age.tolist() == [row.x for row in rows]
        assert one.width.tolist() == [row.n for row in rows]
        fields = {"deaths": "D", "exposure": "E", "initial_exposure": "N"}
        for name in (*fields, "mx", "qx", "lx", "dx", "Lx"):
            if (column := getattr(one, name)) is not None:
                expected = [getattr(row, fields.get(name, name)) for row in rows]
                rounding = 0 if name in fields else 5.1e-6 if name in ("mx", "qx") else 0.51
                np.testing.assert_allclose(
                    column, expected, rtol=1e-12, atol=rounding, err_msg=name
                )


def save_workbook(path, sheets, separator="|"):
    """An Excel file of text tables, with numbers stored as numbers."""
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append([_typed(cell) for cell in line.split(separator)])
    book.save(path)
    return path


def _typed(cell):
    return float(cell) if re.fullmatch(r"-?\d+(\.\d+)?(e-\d+)?", cell) else cell or None
