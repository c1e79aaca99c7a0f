"""What is started, and where. None of this needs ROS."""

import shlex
import socket
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import ftc_consensus
from ftc_consensus import UserError
from ftc_consensus.cli.main import main
from ftc_consensus.ros.environment import how_to_operate, is_unused, isolated, transports
from ftc_consensus.ros.parameters import PARAMETERS
from ftc_consensus.ros.running.gazebo import isolated_gazebo, require_gazebo
from ftc_consensus.ros.running.processes import fleet_processes

ROOT = Path(__file__).parents[2]


def points(size):
    return ftc_consensus.load(
        {
            "version": 1,
            "protocol": {"name": "average", "lambda": 1, "rho": 1},
            "graph": {"shape": "ring"},
            "robots": {f"r{i}": {"start": i} for i in range(size)},
        }
    )


def test_a_simulation_is_cut_off_from_the_labs_network():
    lab = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_STATIC_PEERS": "robot.invalid",
        "ROS_DISCOVERY_SERVER": "server.invalid:11811",
        "FASTRTPS_DEFAULT_PROFILES_FILE": "peers.xml",
        "RMW_IMPLEMENTATION": "rmw_zenoh_cpp",
    }
    inside = isolated(lab)
    assert inside.pop("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
    assert not set(lab) & set(inside) and 50 <= int(inside["ROS_DOMAIN_ID"]) <= 101
    assert isolated({"ROS_DISTRO": "humble"})["ROS_LOCALHOST_ONLY"] == "1"


def test_a_domain_that_one_run_has_chosen_is_not_free_for_another():
    mine = isolated({})["ROS_DOMAIN_ID"]
    code = "from ftc_consensus.ros.environment import isolated\n"
    code += "print(*(isolated({})['ROS_DOMAIN_ID'] for _ in range(600)))"
    theirs = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert mine not in theirs and len(set(theirs)) > 30


def test_a_domain_is_in_use_while_a_process_holds_one_of_its_discovery_ports():
    domain = int(isolated({})["ROS_DOMAIN_ID"])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as fourth_process:
        assert is_unused(domain)
        fourth_process.bind(("127.0.0.1", 7400 + 250 * domain + 10 + 2 * 3))  # as RTPS numbers it
        assert not is_unused(domain)


def test_the_user_may_choose_the_domain():
    assert isolated({"ROS_DOMAIN_ID": "7"})["ROS_DOMAIN_ID"] == "7"
    with pytest.raises(ftc_consensus.UserError, match="ROS_DOMAIN_ID"):
        isolated({"ROS_DOMAIN_ID": "lab"})


def test_a_fleet_too_large_for_local_discovery_is_refused_by_name(monkeypatch):
    monkeypatch.delenv("ROS_DISTRO", raising=False)  # Humble has no discovery range
    assert len(fleet_processes(points(30), Path("f")).processes) == 31
    with pytest.raises(ftc_consensus.UserError, match="only 32 discover each other"):
        fleet_processes(points(31), Path("f"))


def test_one_real_robot_gets_a_controller_and_a_watchdog():
    fleet = fleet_processes(points(3), Path("f"), sim=False, robot="r1")
    assert {(p.executable, p.namespace) for p in fleet.processes} == {
        ("controller", "/r1"),
        ("watchdog", "/r1"),
    }
    assert "no max_speed" in fleet.notice
    assert (
        "warning"
        not in fleet_processes(
            ftc_consensus.load("hexagon_turtlebots"), Path("f"), sim=False
        ).notice
    )


@pytest.mark.parametrize("command", [["run"], ["start"], ["stop"], ["check", "--live"]])
def test_without_ros_a_command_says_what_to_install(command):
    hidden = "import sys; sys.modules['rclpy'] = None; "
    hidden += "from ftc_consensus.cli.main import main; sys.exit(main())"
    ended = subprocess.run(
        [sys.executable, "-c", hidden, *command, "example3"], capture_output=True, text=True
    )
    assert ended.returncode == 2 and "the `ros` extra" in ended.stderr


def test_help_imports_nothing_heavy():
    ended = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "ftc_consensus", "--help"],
        capture_output=True,
        text=True,
    )
    assert ended.returncode == 0 and "simulate" in ended.stdout
    assert not {"numpy", "scipy", "yaml", "matplotlib", "rclpy"} & set(ended.stderr.split())


@pytest.mark.parametrize(
    "flags",
    [
        "--interactive --no-sim",
        "--interactive --robot r1",
        "--interactive --until-settled",
        "--no-sim --until-settled",
    ],
)
def test_flags_that_do_not_go_together_are_refused(flags, capsys):
    assert main(["run", "hexagon_turtlebots", *flags.split()]) == 2
    assert "does not go with" in capsys.readouterr().err


def test_the_manual_lists_every_parameter_as_it_is_declared():
    page = (ROOT / "docs/reference/nodes.md").read_text(encoding="utf-8")
    for node, parameters in PARAMETERS.items():
        for name, (default, description) in parameters.items():
            shown = f'"{default}"' if isinstance(default, str) else str(default).lower()
            assert f"| `{node}` | `{name}` | `{shown}` | {description} |" in page


def test_fast_dds_is_kept_off_shared_memory_unless_the_user_has_set_it_up():
    assert transports({}) == {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    assert not transports({"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"})
    assert not transports({"FASTRTPS_DEFAULT_PROFILES_FILE": "lab.xml"})


def test_humble_with_cyclone_gets_room_for_as_many_processes_as_later_releases():
    lab = {"ROS_DISTRO": "humble", "RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}
    inside = isolated(lab | {"CYCLONEDDS_URI": "file:///peers.xml"})
    settings = ElementTree.fromstring(inside["CYCLONEDDS_URI"])
    assert settings.findtext("Domain/Discovery/MaxAutoParticipantIndex") == "32"
    exported = shlex.split(how_to_operate(lab, inside, "f.yaml").splitlines()[2])
    assert f"CYCLONEDDS_URI={inside['CYCLONEDDS_URI']}" in exported


def test_gazebo_is_kept_on_loopback_and_apart_from_any_other():
    lab = {"GZ_RELAY": "192.0.2.1", "GZ_IP": "192.0.2.2", "GZ_PARTITION": "lab"}
    inside = isolated_gazebo(lab)
    assert "GZ_RELAY" not in inside and inside["GZ_IP"] == "127.0.0.1"
    assert inside["GZ_PARTITION"] not in ("lab", isolated_gazebo(lab)["GZ_PARTITION"])
    assert inside["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"


def test_what_gazebo_lacks_is_named_with_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(UserError, match=r"`gz` command and the package ros_gz_bridge: .*ros-gz"):
        require_gazebo(has_bridge=False, gui=False)
