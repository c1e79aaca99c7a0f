"""`ftc watch` and `ftc run --watch`, when the page cannot be served."""

import os

import pytest

from ftc_consensus.cli.main import main
from ftc_consensus.report.live import address
from ftc_consensus.ros.environment import LOCAL_LIMIT
from ftc_consensus.ros.running.processes import Fleet, Process
from ftc_consensus.ros.running.watch_process import LivePage


@pytest.mark.parametrize("port", ["-1", "65536", "http", "80.5", ""])
def test_a_bad_port_is_refused(port, capsys):
    with pytest.raises(SystemExit) as ended:
        main(["watch", "example3", "--port", port])
    assert ended.value.code == 2 and "from 0 to 65535" in capsys.readouterr().err


def test_a_port_in_use_is_an_error_only_if_it_was_asked_for(monkeypatch, capsys):
    with address.Address(port=0).listener as taken:
        port = taken.getsockname()[1]
        assert main(["watch", "example3", "--port", str(port)]) == 2
        assert f"port {port} is in use" in capsys.readouterr().err
        monkeypatch.setattr(address, "USUAL_PORT", port)
        with address.Address().listener as other:
            assert other.getsockname()[1] != port


@pytest.mark.parametrize("host", ["192.0.2.1", "", "a" * 70])
def test_a_host_that_is_not_this_computer_is_refused(host, capsys):
    assert main(["watch", "example3", "--host", host]) == 2
    assert "is not an address of this computer" in capsys.readouterr().err


def test_it_says_that_it_needs_ros(monkeypatch, capsys):
    monkeypatch.setattr("ftc_consensus.ros.environment.find_spec", lambda name: None)
    assert main(["watch", "example3", "--port", "0"]) == 2
    assert "needs ROS 2" in capsys.readouterr().err


@pytest.mark.parametrize(("processes", "cause"), [(1, "gone.yaml"), (LOCAL_LIMIT - 1, "discover")])
def test_a_run_goes_on_without_its_page_and_says_why(processes, cause, tmp_path):
    environment = dict(os.environ, ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    fleet, said = Fleet([Process("controller", "a", {})] * processes, environment, ""), []
    page = LivePage(fleet, tmp_path / "gone.yaml", [], False, True, said.append)
    page.open()
    page.tell({"headline": "Finished"})
    page.close()
    [warning] = said
    assert "goes on without its live page" in warning and cause in warning
