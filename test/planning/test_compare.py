"""`ftc compare`: its tuning, its figures and its files."""

import json
import math
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from ftc_consensus import ScenarioError, load, simulate
from ftc_consensus.cli.main import main
from ftc_consensus.loading.files import save
from ftc_consensus.planning.comparison import compare, ideal_twin
from ftc_consensus.report import comparison as output
from rigs.simulated import BASELINES, ROOT, changed, contents, fleet, ftc

PAIR = fleet(
    [0, 2],
    protocol={"name": "linear", "gain": 2},
    control={"rate": 100},
    goal={"tolerance": 0.01},
    simulation={"duration": 2},
)
ROBOTS = fleet(
    [[-1, 0], [1, 0.5], [0, -1]],
    {"weight": [1, 2, 3]},
    protocol={"name": "weighted", "lambda": 0.5, "rho": 0.3},
    control={"rate": 10},
    formation={"shape": "circle", "spacing": 0.6},
    defaults={"profile": "turtlebot3_burger"},
    simulation={"duration": 12, "loss": 0.1, "noise": 0.002},
)


@pytest.fixture(scope="module")
def pair():
    return compare(load(PAIR))


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """What `ftc compare --json` prints for robots with limits, and its --out folder."""
    folder = tmp_path_factory.mktemp("compare")
    save(load(ROBOTS), folder / "robots.yaml")
    process = ftc("compare", "robots.yaml", "--out", "new/out", "--json", cwd=folder)
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout), folder / "new" / "out"


def entry(comparison, name):
    return next(entry for entry in comparison.protocols if entry.protocol == name)


def test_every_law_spends_the_effort_of_the_files_own(pair):
    own, *rivals, exact = pair.protocols
    assert (exact.protocol, exact.gains) == ("exact", {})
    assert exact.settling_by_width == [0.02] * len(pair.widths)  # one tick to hear, one to move
    assert (own.protocol, own.gains) == ("linear", {"gain": 2})
    assert {rival.protocol for rival in rivals} == {"average", "consensus", *BASELINES[1:]}
    for rival in rivals:
        assert rival.effort == pytest.approx(own.effort, rel=0.03)
        assert rival.budget_used == pytest.approx(rival.effort / own.effort)


def test_the_tuned_gain_and_time_match_the_closed_form(pair):
    # Two robots Δ apart spend k Δ^(1+α) / (1+α), with α = 1 for `linear`: 4 here.
    gain, finite = 4 * 1.5 / 2**1.5, entry(pair, "finite_time")
    assert finite.gains == {"gain": pytest.approx(gain, rel=0.03), "exponent": 0.5}
    assert finite.settling_time == pytest.approx((2**0.5 - 0.01**0.5) / gain, rel=0.05)


def test_settling_time_grows_with_width_as_each_law_says(pair):
    assert pair.widths == [1, 10, 100, 1000, 10**4, 10**5, 10**6]
    linear = [math.log(2 * width / 0.01) / 4 for width in pair.widths]
    assert entry(pair, "linear").settling_by_width == pytest.approx(linear, rel=0.06)
    finite = entry(pair, "finite_time")
    root = [(math.sqrt(2 * width) - 0.1) / finite.gains["gain"] for width in pair.widths[:3]]
    assert finite.settling_by_width[:3] == pytest.approx(root, rel=0.05)
    assert finite.settling_by_width[3:] == [None] * 4  # past the horizon
    # The cap halves the gap on each tick, so a tenfold width costs log₂ 10 ticks.
    times = entry(pair, "average").settling_by_width
    assert (times[6] - times[0]) / 6 == pytest.approx(math.log2(10) / 100, rel=0.15)


def test_frozen_gains_spend_unequally_from_wider_starts(pair):
    # Two robots spend k Δ² / 2 under `linear`, and k Δ^1.5 / 1.5 under `finite_time`.
    own, finite = pair.protocols[0], entry(pair, "finite_time")
    assert own.effort_by_width == pytest.approx([4 * width**2 for width in pair.widths], rel=0.03)
    gain = finite.gains["gain"]
    assert finite.effort_by_width[:3] == pytest.approx(
        [gain * (2 * width) ** 1.5 / 1.5 for width in pair.widths[:3]], rel=0.04
    )


def test_retuned_gains_spend_alike_at_each_width(pair):
    own, finite = pair.protocols[0], entry(pair, "finite_time")
    for rival in pair.protocols[:-1]:
        assert rival.retuned_effort_by_width == pytest.approx(own.effort_by_width, rel=0.03)
    gains = [each["gain"] for each in finite.retuned_gains_by_width]
    assert gains == pytest.approx([6 * width**0.5 / 2**1.5 for width in pair.widths], rel=0.03)
    time = (20**0.5 - 0.01**0.5) / gains[1]
    assert finite.retuned_settling_by_width[1] == pytest.approx(time, rel=0.05)


def test_no_rival_gets_gains_that_break_its_theorem_and_the_files_own_are_warned_of():
    keys = changed(PAIR, protocol={"name": "average", "lambda": 2, "rho": 0.2})
    found = compare(load(keys))
    gains = entry(found, "consensus").gains
    assert gains["rho"] > gains["lambda"] ** 2 / 16  # Theorem 3's, which the file's ratio breaks
    assert [text.partition(":")[0] for text in found.warnings] == ["`average`"]


def test_laws_that_are_held_by_the_cap_tie():
    capped = compare(load(changed(PAIR, protocol={"gain": 1e4}, simulation={"duration": 0.5})))
    times = [row.settling_time for row in capped.protocols[:-1] if row.protocol != "consensus"]
    assert max(times) - min(times) < 0.021
    assert all(0.9 < row.budget_used < 1.05 for row in capped.protocols[:-1])


def test_a_row_is_what_simulate_gives_with_the_printed_gains(printed):
    rows = printed[0]["protocols"]
    assert [row["protocol"] for row in rows] == [
        "weighted",
        "average",
        "consensus",
        *BASELINES,
        "exact",
    ]
    for row in rows:
        # The file's places stay, though another law would have assigned them otherwise.
        keys = changed(ROBOTS, protocol={"name": row["protocol"], **row["gains"]})
        scenario = load(keys).revised(robots={"offset": load(ROBOTS).robots.offset})
        result = simulate(scenario).result
        for key in ("settling_time", "effort", "peak_speed", "chatter", "contacts"):
            assert row[key] == pytest.approx(getattr(result, key)), key
        error = result.expected and pytest.approx(math.dist(result.final, result.expected))
        assert row["meeting_error"] == error


def test_wide_starts_leave_the_speed_limit_out(printed):
    data = printed[0]
    assert data["protocols"][0]["settling_by_width"][-1] < data["horizon"] == 48


def test_the_ideal_twin_keeps_the_references_of_the_fleet():
    scenario = load(changed(ROBOTS, defaults={"disturbance": {"amplitude": [0.01, 0]}}))
    own = scenario.robots.start - scenario.robots.offset
    references = simulate(scenario).trace.target - scenario.robots.offset
    twin = simulate(ideal_twin(scenario)).trace.position
    np.testing.assert_allclose(twin + own.mean(axis=0), references, atol=1e-9)


def test_actual_robots_change_the_first_table_and_not_the_tuning(pair):
    slipping = compare(load(changed(PAIR, defaults={"actual": {"slip": 0.5, "lag": 0.05}})))
    for row, exact in zip(slipping.protocols, pair.protocols, strict=True):
        assert (row.gains, row.budget_used) == (exact.gains, exact.budget_used)
        assert row.settling_by_width == exact.settling_by_width
        assert row.effort > 1.2 * exact.effort


def test_faults_are_not_played_and_a_warning_says_so(pair, tmp_path, capsys):
    faults = [{"kind": "motors_stopped", "robot": load(PAIR).robots.names[0]}]
    save(load(changed(PAIR, simulation={"faults": faults})), tmp_path / "pair.yaml")
    assert main(["compare", str(tmp_path / "pair.yaml"), "--json"]) == 0
    said = capsys.readouterr()
    assert "warning: simulation.faults" in said.err
    assert json.loads(said.out)["protocols"] == pair.to_dict()["protocols"]


def test_the_text_has_the_five_figures_and_marks_what_did_not_settle(pair):
    lines = output.text(pair).splitlines()
    assert re.findall("[a-z]{4,}", lines[1])[1:] == [
        "settling",
        "effort",
        "peak",
        "chatter",
        "error",
        "capped",
    ]
    own = pair.protocols[0]
    figures = [own.settling_time, own.effort, own.peak_speed, own.chatter, 0]
    assert [float(cell) for cell in lines[2].split()[1:6]] == pytest.approx(figures, rel=1e-3)
    frozen = output.text(pair).split("\n\n")[2].splitlines()[-3].split()
    assert (frozen[0], frozen[-1]) == ("finite_time", ">8")


def test_the_text_says_why_a_settled_run_is_no_success():
    # `linear` settles in about ln(2 / 0.01) / 4 s, less than four steps before this run ends.
    brief = compare(load(changed(PAIR, control={"rate": 20}, simulation={"duration": 1.2})))
    assert brief.protocols[0].settling_time and not brief.succeeded
    assert re.search("No success under linear. Settled in .* too briefly", output.text(brief))


def test_the_plot_takes_any_name_and_runs_that_never_settled(pair):
    never = [replace(row, settling_by_width=[0, *[None] * 6]) for row in pair.protocols]
    image = output.plot(replace(pair, scenario=r"$\oops$", protocols=never))
    assert image.startswith(b"\x89PNG")


def test_the_manual_names_every_key(printed):
    data, manual = printed[0], (ROOT / "docs/reference/results.md").read_text(encoding="utf-8")
    assert {*data, *data["protocols"][0]} <= set(re.findall("`([a-z_]+)`", manual))


def test_an_unsettled_fleet_exits_with_1_and_its_plot_replaces_an_earlier_one(
    printed, tmp_path, capsys
):
    out = shutil.copytree(printed[1], tmp_path / "out")
    before = imread(out / "comparison.png")
    save(load(changed(PAIR, simulation={"duration": 0.2})), tmp_path / "pair.yaml")
    assert main(["compare", str(tmp_path / "pair.yaml"), "--out", str(out)]) == 1
    assert ">0.2" in capsys.readouterr().out
    assert not np.array_equal(imread(out / "comparison.png"), before)


@pytest.mark.parametrize("kind", ["foreign", "edited", "link"])
def test_out_never_replaces_the_users_file(printed, tmp_path, kind, capsys):
    path, earlier = tmp_path / "comparison.png", (printed[1] / "comparison.png").read_bytes()
    if kind == "link":
        path.symlink_to(tmp_path / "elsewhere")
    else:
        path.write_bytes(earlier * (kind == "edited") + b"mine")
    before = contents(tmp_path)
    status = main(["compare", "rendezvous_lossy", "--out", str(tmp_path)])
    said = capsys.readouterr()
    assert (status, said.out) == (2, "")
    assert "choose another --out" in said.err
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["file/plots", "n" * 300], ids=["in a file", "too long"])
def test_a_plot_that_cannot_be_written_is_refused_before_any_run(
    name, tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr(
        "ftc_consensus.planning.comparison.run_all", lambda *_, **__: pytest.fail("a run was made")
    )
    (tmp_path / "file").touch()
    assert main(["compare", "rendezvous_lossy", "--out", str(tmp_path / name)]) == 2
    assert f"{tmp_path / name / 'comparison.png'} cannot be written" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (fleet([1, 1], simulation={"duration": 1}), "nothing to compare"),
        (changed(PAIR, simulation={"loss": 1}), "nothing to compare"),
        (changed(PAIR, simulation={"duration": 1e5}), "the limit for a comparison"),
    ],
    ids=["equal starts", "no links", "too long"],
)
def test_what_cannot_be_compared_is_refused(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        compare(load(keys))
