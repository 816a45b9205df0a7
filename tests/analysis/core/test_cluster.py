"""Against a real Dask cluster on loopback: a scheduler in this process, and workers in their own."""

import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import unavailable

import typelab
from analysis.core.executor import cluster as module
from analysis.core.executor import spread, using
from experiments.errors import InputError


@contextmanager
def scheduler():
    try:
        from distributed import LocalCluster
    except ImportError:
        unavailable("the cluster tests need typelab[cluster]")
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False}}
    with LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp://", silence_logs=50, **quiet) as cluster:
        yield cluster


@contextmanager
def workers(cluster, count, folder):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
    command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command += ["--death-timeout", "60", "--local-directory", folder]
    wanted = len(cluster.scheduler.workers) + count
    started = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for _ in range(count)]
    try:
        until(lambda: len(cluster.scheduler.workers) >= wanted)
        yield {process.pid: process for process in started}
    finally:
        for process in started:
            process.kill()
            process.wait()


def until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with scheduler() as cluster, workers(cluster, 1, tmp_path_factory.mktemp("worker")):
        yield cluster


@pytest.fixture
def address(cluster):
    return cluster.scheduler_address


def test_a_worker_killed_in_the_middle_of_a_job_changes_nothing(cluster, address, tmp_path):
    def draw(seed):
        return np.random.default_rng(seed).normal(size=3).tolist()

    with workers(cluster, 1, tmp_path) as started:
        ((pid, victim),) = started.items()
        busy = tmp_path / "busy"

        def job(seed):
            if os.getpid() == pid:
                busy.touch()
                time.sleep(60)
            return draw(seed)

        def kill():
            until(busy.exists)
            victim.kill()

        with using(address):
            assert len(set(spread(lambda _: time.sleep(0.3) or os.getpid(), range(2)))) == 2  # few jobs, too, fan out
            killer = threading.Thread(target=kill)
            killer.start()
            found = spread(job, range(20))
        killer.join()
        assert busy.exists()
        assert victim.wait() != 0
    assert found == [draw(seed) for seed in range(20)]


def test_fit_analyze_and_plan_give_what_they_give_here(cluster, address, cli):
    Path("d.toml").write_text('experiment = "belief"\n[belief]\nrounds = 4\n')
    typelab.simulate("urns", 8, seed=1, design="d.toml", out="s")
    fit = ["fit", "tobit", "s/choices.csv", "--y", "belief", "--x", "log_lr", "--types", "2", "--starts", "4"]
    plan = ["plan", "urns", "--design", "d.toml", "--subjects", "8", "--replicates", "3"]
    for command, flag, out, file in (
        (fit, "--json", "{}.json", "{}.json"),
        (["analyze", "s"], "--out", "{}", "{}/fits/tobit.json"),
        (plan, "--out", "{}", "{}/plan.json"),
    ):
        before = cluster.scheduler.n_tasks
        cli(*command, flag, out.format("here"))
        assert cluster.scheduler.n_tasks == before
        cli(*command, flag, out.format("there"), "--scheduler", address)
        assert cluster.scheduler.n_tasks > before
        assert Path(file.format("here")).read_text() == Path(file.format("there")).read_text()


def test_large_functions_in_a_row_are_never_mixed_up(address):
    with using(address):
        for value in range(4):
            data = np.full(10**5, value)
            assert spread(data.item, range(3)) == [value] * 3


def test_jobs_arrive_whole_and_their_errors_return_as_they_are(address):
    def fail(error):
        raise error

    with using(address):
        assert spread(lambda job: (job[0], job[1].flags.writeable), [(len, np.ones(10**5))]) == [(len, True)]
        for error in (InputError("Row 3 is wrong."), FileNotFoundError("No such file.")):
            with pytest.raises(type(error)) as caught:
                spread(fail, [error])
            assert str(caught.value) == str(error)
        with pytest.raises(InputError, match="cannot be sent"):
            spread(lambda _, lock=threading.Lock(): 0, [1])  # noqa: B008
    assert spread(lambda _: os.getpid(), [1]) == [os.getpid()]


def test_workers_with_another_version_are_refused(address, monkeypatch):
    with using(address):
        from analysis.core import executor

        executor._cluster.get()._version = "99"  # as if the worker had joined after the first check
        with pytest.raises(InputError, match=r"joined later has typelab \d.*this machine has 99"):
            spread(abs, [1])
    real = metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: "99" if name == "typelab" else real(name))
    with pytest.raises(InputError, match=r"The worker tcp://127.0.0.1:\d+ has typelab \d"), using(address):
        pass


def test_a_cluster_without_workers_is_an_error_at_the_start_and_later(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "WORKERS_S", 0.2)
    monkeypatch.setattr(module, "POLL_S", 0.1)
    with scheduler() as empty:
        with pytest.raises(InputError, match="has had no workers"), using(empty.scheduler_address):
            pass
        with workers(empty, 1, tmp_path), using(empty.scheduler_address):
            with pytest.raises(InputError, match="has had no workers"):
                spread(os._exit, [1])
            monkeypatch.setattr(module, "ANSWER_S", 1)
            empty.close()
            with pytest.raises(InputError, match="stopped answering"):
                spread(abs, [1])


@pytest.mark.parametrize("listens", [False, True])
def test_a_port_without_a_scheduler_is_an_error(monkeypatch, cli, listens):
    monkeypatch.setattr(module, "ANSWER_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listens:
            ours.listen()
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        assert f"No Dask scheduler answers at {address}" in cli("plan", "urns", "--scheduler", address, status=2)
    assert not Path("data").exists()


def test_a_malformed_address_and_a_missing_extra_are_named(monkeypatch, cli):
    monkeypatch.setitem(sys.modules, "distributed", None)
    for wrong in ("", "8786", "127.0.0.1", "http://127.0.0.1:1", "127.0.0.1:99999"):
        assert "HOST:PORT" in cli("plan", "urns", "--scheduler", wrong, status=2)
    assert "typelab[cluster]" in cli("plan", "urns", "--scheduler", "127.0.0.1:1", status=2)


def test_another_python_is_refused_before_any_function_is_sent(address, monkeypatch):
    monkeypatch.setattr(module, "sys", SimpleNamespace(version_info=(3, 7, 0)))
    monkeypatch.setattr("distributed.Client.run", lambda *_, **__: pytest.fail("a function was sent"))
    with pytest.raises(InputError, match=r"has Python 3\.\d+, and this machine has 3\.7"):
        module.Cluster(address)
