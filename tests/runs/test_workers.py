"""Wherever and however often a run is stopped, the numbers are the same."""

import json
import os
import signal
import subprocess
import time

import psutil
import pytest
from distributed import Client, LocalCluster

from helpers import as_json, process, refused, template, write, yearly
from wabah.runs import workers

REGIONS = {
    f"District {letter}": [40 * n + 30 * year + 17 * (year * n % 3) for year in range(5)]
    for n, letter in enumerate("ABCDEFGH", 1)
}


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    folder = tmp_path_factory.mktemp("job")
    yearly(folder / "t.csv", REGIONS)
    return write(folder / "trend.yaml", template("malaria-trend", file="t.csv"))


@pytest.fixture(scope="module")
def serial(spec):
    as_json("fit", spec, "--out", spec.parent / "serial", "--workers", 1)
    return results(spec.parent / "serial")


def results(folder):
    return [(folder / name).read_text() for name in ("summary.json", "curves.csv")]


def wait_for_a_region(folder, running):
    deadline = time.monotonic() + 200
    while not list(folder.glob("regions/*.npz")):
        assert running.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_local_processes_one_of_which_is_killed(spec, serial, tmp_path):
    running = process("fit", spec, "--out", tmp_path, "--workers", 2, stdout=subprocess.DEVNULL)
    wait_for_a_region(tmp_path, running)
    next(each for each in psutil.Process(running.pid).children() if "spawn_main" in " ".join(each.cmdline())).kill()
    assert running.wait() == 0
    assert results(tmp_path) == serial


def test_a_killed_run_resumes(spec, serial, tmp_path):
    running = process("fit", spec, "--out", tmp_path, "--workers", 1)
    wait_for_a_region(tmp_path, running)
    running.kill()
    running.wait()
    assert not (tmp_path / "summary.json").exists()
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("regions/*.json")}
    as_json("fit", spec, "--out", tmp_path)
    assert results(tmp_path) == serial
    assert done == {path: path.stat().st_mtime_ns for path in done}


def test_a_damaged_result_is_made_again(spec, serial):
    folder = spec.parent / "serial"
    first, second, *_ = (folder / each["file"] for each in json.loads(serial[0])["regions"].values())
    first.write_text("{")
    second.with_suffix(".npz").unlink()
    as_json("fit", spec, "--out", folder)
    assert results(folder) == serial
    assert second.with_suffix(".npz").is_file()


def test_dask_with_a_worker_killed(spec, serial, tmp_path):
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "threads_per_worker": 1,
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=2, **options) as cluster:
        running = process(
            "fit", spec, "--out", tmp_path, "--scheduler", cluster.scheduler_address, stdout=subprocess.DEVNULL
        )
        wait_for_a_region(tmp_path, running)
        os.kill(next(iter(cluster.workers.values())).pid, 9)
        assert running.wait() == 0
    assert results(tmp_path) == serial


def test_a_cluster_with_other_code_or_no_workers(spec, tmp_path, monkeypatch):
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    monkeypatch.setattr(workers, "_PATIENCE", 1)
    with LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        words = ("fit", spec, "--out", tmp_path, "--scheduler", cluster.scheduler_address)
        assert "has no workers" in refused(*words)
        cluster.scale(1)
        client.wait_for_workers(1)
        client.run(exec, "from wabah.runs.workers import versions; versions()['code'] = 'other'", {})
        assert "another version of the wabah code" in refused(*words)
    assert not list(tmp_path.glob("regions/*"))


def test_ctrl_c_keeps_what_was_finished(spec, tmp_path):
    options = {
        "stderr": subprocess.PIPE,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    }
    if os.name == "nt":
        pytest.skip("Windows sends Ctrl-C to a whole console")
    running = process("fit", spec, "--out", tmp_path, "--workers", 1, **options)
    wait_for_a_region(tmp_path, running)
    running.send_signal(signal.SIGINT)
    said = running.communicate()[1]
    assert ("What had finished is kept" in said, "Traceback" in said, running.returncode == 0) == (True, False, False)
    assert list(tmp_path.glob("regions/*.npz"))


def test_bad_worker_counts(spec, tmp_path):
    assert "--workers" in refused("fit", spec, "--out", tmp_path, "--workers", 0)
