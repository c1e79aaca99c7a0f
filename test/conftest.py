"""Shared set-up.

Skip with a mark, never while a module is imported: launch_testing's plug-in imports every module
itself, and such a skip would end the whole collection. (test_launch.py skips so only without it.)
"""

import gc
import os
import signal
from importlib.util import find_spec
from pathlib import Path

import pytest

from ftc_consensus.ros.environment import isolated
from selection import long_tests

# What the tests start stays on this machine, out of the user's domain, and finds this checkout.
os.environ.pop("ROS_DOMAIN_ID", None)
_inside = isolated(os.environ)
del _inside["ROS_DOMAIN_ID"]
os.environ.clear()
os.environ.update(_inside)
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [*map(str, Path(__file__).parents[:2]), os.environ.get("PYTHONPATH")])
)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more only spin, and take the nodes' time
# A shell's background job ignores Ctrl-C, and nohup SIGHUP. So would the programs that the tests
# send them to, but those do not inherit a handler.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
    signal.signal(signal.SIGHUP, lambda *_: None)
_CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
_crashed = set()

pytest.register_assert_rewrite("rigs")


def pytest_configure(config):
    config.option.loadscopereorder = False  # pytest-xdist would undo the order below


def _kind(item):
    """0 for a ROS test in real time, 1 for one in lockstep, and 2 for the rest."""
    return bool(item.get_closest_marker("lockstep")) if item.get_closest_marker("ros") else 2


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """One worker runs the real-time tests in turn. They mostly wait, and the rest fill the gaps."""
    for item in long_tests(items):
        item.add_marker(pytest.mark.long)
    items.sort(key=_kind)
    if hasattr(config, "workerinput"):
        for item in items:
            group = ("real_time", "lockstep", item.module.__name__)[_kind(item)]
            item.add_marker(pytest.mark.xdist_group(group))
    gc.freeze()  # or each full collection walks all that the tests have imported
    gc.set_threshold(20_000)


@pytest.hookimpl(optionalhook=True)
def pytest_handlecrashitem(crashitem, report):
    """Fast DDS now and then takes a worker with it as it closes. The test runs again, once."""
    if crashitem.endswith(("@real_time", "@lockstep")) and crashitem not in _crashed:
        _crashed.add(crashitem)
        report.outcome = "rerun"


def pytest_runtest_setup(item):
    if item.get_closest_marker("ros") and find_spec("rclpy") is None:
        pytest.skip("needs rclpy: source ROS 2, or install the `ros` extra")
    if _CORES and _kind(item) and hasattr(item.config, "workerinput"):
        # Yield to the real-time tests. `ftc run` gives each node a session of its own, where Linux
        # ignores our niceness, so a run in lockstep is kept off one core instead.
        os.nice(19)
        os.sched_setaffinity(0, (_CORES[1:] or _CORES) if _kind(item) == 1 else _CORES)


@pytest.fixture
def lab(tmp_path):
    from rigs.lab import Lab

    with Lab(tmp_path, retry_discovery=True) as room:
        yield room
