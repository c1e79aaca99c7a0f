"""`ftc report` on `--out` folders: what it writes, and what it leaves alone."""

import base64
import json
import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from ftc_consensus import Run, load, read_run
from ftc_consensus.cli.main import main
from ftc_consensus.records.folder.run_folder import Event
from ftc_consensus.records.folder.trace import Trace
from ftc_consensus.report import faults, output
from ftc_consensus.report.page import page

PAIR = {
    "version": 1,
    "protocol": {"name": "average", "lambda": 2, "rho": 2},
    "control": {"rate": 100},
    "goal": {"tolerance": 0.01},
    "graph": {"shape": "path"},
    "robots": {"a": {"start": [0, 0]}, "b": {"start": [2, 1]}},
    "simulation": {"duration": 2},
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    (home / "pair.yaml").write_text(json.dumps(PAIR))
    assert main(["simulate", str(home / "pair.yaml"), "--out", str(home / "run")]) == 0
    return home / "run"


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "run")


def test_the_page_gives_the_runs_verdict(folder, capsys):
    assert main(["report", str(folder), "--json"]) == 0
    time = json.loads((folder / "result.json").read_text())["settling_time"]
    path = folder / "report.html"
    answer = {"file": str(path), "settled": True, "settling_time": time}
    assert json.loads(capsys.readouterr().out) == answer
    text = path.read_text(encoding="utf-8")
    assert "<h1>pair</h1>" in text and f"Settled in {time:.4g} s" in text and "No faults" in text


def test_a_killed_run_is_reported_as_far_as_it_got(folder, tmp_path):
    (folder / "result.json").unlink()
    lines = (folder / "trace.csv").read_text().splitlines(keepends=True)
    (folder / "trace.csv").write_text("".join(lines[:24]) + lines[24][:9])
    assert main(["report", str(folder), "--out", str(tmp_path / "new" / "pages")]) == 0
    text = (tmp_path / "new" / "pages" / "report.html").read_text(encoding="utf-8")
    assert 'class="bad">\n<h2>Cut short</h2>\n<p id="verdict">Did not settle in 0.1 s (cut' in text


def test_a_changed_trace_is_told_of_on_the_page_and_in_the_log(folder, capsys):
    lines = (folder / "trace.csv").read_text().splitlines(keepends=True)
    last_sample = [f"0.11,{name}{',NaN' * 11}\n" for name in "ab"]
    (folder / "trace.csv").write_text("".join(lines[:23] + last_sample))
    assert main(["report", str(folder)]) == 0
    note = (
        "trace.csv was changed after the run: 22 of its values are NaN or missing; "
        "it ends at 0.11 s, and the run at 2 s"
    )
    assert f"warning: {note}" in capsys.readouterr().err
    assert f'<ul id="notes"><li>{note}' in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("kind", "magic"),
    [("html", b"<!DOCTYPE"), ("pdf", b"%PDF-"), ("svg", b"<?xml"), ("PNG", b"\x89PNG")],
)
def test_an_earlier_report_is_replaced_unless_it_was_edited(folder, kind, magic, capsys):
    path = folder / f"mine.{kind}"
    command = ["report", str(folder), "--out", str(path)]
    assert main(command) == 0
    written = path.read_bytes()
    assert written.startswith(magic)
    output.write(path, written)

    path.write_bytes(edited := written + b"\n")
    assert main(command) == 2
    assert path.read_bytes() == edited and "changed since" in capsys.readouterr().err


@pytest.mark.parametrize("out", ["plot.png", "trace.csv", "link.html", "trace.csv/page.html"])
def test_other_files_are_left_alone(folder, out):
    (folder / "link.html").symlink_to(folder / "nowhere")
    before = {path: path.exists() and path.read_bytes() for path in folder.iterdir()}
    assert main(["report", str(folder), "--out", str(folder / out)]) == 2
    assert {path: path.exists() and path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere"], "no such folder or file"),
        (["."], "neither an --out folder"),
        (["run/trace.csv"], "did you mean run?"),
        (["run", "--scenario", "example3"], "--scenario is for bags"),
        (["lone.mcap"], "a bag needs its scenario"),
        (["lone.mcap", "--scenario", "example3"], "pip install rosbags"),
    ],
)
def test_a_wrong_source_is_refused_with_its_cause(folder, arguments, cause, monkeypatch, capsys):
    monkeypatch.chdir(folder.parent)
    monkeypatch.setitem(sys.modules, "rosbags.typesys", None)
    if "lone.mcap" in arguments:
        (folder.parent / "lone.mcap").touch()
    assert main(["report", *arguments]) == 2
    assert cause in capsys.readouterr().err


def test_a_fault_lasts_until_that_robots_next_change_of_level(folder):
    (folder / "events.csv").write_text(
        "t,robot,level,message\n"
        "-2,b,error,before the start\n-1,b,ok,\n-0.5,a,warning,still there at the start\n"
        "0.2,a,error,worse\n0.3,a,error,another cause\n0.4,b,ok,\n0.5,a,ok,\n1.5,,warning,late\n"
    )
    with pytest.warns(UserWarning, match="events.csv was changed"):
        run = read_run(folder)
    assert faults.spells(run) == [
        ("a", "warning", 0, 0.2),
        ("a", "error", 0.2, 0.5),
        ("", "warning", 1.5, 2),
    ]


@pytest.mark.parametrize("size", [2, 500])
def test_a_million_noisy_rows_make_a_small_page(original, size):
    random, samples = np.random.default_rng(0), 1_000_000 // size
    scenario = load(PAIR | {"robots": {f"r{i}": {"start": [i, 0]} for i in range(size)}})
    t = np.linspace(0, 100, samples)
    position, command, target = random.normal(size=(3, samples, size, 2))
    trace = Trace(t, position, position[:, :, 0], command, position[:, :, 1], target)
    events = [Event(k / 500, "r1", ("error", "ok")[k % 2], "flapping") for k in range(50_000)]
    result = replace(read_run(original).result, duration=100, settled=False, settling_time=None)
    html = page(Run(scenario, result, trace, tuple(events)))
    assert html.count(b'<tr class="error">') == 25_000 and b"of 25,000 routine events" in html
    assert len(html) < 3e6 + 130 * 25_000


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_robot_that_stands_still_or_has_no_pose_leaves_the_other_in_the_replay(original):
    run = read_run(original)
    run.trace.position[:, 0] = 0
    run.trace.position[50:60, 0] = run.trace.command[:, 0] = np.nan
    data = json.loads(re.search(rb'application/json">(.*?)</script>', page(run))[1])
    steps = np.frombuffer(base64.b64decode(data["position"]), "<u2").reshape(-1, 2, 2)
    metres = data["low"] + np.subtract(data["high"], data["low"]) * steps / 0xFFFE
    metres[steps == 0xFFFF] = np.nan
    np.testing.assert_allclose(metres, run.trace.position, atol=1e-4)
