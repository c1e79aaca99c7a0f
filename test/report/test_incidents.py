"""The causes that go beside a run's verdict."""

from ftc_consensus import simulate
from ftc_consensus.records.summary import headline
from ftc_consensus.report.contacts import contacts
from ftc_consensus.report.incidents import judge
from rigs import operated
from rigs.sensing import obstacle
from rigs.short_missions import PATROL, head_on, with_deadline
from rigs.simulated import changed
from rigs.virtual import fault


def run_with(*faults):
    return simulate(changed(operated.scenario(*faults), simulation={"duration": 12}))


def test_a_clean_run_has_none():
    run = simulate(PATROL)
    assert judge(run) == ("good", [])
    assert headline(run.result) == f"Finished in {run.result.arrival_time:.3g} s, on time"


def test_a_run_that_succeeds_without_a_lost_robot_is_not_green():
    run = run_with(fault("controller_killed", "r3", 1), fault("left_out", "r3", 4))
    level, (lost, left_out) = judge(run)
    assert run.result.succeeded and level == "mixed"
    assert lost.startswith("r3 was lost at 1.") and left_out.startswith(
        "The fleet went on without r3"
    )


def test_a_robot_that_was_held_for_a_while_is_named_with_its_reason():
    level, (cause,) = judge(run_with(fault("pose_silent", "r2", 0.5, 3)))
    assert level == "mixed" and cause.startswith("r2 was held at 0.") and "no pose" in cause
    assert ", until 3." in cause


def test_a_late_run_and_a_short_one_say_why():
    late = simulate(with_deadline(1, 2))
    assert headline(late.result).endswith(", late") and judge(late).level == "bad"
    level, (cause,) = judge(simulate(changed(PATROL, simulation={"duration": 3})))
    assert level == "bad" and "farthest from its place" in cause


def test_contacts_of_every_kind_are_found_when_they_began():
    simulation = {"duration": 2.5, "faults": [obstacle(2.6, 2.2, 0.05, at=1.2)]}
    run = head_on(room={"bounds": [[0.5, 0], [3.5, 4]]}, simulation=simulation)
    assert [(round(touch.time, 1), touch.text) for touch in contacts(run)] == [
        (0.8, "r0 touched r1"),
        (1.5, "r0 touched an obstacle"),
        (2.3, "r0 crossed a wall"),
        (2.3, "r1 crossed a wall"),
    ]
