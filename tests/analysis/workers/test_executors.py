import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import xlcstm
from tests.support.uncertain import row, uncertain_model
from tests.support.workbooks import ROOT
from xlcstm.analysis.workers import blocks, cluster, dask_executor, processes

DRAWS = 9000
SHEETS = uncertain_model(extra=[row("p_die", "uniform(min, max)", 0, 1.01)])
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture
def model(load, monkeypatch):
    # A block for each of the engine's chunks, so that a small run has several.
    monkeypatch.setattr(blocks, "_BLOCK_WORK", 1)
    return load(SHEETS)


def assert_same(psa, other):
    assert psa.invalid_draws > 0
    assert psa.warnings == other.warnings
    for name in ("values", "valid", "cost", "effect"):
        assert np.array_equal(getattr(psa, name), getattr(other, name))


@pytest.mark.parametrize(
    "make",
    [lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_any_executor_gives_identical_results(model, load, make):
    other = load(SHEETS | uncertain_model({"Time horizon": 4}, SHEETS["Distributions"][-1:]))
    with make() as executor:
        for each in (model, other):
            assert_same(xlcstm.run_psa(each, DRAWS, executor=executor), xlcstm.run_psa(each, DRAWS))


def test_progress_counts_up_to_all_the_draws(model):
    calls = []
    xlcstm.run_psa(model, DRAWS, progress=lambda *call: calls.append(call))
    done = [call[1] for call in calls]
    assert len(done) > 3 and done == sorted(done)
    assert calls[-1] == ("PSA draws", DRAWS, DRAWS)


def test_an_interruption_cancels_what_was_handed_out_and_hands_out_no_more(model, monkeypatch):
    class Stalled(Executor):
        def submit(self, call, *arguments):
            futures.append(Future())
            if len(futures) == 4:
                futures[0].set_exception(KeyboardInterrupt())
            return futures[-1]

    futures = []
    monkeypatch.setattr(blocks, "_IN_FLIGHT", 4)
    with pytest.raises(KeyboardInterrupt):
        xlcstm.run_psa(model, 1_000_000, executor=Stalled())
    assert [future.cancelled() for future in futures] == [False, True, True, True]


def test_a_small_run_starts_no_process(model, monkeypatch):
    monkeypatch.setattr(blocks, "Processes", None)
    assert xlcstm.run_psa(model, DRAWS).draws == DRAWS


def test_a_script_without_a_main_guard_can_use_the_cores(model, save, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, xlcstm\n"
        "from xlcstm.analysis.workers import blocks\n"
        "blocks._PROCESS_WORK, blocks.usable_cores = 1, lambda: 2\n"
        "model = xlcstm.load(sys.argv[1])\n"
        # A module beside the workbook must not take the place of the real one in a worker.
        "for name in ('numpy', 'loky', 'signal'):\n"
        "    open(name + '.py', 'w').write('open(\"imported\", \"w\")')\n"
        f"print(xlcstm.run_psa(model, {DRAWS}).cost.sum().hex())\n",
        encoding="utf-8",
    )
    folder = tmp_path / "work"
    folder.mkdir()
    command, environment = [sys.executable, script, save(SHEETS)], os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() == [xlcstm.run_psa(model, DRAWS).cost.sum().hex()]
    assert not (folder / "imported").exists()


def start_script(folder, text, **environment):
    script = folder / "script.py"
    imports = "import os, time\nfrom xlcstm.analysis.workers.processes import Processes\n"
    script.write_text(imports + text, encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": f"{ROOT}{os.pathsep}{folder}"} | environment
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, script], env=environment, start_new_session=True, **pipes)


@pytest.mark.skipif(os.name == "nt", reason="there the resource tracker shares our output")
def test_what_python_prints_as_it_starts_neither_stops_the_workers_nor_reaches_our_output(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome')", encoding="utf-8")
    text = "with Processes(2) as pool:\n    print(pool.submit(os.getpid).result() != os.getpid())"
    with start_script(tmp_path, text, PYTHONUNBUFFERED="1") as script:
        assert script.communicate(timeout=120)[0].split() == ["Welcome", "True"]


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["killed", "Ctrl-C", "Ctrl-C as the workers start"])
def test_no_process_outlives_its_parent(tmp_path, how):
    text = (
        "import signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try:\n"
        "    with Processes(2) as pool:\n"
        f"        {'pass' if 'start' in how else 'pool.submit(int).result()'}\n"
        # More than a pipe holds.
        "        calls = [pool.submit(lambda _: time.sleep(3600), bytes(10**6)) for _ in range(5)]\n"
        "        print(flush=True)\n"
        "        time.sleep(3600)\n"
        "except KeyboardInterrupt:\n"
        "    print('stopped')\n"
    )
    with start_script(tmp_path, text) as script:
        script.stdout.readline()
        assert len(psutil.Process(script.pid).children()) >= 2
        if how == "killed":
            script.kill()
        else:
            os.killpg(script.pid, signal.SIGINT)
        # Every child holds the pipe of standard error, which therefore ends only with the last of them.
        said = script.communicate(timeout=120)
    assert how == "killed" or said == ("stopped\n", "")


def test_when_a_worker_dies_the_work_is_done_here():
    here = os.getpid()
    with processes.Processes(1) as pool:
        assert pool.submit(lambda: os.getpid() == here or os._exit(1)).result() is True
        assert pool.submit(os.getpid).result() == here


def test_our_processes_do_the_work_and_end_at_once():
    with processes.Processes(1) as pool:
        assert pool.submit(os.getpid).result() != os.getpid()
        endless = pool.submit(time.sleep, 3600)
    assert endless.done()


def test_an_error_in_a_process_is_raised_here_and_later_calls_still_run():
    with processes.Processes(1) as pool:
        with pytest.raises(ZeroDivisionError):
            pool.submit(divmod, 1, 0).result()
        assert pool.submit(divmod, 7, 2).result() == (3, 1)


@pytest.mark.parametrize("program", ["python-that-has-gone", "EXCEL.EXE"])
def test_without_an_interpreter_to_start_the_work_is_done_here(monkeypatch, tmp_path, program):
    monkeypatch.setattr(sys, "executable", str(tmp_path / program))
    with processes.Processes(2) as pool:
        assert pool.submit(os.getpid).result() == os.getpid()


@pytest.fixture
def local_cluster():
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, threads_per_worker=2, **LOOPBACK) as started:
        yield started


def test_a_dask_cluster_gives_identical_results_once_it_has_the_right_workers(
    model, local_cluster, monkeypatch
):
    address = local_cluster.scheduler_address
    with pytest.raises(xlcstm.InputError, match="has no workers"), dask_executor(address, timeout=6):
        pass
    local_cluster.scale(1)
    with dask_executor(address, timeout=120) as executor:
        assert_same(xlcstm.run_psa(model, DRAWS, executor=executor), xlcstm.run_psa(model, DRAWS))
    monkeypatch.setattr(cluster, "__version__", "0.0")
    with pytest.raises(xlcstm.InputError, match="Not every worker"), dask_executor(address):
        pass


def test_a_dask_cluster_that_loses_its_last_worker_stops_the_run(model, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "_TIMEOUT", 0.3)
    monkeypatch.setattr(blocks, "_QUIET_POLLS", 1)
    monkeypatch.setattr(blocks, "_IN_FLIGHT", 1)

    def lose_worker(stage, done, total):
        if done:
            local.scale(0)
            local.sync(local._correct_state)

    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as local,
        pytest.raises(xlcstm.InputError, match="no workers left"),
        dask_executor(local.scheduler_address) as executor,
    ):
        xlcstm.run_psa(model, DRAWS, executor=executor, progress=lose_worker)


def test_an_unreachable_scheduler_is_a_plain_message():
    with socket.socket() as closed:
        # Bound but not listening: the port is ours, and refuses every connection.
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(xlcstm.InputError, match="No Dask scheduler answers"), dask_executor(address, 0.3):
            pass


def test_a_missing_dask_is_a_plain_message(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(xlcstm.InputError, match="needs Dask"), dask_executor("unused"):
        pass
