"""The data sets that come with mortkit, and their credits."""

import csv
import difflib
from pathlib import Path
from typing import Any

import attrs

from mortkit import MortkitError, Observations
from mortkit_workbench._reading.files import read_books
from mortkit_workbench._reading.formats.cells import read_sheets
from mortkit_workbench._reading.formats.workbooks import Book
from mortkit_workbench._reading.lives import read_records
from mortkit_workbench._reading.options import Options
from mortkit_workbench._reading.selection import Selection, describe_groups

_FOLDER = Path(__file__).parent / "data"
# The kinds that are mortality by age.
MORTALITY = ("counts", "rates", "survivors", "deaths")


@attrs.frozen
class Dataset:
    """A bundled table. `kind` is counts, rates, survivors, deaths or records, or else columns."""

    name: str
    title: str
    credit: str
    note: str
    kind: str

    def to_dict(self) -> dict[str, str]:
        return attrs.asdict(self)

    @property
    def path(self) -> Path:
        return _FOLDER / f"{self.name}.csv"

    @property
    def source(self) -> str:
        return f"{self.title}. {self.credit}. {self.note}"


_FRECHET = (
    "M. Fréchet, Sur les expressions analytiques de la mortalité valables pour la vie entière, "
    "table V, from the Société Suisse d'Assurances générales (1933)"
)
_DAMIANI = (
    "P. Damiani, Recherche d'une loi générale de mortalité, "
    "Journal de la société statistique de Paris 126 (1985), 63-76"
)
_DATASETS = (
    Dataset(
        "swiss-1921-counts",
        "Swiss popular insurance, 1921-1930: deaths and initial exposures",
        _FRECHET,
        "The exposures are reconstructed from the printed rates and standardised deviations, and "
        "interpolated at ten ages; the deaths total 4,870 against the paper's 4,830.",
        "counts",
    ),
    Dataset(
        "swiss-1921-rates",
        "Swiss popular insurance, 1921-1930: crude annual probabilities of death",
        _FRECHET,
        "Age 71 is illegible in the scan and left empty; ages 81 and 82 are missing.",
        "rates",
    ),
    Dataset(
        "graunt-1662",
        "Graunt's London table: survivors of 100",
        "J. Graunt (1662), as given in B. Parzysz, L'espérance de vie des frères Huygens",
        "As printed.",
        "survivors",
    ),
    Dataset(
        "loua-1864",
        "Loua's table: 100,000 deaths by age group",
        "T. Loua, D'un nouveau mode de calcul de la vie moyenne applicable à toutes les tables de "
        "mortalité, Journal de la société statistique de Paris 5 (1864), 319-322",
        "As printed.",
        "deaths",
    ),
    Dataset(
        "bertrand-1889",
        "Survivors at ages 30-90 in the tables of the English companies, Duvillard and Deparcieux",
        "J. Bertrand, as given in L. Isely, Courbes et équations de mortalité, "
        "Bulletin de la Société des Sciences Naturelles de Neuchâtel 17 (1888-1889)",
        "As printed, with 890 alive at 30. Each of the three is a group of key `table`.",
        "survivors",
    ),
    Dataset(
        "damiani-table-1",
        "Damiani's time, weight and probability of death, by sex and proper time",
        f"{_DAMIANI}, table 1",
        "As printed.",
        "columns",
    ),
    Dataset(
        "damiani-weights",
        "Body weight by sex and years since conception",
        f"{_DAMIANI}, table A2",
        "As printed.",
        "columns",
    ),
    Dataset(
        "damiani-weights-prenatal",
        "Weight of mother and foetus by sex and months since conception",
        f"{_DAMIANI}, table A1",
        "As printed.",
        "columns",
    ),
    Dataset(
        "simulated-scheme",
        "A simulated pension scheme, 2010-2024: 3,000 members with dates, sex and pension",
        "Simulated for mortkit's manual, by docs/simulate_scheme.py",
        "Nobody in it is real. Its lives follow Gompertz's law, with effects of sex and pension.",
        "records",
    ),
)


def datasets() -> tuple[Dataset, ...]:
    """The bundled data sets: the name, title, credit, note and kind of each."""
    return _DATASETS


def dataset(name: str, **where: Any) -> Any:
    """A bundled table as one `Observations`, such as `dataset("bertrand-1889", table="duvillard")`.

    Damiani's tables are not mortality by age, and come as a dict of plain columns. The simulated
    scheme comes as `Records`.

    Parameters
    ----------
    name : str
        One of those that `datasets` lists.
    **where
        Conditions on the group, as for `read`.

    Returns
    -------
    Observations, Records or dict
    """
    record = find_dataset(name)
    if record is None:
        names = [known.name for known in _DATASETS]
        near = difflib.get_close_matches(str(name).lower(), names, n=3, cutoff=0.4)
        raise MortkitError(f"No data set is named {name!r}. Choose {', '.join(near or names)}.")
    if record.kind == "records":
        options = Options(where=where)
        return read_records(list(read_books([bundled_book(record)], options)), options).result[0]
    if record.kind in MORTALITY:
        tables = populations_of(record)
    else:
        columns = _columns(record)
        groups = [{"sex": sex} for sex in columns.get("sex", [])]
        if not where:
            return columns
        rows = Selection.of(where).choose(groups or [{}])
        return {key: [column[row] for row in rows] for key, column in columns.items()}
    chosen = [tables[i] for i in Selection.of(where).choose([table.group for table in tables])]
    if len(chosen) > 1:
        raise MortkitError(
            f"{record.name} holds {len(chosen)} tables. Choose one by keyword, or take them all "
            f"with read({record.name!r}): {describe_groups([table.group for table in chosen])}."
        )
    return chosen[0]


def find_dataset(name: object) -> Dataset | None:
    return next((record for record in _DATASETS if record.name == str(name).lower()), None)


def bundled_book(record: Dataset) -> Book:
    if record.kind == "records":
        (sheet,) = read_sheets(record.path)
        return Book(record.name, [""], lambda tab: sheet, credit=record.source)
    tables = populations_of(record)
    return Book(record.name, [""], lambda tab: tables, credit=record.note.rstrip("."))


def populations_of(record: Dataset) -> list[Observations]:
    if record.kind not in MORTALITY:
        raise MortkitError(
            f"{record.name} is not mortality by age ({record.title}). "
            f"In Python, dataset({record.name!r}) gives its columns."
        )
    columns = _columns(record)
    if record.kind == "survivors" and "lx" not in columns:
        age = columns.pop("age")
        return [
            Observations(age, lx=lx, group={"table": table}, source=record.source)
            for table, lx in columns.items()
        ]
    return [Observations(**columns, source=record.source)]


def _columns(record: Dataset) -> dict[str, Any]:
    with record.path.open(encoding="utf-8", newline="") as file:
        return {
            name: cells if name == "sex" else [float(cell or "nan") for cell in cells]
            for name, *cells in zip(*csv.reader(file), strict=True)
        }
