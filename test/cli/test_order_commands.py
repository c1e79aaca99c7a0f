"""The commands that give orders, with whole robots in virtual time in place of ROS."""

import json
import signal
from contextlib import nullcontext

import pytest
import yaml

from ftc_consensus import load
from ftc_consensus.cli import operating
from ftc_consensus.cli.main import main
from ftc_consensus.fleet.live_steps import live_step
from ftc_consensus.fleet.operator import Operator
from ftc_consensus.fleet.presence import Presence
from ftc_consensus.robot import membership
from ftc_consensus.sim.events.virtual_link import VirtualLink
from rigs.operated import centre, gaps, scenario
from rigs.virtual import fault


@pytest.fixture
def terminal(tmp_path, monkeypatch, capsys):
    """Gives `ftc` for a file with these keys, and the link to its fleet if it has one."""
    handler = signal.getsignal(signal.SIGTERM)

    def open_on(keys, running=True):
        file, link = tmp_path / "fleet.yaml", running and VirtualLink(load(keys))
        file.write_text(yaml.safe_dump(keys))

        def operator(_, fleet):
            assert link, "it should have been refused without the fleet"
            return nullcontext(Operator(fleet, link))

        def ftc(line):
            command, *rest = line.split()
            status, printed = main([command, str(file), *rest]), capsys.readouterr()
            return status, json.loads(printed.out) if "--json" in rest else "".join(printed)

        monkeypatch.setattr(operating, "operator", operator)
        return ftc, link

    yield open_on
    signal.signal(signal.SIGTERM, handler)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("travel 1 nan", "travel.through[0][1]: must be a finite number, not NaN"),
        ("travel -inf 1", "not infinity"),
        ("travel 1 2 3", "each point needs 2 coordinates"),
        ("travel 1 1 --speed -1e-3", "travel.speed"),
        ("travel 1 1 -1e-3 2", "at (-0.001, 2) the formation would leave the room"),
        ("form --at 1", "form.at"),
        ("form --spacing 0.1", "too tight"),
        ("form --shape blob", "circle"),
        ("form --deadline 0", "deadline"),
        ("go a=1,1 a=2,2", "a is given two goals"),
        ("go a 1 1", "write NAME=X,Y"),
        ("go a=1,x", "go.a[1]: must be a number"),
        ("go r1=1,1 r2=1.1,1", "r1's goal at (1, 1) overlaps r2's goal"),
        ("go r1=-5,1", "r1's goal at (-5, 1) is outside"),
        ("follow a//b", "ROS forbids"),
        ("start --without r9", "no robot is named 'r9'"),
        ("start --without r2", "cut in two; add the link [r1, r3]"),
        ("start --without r1 --without r3", "fewer than two"),
    ],
)
def test_what_is_wrong_in_itself_is_refused_without_the_fleet(terminal, line, cause):
    keys = scenario(
        graph={"edges": [["r1", "r2"], ["r2", "r3"]]}, room={"bounds": [[0, 0], [3, 3]]}
    )
    status, answer = terminal(keys, running=False)[0](f"{line} --json")
    assert status == 2 and cause in answer["error"]


def test_a_stopped_fleet_keeps_a_step_and_carries_it_out_on_the_start(terminal):
    ftc, link = terminal(scenario())
    assert ftc("form") == (2, "ftc: the order was refused: the fleet has not been started\n")
    assert ftc("start") == (0, "Started: r1, r2, r3.\n")
    status, said = ftc("form --shape line --spacing 0.4 --heading -1e-3 --at 1 0.5 --wait")
    assert status == 0 and "Arrived." in said and "does not stop the fleet" in said
    assert gaps(link.poses().values()) == pytest.approx([0.4, 0.4, 0.8], abs=0.05)
    assert ftc("stop --json") == (0, {"stopped": ["r1", "r2", "r3"], "problems": {}})
    status, said = ftc("travel 1 1")
    assert status == 0 and "keeps the step until `ftc start`" in said
    status, answer = ftc("travel 1 -.1 --wait --json")
    assert status == 1 and answer["kept"] and not answer["arrived"] and "stopped" in answer["cause"]
    assert ftc("start")[0] == 0 and Operator(load(scenario()), link).wait() is None
    assert centre(link.poses().values()) == pytest.approx([1, -0.1], abs=0.03)


def test_a_start_names_a_robot_that_has_moved_while_stopped(terminal, monkeypatch):
    def said(**fields):
        moved = 0.4 if (fields["robot"], fields["state"]) == ("r2", "stopped") else 0.0
        return Presence(**fields | {"moved": moved})

    monkeypatch.setattr(membership, "Presence", said)
    ftc, _ = terminal(scenario())
    assert ftc("start")[0] == ftc("stop")[0] == 0
    assert ftc("start --json")[1]["moved"] == {"r2": 0.4}
    ftc("stop")
    status, words = ftc("start")
    assert status == 0 and "r2 has moved 0.40 m while it was stopped" in words


def test_a_newer_order_ends_the_wait_for_an_older(terminal):
    ftc, link = terminal(keys := scenario())
    ftc("start")
    other = Operator(load(keys), link)
    older = other.give_step(live_step(load(keys), "travel", {"through": [[5, 5]]}))
    ftc("form")
    assert other.wait(older.number) == "the fleet was given a newer order"


def test_a_dead_robot_is_left_out_kept_clear_of_and_taken_back(terminal):
    ftc, link = terminal(scenario(fault("controller_killed", "r3", at=-1, span=14)))
    link.until(lambda: link.now() > 3)
    status, said = ftc("start --timeout 1")
    assert status == 1 and "r3: no controller is heard" in said and "`--without r3`" in said
    status, said = ftc("start --without r3")
    assert status == 0 and "r3 is left out, and is taken to stand still at (1.3, 1.5)" in said
    assert ftc("form --at 1.3 1.4")[0] == 0
    assert ftc("stop") == (0, "Stopped: r1, r2.\n")
    status, answer = ftc("start --without r3 --json")
    assert status == 0 and answer["without"] == {"r3": pytest.approx([1.3, 1.5], abs=0.01)}
    status, said = ftc("start --without r3")
    assert "The formation is shifted by" in said and "to keep clear of r3" in said
    link.until(lambda: link.now() > 13)
    assert ftc("start")[0] == ftc("form --wait")[0] == 0
    assert gaps(link.poses().values()) == pytest.approx([0.5] * 3, abs=0.05)
