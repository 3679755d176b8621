"""Layouts of files, each filled with the invented population, and what reading them must give."""

from types import SimpleNamespace

from invented_tables import assert_reads, save_workbook
from mortkit import Note
from mortkit_workbench._reading import read
from mortkit_workbench.commands import in_flags

ONE = [(None, None)]
SEXES = [(None, "male"), (None, "female")]
YEARS = [(2019, None), (2020, None)]
BOTH = [(2020, "male"), (2020, "female")]
THREE = [*BOTH, (2020, "total")]
FOUR = [(2019, "male"), (2019, "female"), *BOTH]
MALE_FEMALE = {"male": "Male", "female": "Female"}
TWO_YEARS = (2019, 2020)


def layout(name, content, measure, groups=ONE, *, options=None, warns=None, **shape):
    """`content` is text, or a workbook's sheets with | between cells."""
    return SimpleNamespace(
        name=name,
        content=content,
        measure=measure,
        groups=groups,
        options=options or {},
        warns=warns,
        shape=shape,
    )


def check_layout(case, folder, recwarn):
    path = folder / case.name
    if isinstance(case.content, dict):
        save_workbook(path, case.content)
    else:
        path.write_text(case.content, encoding="utf-8")
    assert_reads(read(path, **case.options), case.measure, case.groups, **case.shape)
    warned = [in_flags(Note.of(warning.message)) for warning in recwarn]
    assert all(case.warns in message for message in warned) if case.warns else not warned
    assert warned or not case.warns
