import subprocess
import sys

import numpy as np
import pytest

from mortkit import MortkitError
from mortkit_workbench._reading import read
from mortkit_workbench._reading.datasets import dataset, datasets


@pytest.mark.parametrize("record", datasets(), ids=lambda record: record.name)
def test_every_data_set_loads_with_its_credit(record):
    if record.kind == "columns":
        assert len({len(column) for column in dataset(record.name).values()}) == 1
        with pytest.raises(MortkitError, match="not mortality by age"):
            read(record.name)
    else:
        assert all(record.credit in one.source for one in read(record.name))


def test_swiss_counts_say_that_they_are_reconstructed():
    data = dataset("swiss-1921-counts")
    assert np.nansum(data.deaths) == 4870
    assert data.measure == "initial_exposure"
    assert "reconstructed" in data.source
    assert "reconstructed" in read("swiss-1921-counts").understood


def test_swiss_rates_keep_their_gaps():
    data = dataset("swiss-1921-rates")
    assert data.age[np.isnan(data.qx)].tolist() == [71]
    assert not {81, 82} & set(data.age)
    assert set(data.width) == {1}


def test_graunt():
    assert dataset("graunt-1662").lx.tolist()[:9] == [100, 64, 40, 25, 16, 10, 6, 3, 1]


@pytest.mark.parametrize(
    "name", ["swiss-1921-counts", "swiss-1921-rates", "graunt-1662", "loua-1864"]
)
def test_read_and_dataset_agree(name):
    assert list(read(name)) == [dataset(name)]


def test_one_of_several_tables():
    assert dataset("bertrand-1889", table="duvillard").lx[0] == 890
    with pytest.raises(MortkitError, match="holds 3 tables"):
        dataset("bertrand-1889")


def test_unknown_name():
    with pytest.raises(MortkitError, match="Choose graunt-1662"):
        dataset("graunt")


def test_reading_text_imports_no_heavy_library():
    code = (
        "import io, sys; from mortkit_workbench._reading import read;"
        "read(io.StringIO('age,qx\\n1,0.1')); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "polars", "scipy", "matplotlib", "python_calamine"} & set(loaded)
