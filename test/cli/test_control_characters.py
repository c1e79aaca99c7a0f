"""No text of a user's can send a terminal a command."""

import json

import pytest

from ftc_consensus import ScenarioError, ScenarioWarning, load
from ftc_consensus.cli.main import main
from ftc_consensus.records.folder.run_folder import Event
from ftc_consensus.records.recorder import Recorder
from rigs.simulated import changed, fleet

KEYS = fleet([0, 1], simulation={"duration": 0.1})
ESCAPES = {"\x1b": r"\x1b", "\r": r"\r", "\x07": r"\x07", "\x9b": r"\x9b", "\u202e": r"\u202e"}


def written(path, keys):
    path.write_text(json.dumps(keys))
    return str(path)


@pytest.mark.parametrize(("control", "escape"), [*ESCAPES.items(), ("\n", r"\n")])
def test_a_robots_name_is_escaped_in_its_refusal(tmp_path, capsys, control, escape):
    keys = changed(KEYS, robots={f"a{control}[2J": {"start": 2}})
    assert main(["check", written(tmp_path / "fleet.yaml", keys)]) == 2
    assert f"robots.a{escape}[2J: ROS forbids" in capsys.readouterr().err
    with pytest.raises(ScenarioError) as refusal:
        load(keys)
    assert f"robots.a{escape}[2J: ROS forbids" in str(refusal.value)


@pytest.mark.parametrize(("control", "escape"), ESCAPES.items())
def test_a_files_name_is_escaped_in_an_answer_and_in_a_warning(tmp_path, capsys, control, escape):
    file = written(tmp_path / f"a{control}b.yaml", changed(KEYS, simulation={"delay": 0.1}))
    assert main(["check", file]) == 0
    assert capsys.readouterr().out.startswith(f"a{escape}b is valid")
    with pytest.warns(ScenarioWarning) as warned:
        load(file)
    assert str(warned[0].message).startswith(f"a{escape}b: ")


def test_a_wrong_argument_is_escaped(capsys):
    with pytest.raises(SystemExit):
        main(["check", "example3", "\x1b[2J"])
    assert r"unrecognized arguments: \x1b[2J" in capsys.readouterr().err


def test_what_a_robot_says_is_escaped_in_the_log(capsys):
    Recorder(load(KEYS), None, 1).event(Event(0.0, "r0", "error", "no \x1b[2J"), show=True)
    assert r"r0: no \x1b[2J" in capsys.readouterr().err
