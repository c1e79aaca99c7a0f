"""A run of whole robots that would not end in any useful time is refused before it begins."""

import pytest

from ftc_consensus import ScenarioError, connect, drill, load, simulate, sweep
from ftc_consensus.loading.cautions import cautions
from ftc_consensus.sim.api import runnable
from rigs import trio
from rigs.simulated import changed
from rigs.virtual import fault, with_faults


def whole_robots(rate, duration):
    return changed(with_faults(duration=duration), control={"rate": rate})


@pytest.mark.parametrize("run", [simulate, sweep, drill])
@pytest.mark.parametrize(
    ("rate", "duration", "cause"),
    [
        (1e-6, 1e7, "control.rate: .* at least 0.01 Hz"),
        (1e-6, 1, "control.rate: .* at least 0.01 Hz"),
        (0.1, 1e7, "simulation.duration: 3 whole robots, .* at 20 Hz"),
        (20, 1e6, "simulation.duration: 3 whole robots, .* at 20 Hz"),
        (1e8, 1e-7, "simulation.duration: 3 whole robots, for 3 s from their launch"),
    ],
)
def test_too_much_work_is_refused(run, rate, duration, cause):
    with pytest.raises(ScenarioError, match=cause):
        run(whole_robots(rate, duration))


def test_such_a_file_still_opens_with_a_warning():
    assert any("at least 0.01 Hz" in text for text in cautions(load(whole_robots(1e-6, 1e7))))


@pytest.mark.parametrize("rate", [1e-6, 1e6])
def test_a_simulated_connection_is_refused_at_such_a_rate(rate):
    with pytest.raises(ScenarioError, match="Hz"):
        connect(changed(trio.scenario(), control={"rate": rate}), simulated=True)


def test_a_drill_does_not_wait_for_a_fault_that_is_scripted_for_next_year():
    with pytest.raises(ScenarioError, match="script its faults earlier"):
        drill(with_faults(fault("pose_silent", "a", 3e7, 1)), runs=1, workers=1)


def test_a_day_of_three_robots_is_within_the_limit_and_the_law_alone_may_be_slow():
    assert runnable(whole_robots(20, 86_400)).steps == 1_728_000
    slow = changed(trio.scenario(), control={"rate": 1e-6}, simulation={"duration": 1e7})
    assert runnable(slow).steps == 10
