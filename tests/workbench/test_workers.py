"""Several processes, a real Dask cluster on loopback, and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import mortkit
from installed import FLAT_LAW, command_with, install
from mortkit_workbench import dataset, read
from support import command

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
SLOW_LAW = """
import os, pathlib, time

def hazard(x, a):
    pathlib.Path(__file__).with_name(f"busy-{os.getpid()}").touch()
    time.sleep(600)

@hookimpl
def mortkit_laws():
    return [Law(name="slow", hazard=hazard, parameters={"a": 0.01})]
"""


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    swiss, generator = dataset("swiss-1921-counts").select((0, 70)), np.random.default_rng(0)
    rows = [
        f"{year},{age:g},{deaths},{lives}"
        for year in range(1200, 2100)
        for age, deaths, lives in zip(
            swiss.age, generator.poisson(swiss.deaths), swiss.initial_exposure, strict=True
        )
    ]
    path = tmp_path_factory.mktemp("data") / "years.csv"
    path.write_text("\n".join(["year,age,deaths,exposure", *rows]))
    return path


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


def test_jobs_and_scheduler_give_the_same_output(years, cluster):
    arguments = ["fit", "siler", years, "--format", "csv"]
    alone = command(*arguments)
    assert len(alone.out.splitlines()) == 901
    assert command(*arguments, "--jobs", 2).out == alone.out
    assert command(*arguments, "--scheduler", cluster.scheduler_address).out == alone.out


@pytest.mark.parametrize("name", [["fit", "makeham"], ["compare", "--laws", "makeham"]])
def test_plugins_limits_the_workers_of_a_cluster(name, cluster):
    arguments = [*name, "bertrand-1889", "--format=json", "--scheduler", cluster.scheduler_address]
    limited = command(*arguments, "--plugins", "laws-classic").json
    assert [record["diagnostics"] for record in limited] == [{}, {}, {}]
    assert all("tail" in record["diagnostics"] for record in command(*arguments).json)


def test_a_worker_that_lacks_the_plugin_says_which(cluster, tmp_path):
    install(tmp_path, "only_here", FLAT_LAW.format(name="flat"))
    arguments = ["fit", "flat", "swiss-1921-counts", "--scheduler", cluster.scheduler_address]
    result = command_with(tmp_path, *arguments)
    assert result.returncode == 2
    assert "comes from the plugin only_here" in result.stderr
    assert "Traceback" not in result.stderr


def test_a_worker_killed_in_mid_run_changes_nothing(years, cluster):
    populations, killed = read(years), []
    with Client(cluster, set_as_default=False) as client:
        workers = client.run(os.getpid)

        def kill_a_busy_worker(done, total):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if busy and not killed:
                killed.append(workers[busy[0]])
                os.kill(killed[0], signal.SIGKILL)

        executor = client.get_executor(pure=False)
        fits = mortkit.fit_many(
            "thiele", populations, executor=executor, progress=kill_a_busy_worker
        )
    assert killed
    assert fits == mortkit.fit_many("thiele", populations)


def test_a_lost_scheduler_gives_one_error(tmp_path):
    address = tmp_path / "scheduler.json"
    dask = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host=127.0.0.1", "--port=0"]
    dask += ["--no-dashboard", "--dashboard-address=127.0.0.1:0", f"--scheduler-file={address}"]
    with subprocess.Popen(dask, stderr=subprocess.DEVNULL) as scheduler:
        try:
            while not (address.exists() and address.read_text().endswith("}")):
                assert scheduler.poll() is None
                time.sleep(0.05)
            arguments = [
                "-m",
                "mortkit_workbench",
                "fit",
                "gompertz",
                "swiss-1921-counts",
                "--scheduler",
            ]
            arguments.append(json.loads(address.read_text())["address"])
            pipes = {"stderr": subprocess.PIPE, "encoding": "utf-8"}
            with subprocess.Popen([sys.executable, *arguments], **pipes) as process:
                next(line for line in process.stderr if "no workers yet" in line)
                time.sleep(0.5)
                scheduler.kill()
                errors = process.communicate(timeout=120)[1]
        finally:
            scheduler.kill()
    assert (process.returncode, len(errors.splitlines())) == (2, 1), errors
    assert "scheduler" in errors


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_stops_cleanly(jobs, tmp_path):
    install(tmp_path, "slow", SLOW_LAW)
    arguments = f"-m mortkit_workbench fit slow swiss-1921-counts -o out.csv --jobs {jobs}"
    with subprocess.Popen(
        [sys.executable, *arguments.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
        # A test run in the background would hand on its own deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not list(tmp_path.glob("busy-*")) and process.poll() is None:
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        # The pipe closes only when every worker has gone too.
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.splitlines()[1:]) == (130, ["Interrupted."])
    assert not (tmp_path / "out.csv").exists()
