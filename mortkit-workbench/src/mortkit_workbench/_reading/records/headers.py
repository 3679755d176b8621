"""Which column of a file of records holds what."""

import itertools
import re
import shlex
from collections.abc import Iterable, Mapping

import attrs

from mortkit import MortkitError
from mortkit_workbench._reading.formats.sheet import Sheet
from mortkit_workbench._reading.labels.numbers import is_number
from mortkit_workbench._reading.labels.patterns import pattern
from mortkit_workbench._reading.labels.words import fold, key_of, spaced

_HEADER_ROWS = 12
_UNITS = {
    "days": r"n?days?|jours|tagen?",
    "weeks": r"weeks?|wks|semaines|wochen",
    "months": r"months?|mois|monaten?",
    "years": r"years?|yrs|ans|jahren?",
}


def _moment(words: str) -> str:
    """Such as "entry", "entry date", "date of entry" and "age at entry"."""
    before = r"(?:date|dt|age|time) (?:of |at |de |d |au |a l )?"
    return rf"(?:{before})?(?:{words})(?: ?(?:date|dt|age|time|datum|alter))?"


# Each role's usual headers. The first that matches wins.
_ROLES = {
    "birth": _moment("birth|born|naissance|geburts?")
    + r"|d ?o ?b|bdate|birthday|hatch(?:ed| date)",
    "entry": _moment(
        "entry|enter(?:ed)?|start(?:ed)?|issue|join(?:ed|ing)?|commence(?:d|ment)|inception"
        "|enrol+(?:ed|ment)|retire(?:d|ment)|admission|entree|eintritts?|t ?start"
    )
    + "|doe|date in|age in",
    "exit": _moment(
        "exit(?:ed)?|end(?:ed)?|stop|term(?:ination)?|left|leaving|ceased|cessation"
        "|last (?:seen|contact|observed|follow up)|sortie|austritts?|t ?stop"
    )
    + "|dox|date out|age out",
    "death": r"(?:date|dt|age|time) (?:of|at|de|du|au) (?:death|deces)|death ?(?:date|dt|age|time)"
    r"|(?:date|age) (?:death|died|deces)|d ?o ?d|(?:sterbe|todes)(?:datum|alter)"
    r"|life ?span|longevity",
    "duration": r"(?:surv(?:ival)? ?|follow ?up ?|fu ?)?time|duration|follow ?up|survival",
    "status": r"(?:vital |exit |policy |member )?status|statut|event|died|dead|death|deceased|deces"
    r"|(?:exit|termination) (?:reason|type|cause|mode)|(?:reason|mode|type) (?:for|of) exit"
    r"|outcome|(?:is|has) (?:dead|died)|death (?:flag|indicator)|alive|delta"
    r"|cens(?:or(?:ed|ing)?)?",
    "died_before": r"died before",
    "window_from": r"l ?trunc ?1?|left trunc\w*|window (?:from|start|low\w*)",
    "window_to": r"r ?trunc ?1?|right trunc\w*|window (?:to|end|high\w*)",
    "window_from_2": r"l ?trunc ?2|window from 2",
    "window_to_2": r"r ?trunc ?2|window to 2",
    "count": r"count|freq(?:uency)?|num|n|lives|number of lives",
    "amount": r"(?:annual |yearly )?(?:amount|pension|annuity|benefit|premium)(?: amount)?"
    r"|sum (?:assured|insured)|face amount|montant|rente",
    "id": r"(?:life|member|person|subject|animal|individual|patient) ?(?:id|no|number)?|id",
    "age": r"age",
}
ROLES = (*_ROLES, "entry_age")
# No row heads lives unless it has one of these.
_ENDINGS = ("age", "duration", "death", "exit")
_ALIASES = {"born": "birth", "died": "status", "life": "id", "frequency": "count"}
# Naming one of these with --column says that the file holds records.
_TELLING = {"birth", "entry", "exit", "death", "died_before"}
_OF_TABLES = pattern(
    r"deaths|.*exposure.*|exposed.*|population|person ?years|n? ?[mqld] ?\(?x\)?|.*\brates?"
    r"|survivors|.*at risk|(?:number|no) (?:of )?(?:deaths|dead|alive|dying)"
)


@attrs.frozen
class Layout:
    """The header's row, and the column of each role and each covariate."""

    row: int
    headers: list[str]
    roles: dict[str, int]
    covariates: dict[str, int]
    # The roles that the user named.
    stated: frozenset[str]

    def header(self, role: str) -> str:
        return self.headers[self.roles[role]]

    def advice(self, role: str) -> str:
        """How to name the column of a role that no header shows."""
        spare = [self.headers[column] for column in self.covariates.values()][:4]
        options = [f"--column {role}={shlex.quote(header)}" for header in spare]
        return f"If a column holds it, give {' or '.join(options)}." if spare else "Add one."

    @property
    def unit(self) -> str | None:
        """The unit that the headers of ages name."""
        ages = [role for role in ("entry", "exit", "death", "duration") if role in self.roles]
        units = {unit: role for role in ages if (unit := _parts(self.header(role))[1])}
        if len(units) > 1:
            both = " and ".join(f"{self.header(role)} in {unit}" for unit, role in units.items())
            raise MortkitError(f"The file gives {both}. Put them in one unit.")
        return next(iter(units), None)


def find_layout(sheet: Sheet, columns: Mapping[str, str]) -> Layout | None:
    """None unless the sheet holds records."""
    named = {_ALIASES.get(name, name): header for name, header in columns.items()}
    told = bool(_TELLING & named.keys()) or {"duration", "status"} <= named.keys()
    head = sheet.head(_HEADER_ROWS + 30)
    if not told and named.keys() & {"deaths", "dx", "lx", "qx", "mx"}:
        return None
    for row, headers in enumerate(head[:_HEADER_ROWS]):
        positions = {name: _position(header, headers) for name, header in named.items()}
        stated = {name: at for name, at in positions.items() if at is not None and headers[at]}
        if len(stated) == len(named) and (named or any(_role(h, _ENDINGS) for h in headers)):
            layout = _layout(row, headers, stated, frozenset([*columns, *named]))
            if told or _are_lives(layout, head[row + 1 :]):
                return layout
    if told and head:
        headers = max(head[:_HEADER_ROWS], key=lambda cells: sum(map(bool, cells)))
        name = next(
            (n for n, h in named.items() if _position(h, headers) is None), next(iter(named))
        )
        raise MortkitError(
            f"--column {name}={named[name]}: {sheet.label} has no such column. "
            f"The headers are {', '.join(filter(None, headers[:30]))}."
        )
    return None


def covariate_name(header: str) -> str:
    return "sex" if key_of(header) == "sex" else re.sub(r"\W+", "_", fold(header)).strip("_")


def _position(wanted: str, headers: list[str]) -> int | None:
    folded = [fold(header) for header in headers]
    if fold(wanted) in folded:
        return folded.index(fold(wanted))
    return int(wanted) - 1 if wanted.isdecimal() and 0 < int(wanted) <= len(headers) else None


def _parts(header: str) -> tuple[str, str | None]:
    """A header's words, and apart from them its unit."""
    words = re.sub(r"\((?:[dmy]+[-/. ]?){3}\)", "", spaced(header))
    words = " ".join(re.sub(r"[\W_]+", " ", words).split())
    for unit, names in _UNITS.items():
        if match := re.fullmatch(rf"(?:(.+?) )??(?:in |en )?(?:{names})", words):
            return match[1] or ("age" if unit != "years" else words), unit
    return words, None


def _role(header: str, among: Iterable[str]) -> str:
    if not header or header[0].isdigit():
        return ""
    words = _parts(header)[0]
    return next((role for role in among if re.fullmatch(_ROLES[role], words)), "")


def _layout(row: int, headers: list[str], stated: dict[str, int], names: frozenset[str]) -> Layout:
    roles = {name: column for name, column in stated.items() if name in ROLES}
    covariates = {name: column for name, column in stated.items() if name not in ROLES}
    found: dict[str, list[int]] = {}
    for column, header in enumerate(headers):
        if column not in stated.values():
            found.setdefault(_role(header, _ROLES), []).append(column)
    for role, candidates in found.items():
        # Of "entry date" and "entry age", the date is the entry.
        candidates.sort(key=lambda column: "age" in _parts(headers[column])[0].split())
        if role:
            roles.setdefault(role, candidates[0])
    if len(found.get("entry", ())) > 1 and "age" in _parts(headers[found["entry"][-1]])[0].split():
        roles.setdefault("entry_age", found["entry"][-1])
    if roles.keys() & {"exit", "death"}:
        roles.pop("duration", None)
    if (age := roles.pop("age", None)) is not None:
        if not roles.keys() & {"exit", "death", "duration"}:
            roles["exit"] = age
        elif "birth" not in roles:
            roles.setdefault("entry_age" if "entry" in roles else "age", age)
    if "duration" in roles and "age" in roles:
        roles["entry"] = roles.pop("age")
    roles.pop("age", None)
    for column, header in enumerate(headers):
        spare = column not in roles.values() or column == roles.get("amount")
        if header and spare and column not in covariates.values():
            covariates.setdefault(covariate_name(header), column)
    return Layout(row, headers, roles, covariates, names)


def _are_lives(layout: Layout, rows: list[list[str]]) -> bool:
    roles = layout.roles
    last = next((roles[role] for role in ("exit", "death", "duration") if role in roles), None)
    if last is None or any(_OF_TABLES.fullmatch(_parts(h)[0]) for h in layout.headers):
        return False
    if roles.keys() & {"birth", "window_from", "window_to"}:
        return True
    if "status" in roles:
        # A table's column "dead" or "alive" holds counts.
        counts = {row[roles["status"]] for row in rows if is_number(row[roles["status"]])}
        ages = [row[last] for row in rows]
        by_age = "entry" not in roles and _parts(layout.headers[last])[0] in ("age", "time")
        return counts <= {"0", "1", "2"} and not (by_age and "id" not in roles and _is_axis(ages))
    if "count" in roles or _parts(layout.headers[last])[0] in ("age", "time", "duration"):
        return False
    return not _is_axis([row[last] for row in rows])


def _is_axis(cells: list[str]) -> bool:
    """Whether these are the ages of a table: labels such as 5-9, or steps that recur."""
    cells = [cell for cell in cells if cell]
    if any(re.fullmatch(r"\d{1,3} ?(?:[-–] ?\d{1,3}|\+)", cell) for cell in cells):
        return True
    ages = [int(cell) for cell in cells if cell.isdecimal()]
    steps = [after - before for before, after in itertools.pairwise(ages)]
    usual = max(map(steps.count, set(steps) - {0}), default=0)
    return len(steps) > 1 and usual > len(steps) / 2
