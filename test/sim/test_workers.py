"""Jobs on worker processes and on a user's executor, and every way in which they can end."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from multiprocessing import active_children, connection

import psutil
import pytest

from ftc_consensus import UserError, drill, load, plan, save, sweep
from ftc_consensus.sim.workers import map_jobs
from rigs.simulated import ENVIRONMENT, FTC, changed, fleet
from rigs.virtual import fault, with_faults

LOSSY = fleet([[0, 0], [3, 0], [0, 3]], simulation={"duration": 2, "loss": 0.3, "noise": 0.001})
UNTUNED = LOSSY | {"protocol": {"name": "average"}, "goal": {"deadline": 8}}
# Two laws make two batches. The short one leaves its worker idle. There is no `__main__` guard.
SCRIPT = f"""
from ftc_consensus import sweep
keys = {LOSSY!r}
endless = keys | {{"protocol": {{"name": "linear"}}, "simulation": {{"duration": 1e5}}}}
sweep([keys, endless], workers=2)
"""
# Python ignores an exception in a fork hook. The thread stands for a progress bar's.
SIGNAL_AT_FORK = """
import os, signal, socket, threading
from ftc_consensus.sim.workers import map_jobs

def interrupt():
    signal.pthread_kill(thread.ident, signal.SIGTERM)
    delivered.recv(1)

delivered, wakeup = socket.socketpair()
wakeup.setblocking(False)
signal.set_wakeup_fd(wakeup.fileno())
signal.signal(signal.SIGTERM, signal.default_int_handler)
(thread := threading.Thread(target=threading.Event().wait, daemon=True)).start()
os.register_at_fork(after_in_parent=interrupt)
try:
    list(map_jobs(abs, [1, 2], 2))
except KeyboardInterrupt:
    print("interrupted")
"""


def act(job):
    if job == "block":
        threading.Event().wait()
    elif job == "raise":
        raise UserError("a bad job")
    elif job == "exit":
        os._exit(3)
    elif job == "die while answering":
        connection.Connection._send_bytes = send_half
    elif isinstance(job, signal.Signals):
        os.kill(os.getpid(), job)
    return job, os.getpid()


def send_half(pipe, _answer):
    os.write(pipe.fileno(), (1000).to_bytes(4, "big") + bytes(500))
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.fixture
def no_worker_left():
    before = set(active_children())
    yield
    assert set(active_children()) <= before


@pytest.mark.parametrize("workers", [1, 2])
def test_outcomes_come_in_order_and_one_worker_is_this_process(workers, no_worker_left):
    jobs, pids = zip(*map_jobs(act, iter(range(50)), workers), strict=True)
    assert jobs == tuple(range(50))
    assert (os.getpid() in pids) == (workers == 1)


def test_an_outcome_comes_before_later_jobs_end_and_closing_abandons_them(no_worker_left):
    outcomes = map_jobs(act, [0, "block", "block", "block"], 2)
    assert next(outcomes)[0] == 0
    outcomes.close()


@pytest.mark.parametrize(
    ("jobs", "cause"),
    [
        (["raise", "block"], "a bad job"),
        (["block", signal.SIGKILL], "a worker process was killed by SIGKILL"),
        (["block", signal.SIGTERM], "a worker process was killed by SIGTERM"),
        (["block", "exit"], "a worker process exited with status 3"),
        (["block", "die while answering"], "a worker process was killed by SIGKILL"),
    ],
)
def test_a_failure_ends_the_busy_workers_too_and_gives_its_cause(jobs, cause, no_worker_left):
    with pytest.raises(UserError, match=cause):
        list(map_jobs(act, jobs, 2))


@pytest.mark.parametrize(
    "wrong",
    [{"workers": n} for n in (0, -1, 1.5, "2")]
    + [{"executor": e} for e in ("dask", ThreadPoolExecutor)],
    ids=str,
)
def test_wrong_workers_and_executors_are_refused(wrong):
    for call in (sweep, plan, drill):
        with pytest.raises(UserError, match=f"{next(iter(wrong))} must be"):
            call(LOSSY, **wrong)


def test_a_users_executor_outlives_an_error_and_our_waiting_jobs_are_cancelled():
    release, begun = threading.Event(), []

    def job(index):
        begun.append(index)
        return release.wait() if index else 1 / index

    with ThreadPoolExecutor(1) as executor:
        with pytest.raises(ZeroDivisionError):
            list(map_jobs(job, range(10), executor=executor))
        release.set()
        assert executor.submit(abs, -1).result() == 1
    assert begun in ([0], [0, 1])


def test_a_users_executor_that_loses_a_worker_says_so():
    with ProcessPoolExecutor(1) as executor, pytest.raises(UserError, match="lost a worker"):
        list(map_jobs(act, [signal.SIGKILL], executor=executor))


def test_workers_says_into_how_many_jobs_an_executors_work_is_divided():
    class Counting(ThreadPoolExecutor):
        jobs = 0

        def submit(self, call):
            self.jobs += 1
            return super().submit(call)

    brief = changed(LOSSY, simulation={"duration": 0.1})
    for workers, jobs in ((1, 1), (3, 3), (None, 6)):  # no job has under 200 robots
        with Counting(1) as executor:
            sweep(brief, range(400), workers, executor)
        assert executor.jobs == jobs


@pytest.mark.skipif(not find_spec("distributed"), reason="needs Dask: pip install distributed")
def test_a_dask_cluster_gives_the_same_sweep_plan_and_drill():
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, **local) as cluster, Client(cluster) as client:
        executor = client.get_executor()
        assert os.getpid() not in {pid for _, pid in map_jobs(act, range(4), executor=executor)}
        assert sweep(LOSSY, range(200), executor=executor) == sweep(LOSSY, range(200), workers=1)
        found = plan(UNTUNED, executor=executor)
        keys = with_faults(fault("carried", "a", 0, by=[2.2, 0.2]))  # onto b, so that it fails
        drilled = drill(keys, runs=2, executor=executor)
    assert drilled.failures and drilled.to_dict() == drill(keys, runs=2, workers=1).to_dict()
    assert found.feasible and found.to_dict() == plan(UNTUNED, workers=1).to_dict()


def until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        threading.Event().wait(0.005)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def working(*command):
    """A program and its workers, of which none may be left at the end."""
    program = psutil.Popen(
        command, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    try:
        workers = until(lambda: len(children := program.children()) > 1 and children)
        yield program, workers
        until(lambda: all(map(is_gone, workers)))
    finally:
        with suppress(ProcessLookupError):
            os.killpg(program.pid, signal.SIGKILL)
        program.communicate()


@pytest.mark.parametrize(
    ("send", "number"),
    [
        (os.kill, signal.SIGINT),
        (os.killpg, signal.SIGINT),
        (os.kill, signal.SIGTERM),
        (os.killpg, signal.SIGTERM),
        (os.kill, signal.SIGKILL),
    ],
)
def test_a_signal_ends_a_scripts_sweep_while_one_worker_is_idle(send, number):
    with working(sys.executable, "-c", SCRIPT) as (program, workers):
        until(lambda: sorted(worker.status() for worker in workers) == ["running", "sleeping"])
        send(program.pid, number)
        errors = program.communicate(timeout=10)[1]
    assert program.returncode == -number
    assert errors.count("Traceback") == errors.count("KeyboardInterrupt") == (number == 2)


def test_a_signal_that_another_thread_takes_while_the_workers_are_forked_is_not_lost():
    program = subprocess.run(
        [sys.executable, "-c", SIGNAL_AT_FORK],
        env=ENVIRONMENT,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert (program.stdout, program.stderr) == ("interrupted\n", "")


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core needs no workers")
@pytest.mark.parametrize("command", ["plan", "compare"])
@pytest.mark.parametrize("victim", ["worker", "group"])
def test_a_command_ends_with_the_cause(command, victim, tmp_path):
    keys = changed("hexagon_turtlebots", simulation={"duration": 20})
    save(load("hexagon_deadline" if command == "plan" else keys), tmp_path / "fleet.yaml")
    with working(*FTC, command, tmp_path / "fleet.yaml") as (program, workers):
        if victim == "worker":
            workers[0].kill()
        else:
            os.killpg(program.pid, signal.SIGTERM)
        errors = program.communicate(timeout=10)[1]
    status, cause = (2, "killed by SIGKILL") if victim == "worker" else (1, "interrupted")
    assert program.returncode == status
    assert cause in errors and "Traceback" not in errors
