"""The fleet's state on whole robots in virtual time: restarts, stops, goals and steps that hang."""

import logging
import math
import runpy

import pytest

from ftc_consensus import FleetError, connect, load, to_dict
from ftc_consensus.consensus.law_interface import DEFINITIONS
from ftc_consensus.fleet.peers import Peers
from ftc_consensus.fleet.presence import Presence, decode
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.robot import membership
from ftc_consensus.sim.drills.rehearsal import Rehearsal
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs import operated
from rigs.fleets import crowd
from rigs.live_page import presence
from rigs.simulated import ROOT, changed
from rigs.virtual import Virtual, fault

SQUARE = {
    "version": 1,
    "protocol": {"name": "average", "lambda": 0.5, "rho": 1},
    "control": {"rate": 20, "max_delay": 0.1},
    "graph": {"shape": "ring"},
    "defaults": {"profile": "turtlebot3_burger"},
    "robots": {
        "r1": {"start": [0.8, 0.9], "heading": -2.0, "offset": [0.3, 0.3]},
        "r2": {"start": [3.1, 0.7], "heading": 2.5, "offset": [-0.3, 0.3]},
        "r3": {"start": [3.2, 2.3], "heading": 3.0, "offset": [-0.3, -0.3]},
        "r4": {"start": [0.9, 2.4], "heading": 0.0, "offset": [0.3, -0.3]},
    },
}


@pytest.mark.parametrize(
    "kills",
    [
        {"r1": (0.8, 4), "r2": (0.8, 4)},
        {"r1": (0.7, 2), "r2": (0.7, 1), "r3": (0.8, 3)},
    ],
    ids=["together", "three in turn"],
)
def test_neighbours_that_restart_before_the_references_agree_keep_the_promised_point(kills):
    run = Virtual(
        *(fault("controller_killed", name, *when) for name, when in kills.items()), keys=SQUARE
    )
    run.run_to(6)
    run.assert_formed((2, 1.575))


def assert_passes_as_a_drill(keys, seed, *faults):
    script = {"seed": seed, "duration": 70, "faults": list(faults)}
    rehearsal = Rehearsal(load(changed(keys, simulation=script)), lambda event: None)
    referee = rehearsal.referee
    for _ in rehearsal.samples():
        if referee.finished or referee.failure:
            break
    assert referee.finished and not referee.failure


def test_a_robot_that_restarts_beside_one_that_once_did_keeps_a_new_rosters_point():
    assert_passes_as_a_drill(
        to_dict(load("hexagon_turtlebots")),
        950,
        fault("controller_crashed", "r5", 0.57, 2.23),
        fault("pose_nan", "r1", 2.07, 1.73),
        fault("controller_killed", "r6", 8.57),
        fault("left_out", "r6", 11.36),
        fault("controller_crashed", "r2", 11.56, 4.36),
        fault("base_gone", "r2", 12.63, 0.68),
        fault("stop", at=13.13, span=0.27),
        fault("order", "r2", 17.04, step={"wait": 2.41}),
    )


@pytest.fixture
def example_laws():
    before = set(DEFINITIONS)
    runpy.run_path(str(ROOT / "examples" / "my_laws.py"))
    yield
    for name in set(DEFINITIONS) - before:
        del DEFINITIONS[name]


def test_a_robot_that_is_taken_back_beside_one_that_once_restarted_keeps_the_point(example_laws):
    assert_passes_as_a_drill(
        to_dict(load(ROOT / "examples" / "saturated.yaml")),
        16,
        fault("controller_ended", "r1", 2.37, 0.97),
        fault("follow", at=7.47, span=3.83, by=[0.182, -0.048]),
        fault("controller_killed", "r4", 8.12, 9.3),
        fault("left_out", "r4", 9.36, 9.3),
    )


def test_a_robot_that_was_left_out_while_cut_off_does_not_drive_to_a_goal():
    run = Virtual(
        fault("outage", "r3", 3, 4),
        fault("left_out", "r3", 4),
        keys=operated.scenario(),
        duration=20,
    )
    run.run_to(6.99)
    assert not run.core("r3").stage.without
    stood = run.position("r3")
    run.core("r3").on_goal(run.fleet.controllers[2].now(), Pose(2.2, 0.5, 0, 0), "map")
    run.until(lambda: run.core("r1").stage.step.at and run.core("r1").stage.done)
    assert math.dist((run.position("r1") + run.position("r2")) / 2, (2.2, 0.5)) < 0.03
    assert "it is left out" in run.status("r3") and math.dist(run.position("r3"), stood) < 0.005


def test_a_raw_stop_to_a_controller_that_has_just_restarted_stops_the_fleet():
    run = Virtual(fault("stop", at=1, span=1), fault("controller_killed", "a", 4, 1))
    run.run_to(4.9)
    run.until(lambda: run.fleet.controllers[0])
    assert run.driving("c")
    run.core("a").on_order(run.fleet.controllers[0].now(), "stop")
    run.run_to(9)
    assert all(run.status(name).startswith("stopped") for name in "abc")
    assert max(map(run.zero_since, "abc")) < 6.5


def test_a_restarted_robot_with_another_lag_in_its_file_keeps_the_fleets_timetable(monkeypatch):
    keys = changed(operated.scenario(), formation={"spacing": 0.3})
    keys["mission"] = [{"travel": {"through": [[2.3, 1.2]]}}]
    launch = VirtualFleet._launch

    def launch_r2_with_a_lag(fleet, scenario, robot):
        lag = scenario.robots.lag.copy()
        lag[0] = 0.9 if robot == 1 else lag[0]
        return launch(fleet, scenario.revised(robots={"lag": lag}), robot)

    monkeypatch.setattr(VirtualFleet, "_launch", launch_r2_with_a_lag)
    run = Virtual(fault("controller_killed", "r2", 2, 1), keys=keys, duration=30)
    run.run_to(4)

    def on_one_timetable():
        centres = run.sample.target.T - run.core("r1").stage.offset
        assert math.dist(centres[0], centres[1]) < 0.06
        return run.core("r1").stage.done

    run.until(on_one_timetable)


def edit_presence(monkeypatch, edit):
    """`edit` changes the fields of every presence that is sent."""

    def edited(**fields):
        edit(fields)
        return Presence(**fields)

    monkeypatch.setattr(membership, "Presence", edited)


def test_a_start_says_which_robots_have_moved_while_stopped(monkeypatch, caplog):
    def report_moves(fields):
        moved = {"r1": 0.04, "r2": 0.4, "r3": 0.05}[fields["robot"]]
        fields["moved"] = moved if fields["state"] == "stopped" else 0.0

    edit_presence(monkeypatch, report_moves)
    with connect(operated.scenario(), simulated=True) as fleet, caplog.at_level(logging.WARNING):
        fleet.start()
        fleet.stop()
        assert not caplog.text
        fleet.start()
    assert "r2 has moved 0.40 m while it was stopped" in caplog.text
    assert "r3 has moved 0.05 m" in caplog.text and "r1" not in caplog.text


def test_a_step_that_hangs_names_the_robot_that_says_it_is_on_its_target(monkeypatch):
    def misplace_r2(fields):
        """As a false `mount` does."""
        for key in ("pose", "stand") if fields["robot"] == "r2" else ():
            if fields.get(key):
                fields[key][0] += 0.08

    edit_presence(monkeypatch, misplace_r2)
    with connect(operated.scenario(), simulated=True) as fleet:
        fleet.start()
        with pytest.raises(
            FleetError, match=r"r2 holds it up, [78]\d.* mm from its place"
        ) as error:
            fleet.wait()
    assert "is resting: the step waits for r2" in str(error.value)


@pytest.mark.parametrize(
    ("own_aim", "their_aim", "is_wanted"),
    [
        ((0, 0), (2, 0), False),
        ((0, 5), (2, 5), False),
        ((5, 0), (2, 0), True),
        ((0, 0), (-5, 0), True),
        ((5, 0), (7, 0), True),
    ],
    ids=["both stand", "side by side", "it drives there", "the other comes", "it follows"],
)
def test_a_robot_hears_the_poses_only_of_those_that_it_may_soon_meet(own_aim, their_aim, is_wanted):
    scenario = load(crowd(24, "turtlebot3_burger"))
    peers, pose = Peers(scenario, 0), [2.0, 0.0, 0.0, 0.0]
    said = presence(scenario, "r1", pose=pose, intent=[0.0, 0.0, *map(float, their_aim), 0.0])
    peers.on_presence(0.0, 1, decode(said))
    peers.review(0.0, Pose(0.0, 0.0, 0.0, 0.0), [0, 0, *own_aim, 0], searching=False)
    assert peers.wanted == ({1} if is_wanted else set())
