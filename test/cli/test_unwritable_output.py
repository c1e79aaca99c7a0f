"""Output that cannot be written is refused by name, before the work."""

import json
import subprocess
from pathlib import Path

import pytest

from ftc_consensus.cli.main import main
from rigs.simulated import ENVIRONMENT, FTC, ROOT, fleet

FOLDER = str(ROOT / "test" / "data" / "run_format1")
needs_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
# Each command's words up to the place, and the function that does its work.
COMMANDS = {
    "simulate": (["example3", "--out"], "sim.drills.rehearsal.play"),
    "report": ([FOLDER, "--out"], "records.source.read_source"),
    "figures": (["--out"], "report.paper.drawn"),
    "compare": (["example3", "--out"], "planning.comparison.compare"),
    "plan": (["hexagon_deadline", "--write"], "planning.planner.plan"),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    "place",
    ["file/new", "link/new", "x" * 300, "/proc/new"],
    ids=["under a file", "under a broken link", "name too long", "not writable"],
)
def test_a_place_that_cannot_be_made_is_named_before_the_work(
    tmp_path, monkeypatch, capsys, command, place
):
    words, work = COMMANDS[command]
    monkeypatch.setattr(f"ftc_consensus.{work}", lambda *_, **__: pytest.fail("the work began"))
    (tmp_path / "file").touch()
    (tmp_path / "link").symlink_to("nowhere")
    assert main([command, *words, str(tmp_path / place), "--json"]) == 2
    error = json.loads(capsys.readouterr().out)["error"]
    assert error.startswith(str(tmp_path / place)) and "cannot be written" in error
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "link"]


@needs_full
@pytest.mark.parametrize(
    "words", [["simulate", "example3", "--json", "--out", "run"], ["--version"]], ids=" ".join
)
def test_an_answer_to_a_full_disk_is_one_message_before_the_work(tmp_path, words):
    with open("/dev/full", "w") as full:
        process = subprocess.run(
            [*FTC, *words], cwd=tmp_path, env=ENVIRONMENT, stdout=full, stderr=subprocess.PIPE
        )
    message = b"ftc: standard output (/dev/full) cannot be written: No space left on device\n"
    assert (process.returncode, process.stderr) == (2, message)
    assert not list(tmp_path.iterdir())


@needs_full
def test_a_log_on_a_full_disk_does_not_end_the_run(tmp_path):
    late = fleet(
        [0, 2], defaults={"max_speed": 0.5}, goal={"deadline": 1}, simulation={"duration": 4}
    )
    (tmp_path / "late.yaml").write_text(json.dumps(late))
    command = [*FTC, "simulate", tmp_path / "late.yaml", "--json"]
    with open("/dev/full", "w") as full:
        process = subprocess.run(command, env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=full)
    assert (process.returncode, json.loads(process.stdout)["duration"]) == (1, 4)
