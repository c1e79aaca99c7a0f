"""A user's law: it runs as written, wherever ours do, and its faults are named."""

import json
import math
import re
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.linalg import expm

from ftc_consensus import (
    Law,
    LawError,
    ScenarioError,
    ScenarioWarning,
    compare,
    link_law,
    load,
    plan,
    read_run,
    save,
    simulate,
    sweep,
)
from ftc_consensus.consensus.law_interface import DEFINITIONS
from rigs import own_laws
from rigs.simulated import ENVIRONMENT, FTC, ROOT, changed, fleet, ftc, simulate_all

STARTS = [[0, 0], [3, 1], [-1, 4], [6, 3]]
PATH = np.array([[1, -1, 0, 0], [-1, 2, -1, 0], [0, -1, 2, -1], [0, 0, -1, 1]])


@pytest.fixture(autouse=True)
def forget_new_laws():
    before = dict(DEFINITIONS)
    yield
    DEFINITIONS.update(before)
    for name in [name for name, law in DEFINITIONS.items() if name not in before]:
        if not DEFINITIONS[name].__module__.startswith("ftc_consensus"):
            del DEFINITIONS[name]


def under(name, starts=STARTS, protocol=(), **sections):
    keys = fleet(starts, **{"simulation": {"duration": 12}} | sections)
    return keys | {"protocol": {"name": name, **dict(protocol)}}


def written(folder, keys):
    (folder / "fleet.yaml").write_text(json.dumps(keys))
    return folder / "fleet.yaml"


@pytest.mark.parametrize("coupling", ["euclidean", "per_axis"])
@pytest.mark.parametrize("feedback", ["anchored", "pose"])
def test_a_users_copy_of_a_law_gives_the_same_run(coupling, feedback):
    links = {"duration": 3, "loss": 0.3, "delay": 0.1}
    keys = fleet(STARTS, control={"max_delay": 0.1}, simulation=links)
    shared = {"coupling": coupling, "feedback": feedback}
    pairs = [
        ({"name": "average", "lambda": 2, "rho": 3}, "copy_of_average", {"lam": 2, "rho": 3}),
        ({"name": "linear", "gain": 0.7}, "straight", {"gain": 0.7}),
    ]
    for ours, name, parameters in pairs:
        theirs = {"name": name, "parameters": parameters}
        a, b = (simulate(keys | {"protocol": each | shared}) for each in (ours, theirs))
        np.testing.assert_allclose(b.trace.position, a.trace.position, atol=1e-9)
        assert b.result.expected == a.result.expected == [2, 2]
        assert b.result.capped == a.result.capped


def test_two_robots_under_tanh_follow_its_closed_form():
    # Δ' = −2k tanh Δ, so sinh Δ decays as e^(−2kt). `gain` and the parameter multiply.
    protocol = {"gain": 3, "parameters": {"gain": 0.5}}
    keys = under("tanh", [0, 4], protocol, control={"rate": 1000}, simulation={"duration": 3})
    run = simulate(keys)
    exact = np.arcsinh(math.sinh(4) * np.exp(-3 * run.trace.t))
    np.testing.assert_allclose(run.spread, exact, atol=0.01)


def test_a_law_on_the_summed_error_with_a_state_follows_the_matrix_exponential():
    keys = under("pi", control={"rate": 1000}, simulation={"duration": 2})
    with pytest.warns(ScenarioWarning, match="`pi` acts on the summed error.*not keep the mean"):
        run = simulate(keys)
    system = np.block([[-2 * PATH, np.eye(4)], [-PATH, np.zeros((4, 4))]])
    exact = expm(2 * system) @ np.vstack([STARTS, np.zeros((4, 2))])
    np.testing.assert_allclose(run.trace.position[-1], exact[:4], atol=0.01)
    np.testing.assert_allclose(run.trace.theta[-1], exact[4:], atol=0.01)
    assert run.result.expected is None


def test_the_cap_leaves_what_a_law_pulls_at_no_gap():
    """So an integral can follow a moving leader with no error."""
    each = {"leader": [True, None], "velocity": [0.5, None]}
    keys = under("pi", [0, -1], each=each, control={"rate": 100}, simulation={"duration": 20})
    trace = simulate(keys).trace
    assert trace.position[-1, :, 0] == pytest.approx([10, 10], abs=1e-4)


def test_a_law_that_is_not_odd_runs_as_written_and_promises_no_point():
    with pytest.warns(ScenarioWarning, match="`lopsided` pulls a link's two ends unequally"):
        result = simulate(under("lopsided", [0, 3], control={"rate": 200})).result
    assert result.expected is None and result.succeeded
    assert result.final == pytest.approx([2])  # the lower one moves twice as fast


def test_an_odd_law_keeps_the_mean_on_bad_links_and_real_bases():
    keys = changed("hexagon_turtlebots") | {"protocol": {"name": "tanh", "gain": 2}}
    result = simulate(keys).result
    assert result.succeeded and result.contacts == 0
    assert result.final == pytest.approx(load("hexagon_turtlebots").expected, abs=0.005)


def test_side_by_side_each_fleet_keeps_its_own_parameters_and_pace():
    protocols = [{"parameters": {"ki": 1}}, {"parameters": {"ki": 3}}, {"gain": 2}]
    fleets = [under("pi", protocol=each, simulation={"duration": 2}) for each in protocols]
    ends = [run.trace.position[-1].tolist() for run in simulate_all(fleets)]
    assert ends == [simulate(keys).trace.position[-1].tolist() for keys in fleets]
    assert ends[0] != ends[1] != ends[2] != ends[0]


def test_it_reaches_workers_that_are_not_forks():
    keys = under("tanh", protocol={"gain": 3})
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert sweep(keys, executor=pool) == sweep(keys)


def test_the_planner_chooses_its_gain_unless_the_file_has_tuned_it():
    keys = under("tanh", goal={"deadline": 6})
    assert not simulate(keys).result.succeeded
    found = plan(keys)
    assert found.feasible and found.gains_chosen and found.proved_bound is None
    assert simulate(found.scenario).result.on_time
    slow = plan(changed(keys, protocol={"parameters": {"gain": 0.5}}))
    assert not slow.feasible and slow.limited_by == "gains" and slow.gains == {"gain": 1}


def test_it_is_tuned_as_a_rival_and_a_diverging_trial_does_not_end_the_comparison():
    keys = under("linear", [0, 2], {"gain": 2}, simulation={"duration": 3})
    rows = {row.protocol: row for row in compare(keys, ["straight", "pi"]).protocols}
    assert rows["straight"].gains["gain"] == pytest.approx(2, rel=0.02)
    assert rows["pi"].budget_used == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(("how", "words"), [("raise", "ValueError: too near"), ("return", "NaN")])
def test_a_failure_in_a_run_is_named_by_every_call(how, words):
    protocol = {"parameters": {"how": how}}
    keys = under("fails_when_near", [0, 3], protocol, goal={"deadline": 10})
    for call in (simulate, sweep, plan, compare):
        with pytest.raises(LawError, match=f"the law `fails_when_near` .*{words}"):
            call(keys)


def test_the_command_keeps_the_run_up_to_the_failure(tmp_path):
    file = written(tmp_path, under("fails_when_near", [0, 3]))
    done = ftc("simulate", file, "--law", own_laws.FILE, "--out", tmp_path / "run")
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert re.search(r"raised ValueError: too near \(own_laws.py:\d+\)", done.stderr)
    run = read_run(tmp_path / "run")
    assert "too near" in run.result.interrupted and run.spread[-1] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda gap: 1 / 0, "raised ZeroDivisionError"),
        (lambda gap: sys.exit(3), "raised SystemExit: 3"),
        (lambda gap: None, "returned None"),
        (lambda gap: gap * np.nan, r"returned \[NaN, NaN\]"),
        (lambda gap: gap * np.inf, "returned .*inf"),
        (lambda gap: gap * 1j, "complex128"),
        (lambda gap: gap.sum(axis=1), "shape"),
        (lambda gap: gap / np.linalg.norm(gap), "lets one row .* change the answer for another"),
    ],
)
def test_a_law_that_cannot_work_is_refused_as_the_scenario_is_loaded(function, cause):
    function.__name__ = "broken"
    link_law(function)
    with pytest.raises(ScenarioError, match=f"protocol.name: the law `broken` .*{cause}"):
        load(under("broken"))


def test_a_law_may_change_its_argument_and_divide_zero_by_zero():
    @link_law
    def root(gap):
        gap *= np.abs(gap) ** -0.5
        return gap

    theirs = simulate(under("root", [[0, 0], [3, 0]]))
    ours = simulate(under("finite_time", [[0, 0], [3, 0]]))
    np.testing.assert_allclose(theirs.trace.position, ours.trace.position, atol=1e-9)


def test_parameters_keep_their_types_through_a_file(tmp_path):
    seen = []

    @link_law
    def typed(gap, count=1, matrix=None, on=False, word="", **more):
        seen.append((count, matrix.tolist(), on, word, more))
        return gap @ matrix

    given = {"count": 3, "matrix": np.eye(2), "on": True, "word": "no: $(x)", "a b": 2}
    save(load(under("typed", protocol={"parameters": given})), tmp_path / "saved.yaml")
    load(tmp_path / "saved.yaml")
    assert seen[0] == seen[-1] == (3, [[1, 0], [0, 1]], True, "no: $(x)", {"a b": 2})
    assert type(seen[-1][0]) is int


@pytest.mark.parametrize(
    ("protocol", "cause"),
    [
        ({"name": "tanh", "parameters": {"gian": 1}}, "parameters.gian: .* did you mean `gain`"),
        ({"name": "copy_of_average"}, "needs `lam` and `rho`"),
        ({"name": "tanh", "parameters": {"gain": math.nan}}, "finite number"),
        ({"name": "tanh", "parameters": {"gain": {"a": 1}}}, "parameters.gain: must be"),
        ({"name": "tanh", "parameters": {"gain": [[1], [1, 2]]}}, "equally long"),
        ({"name": "tanhh"}, "did you mean `tanh`"),
        ({"name": "os.system"}, "no law is named"),
    ],
)
def test_a_wrong_name_or_parameter_is_refused(protocol, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(fleet(STARTS) | {"protocol": protocol})


def test_a_definition_that_would_mislead_is_refused():
    with pytest.raises(LawError, match="package's own"):

        @link_law
        def average(gap):
            return gap

    with pytest.raises(LawError, match="both"):

        class Both(Law):
            link = robot = own_laws.PI.robot


def test_the_fingerprint_follows_the_code_its_constants_and_the_parameters(tmp_path):
    from ftc_consensus.scenario.build.law_sources import load_laws

    def fingerprint(constant=1, body="K * gain * gap", **parameters):
        file = tmp_path / "law.py"
        file.write_text(
            f"from ftc_consensus import link_law\nK = {constant}\n"
            f"@link_law\ndef mine(gap, gain=1.0):\n    return {body}\n"
        )
        assert load_laws([file]) == ["mine"]
        return load(under("mine", protocol={"parameters": parameters})).fingerprint()

    assert fingerprint() == fingerprint(body="K*gain*gap  # the same")
    others = [fingerprint(2), fingerprint(gain=2), fingerprint(body="gap.clip(-1e9, 1e9)")]
    assert len({fingerprint(), *others}) == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [(None, "no such file"), ("def f(:", "SyntaxError"), ("x = 1", "defines no law")],
)
def test_a_wrong_file_of_laws_is_refused(tmp_path, text, cause):
    if text:
        (tmp_path / "law.py").write_text(text)
    done = ftc("check", "example3", "--law", tmp_path / "law.py")
    assert done.returncode == 2 and cause in done.stderr and "Traceback" not in done.stderr


def test_an_installed_law_is_found_and_no_file_or_folder_loads_any_other_code(tmp_path):
    marker = tmp_path / "loaded"
    (tmp_path / "packaged.py").write_text(
        f"open({str(marker)!r}, 'w').close()\nfrom ftc_consensus import link_law\n"
        "@link_law\ndef packaged(gap):\n    return 3 * gap\n"
    )
    file = written(tmp_path, under("packaged"))

    def run(*arguments):
        paths = ENVIRONMENT | {"PYTHONPATH": f"{tmp_path}:{ENVIRONMENT['PYTHONPATH']}"}
        command = [*FTC, *map(str, arguments)]
        return subprocess.run(command, env=paths, cwd=tmp_path, capture_output=True).returncode

    assert run("simulate", file) == 2 and not marker.exists()
    (info := tmp_path / "packaged-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: packaged\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ftc_consensus.laws]\npackaged = packaged:packaged\n")
    assert run("simulate", file, "--out", "run") == 0
    marker.unlink()
    assert run("report", "run") == 0 and not marker.exists()
    opened = read_run(tmp_path / "run")
    assert opened.result.expected == [2, 2] and "packaged" not in DEFINITIONS
    with pytest.raises(ScenarioError, match="`packaged` was not loaded"):
        simulate(opened.scenario)


def test_the_tutorial_works(tmp_path):
    page = (ROOT / "docs/guides/your-own-law.md").read_text(encoding="utf-8")
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    function, a_class, script = (text for kind, text in blocks if kind == "python")
    (tmp_path / "my_laws.py").write_text(f"{function}\n\n{a_class}")
    assert (ROOT / "examples" / "my_laws.py").read_text().endswith(f"{function}\n\n{a_class}")
    shutil.copy(ROOT / "examples" / "saturated.yaml", tmp_path)
    assert dict(blocks)["yaml"] in (tmp_path / "saturated.yaml").read_text()
    lines = [line for kind, text in blocks if kind == "sh" for line in text.splitlines()]
    commands = [line.partition("#")[0].split()[1:] for line in lines if line.startswith("ftc")]
    for command in (command for command in commands if command[0] not in ("run", "compare")):
        assert ftc(*command, cwd=tmp_path).returncode == 0, command
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=ENVIRONMENT, capture_output=True
    )
    assert done.stdout == b"True\n"


@pytest.mark.parametrize(
    "gain_of", [lambda own: np.maximum(own, 5), lambda own: np.minimum(own, 0)]
)
def test_a_law_that_is_lopsided_only_at_some_states_is_not_taken_to_keep_the_mean(gain_of):
    class Uneven(own_laws.CopyOfAverage):
        def link(self, gap, own, other):
            return (1 + gain_of(own)) * gap

    assert load(under("uneven", protocol={"parameters": {"lam": 1, "rho": 1}})).expected is None


def test_a_sweep_may_cross_the_edge_of_stability():
    fleets = [under("straight", protocol={"parameters": {"gain": k}}) for k in (2, -10)]
    stable, unstable = sweep([changed(keys, simulation={"duration": 60}) for keys in fleets])
    assert stable.succeeded and not unstable.succeeded
    assert "the law `straight` diverges" in unstable.interrupted


def test_whole_robots_blame_the_law_and_not_the_hold_that_follows():
    keys = under("fails_when_near", [0, 3], defaults={"max_speed": 1, "max_acceleration": 1})
    result = simulate(changed(keys, simulation={"faults": []})).result
    assert "the law `fails_when_near` raised ValueError" in result.failure


def test_what_a_law_prints_goes_to_the_log_and_two_files_may_not_share_a_name(tmp_path):
    text = "import ftc_consensus as f\n@f.link_law\ndef loud(gap):\n  print('hi')\n  return gap"
    for name in ("a.py", "b.py"):
        (tmp_path / name).write_text(text)
    file = written(tmp_path, under("loud"))
    done = ftc("simulate", file, "--law", "a.py", "--json", cwd=tmp_path)
    assert json.loads(done.stdout)["settled"] and "hi" in done.stderr
    done = ftc("check", file, "--law", "a.py", "--law", "b.py", cwd=tmp_path)
    assert done.returncode == 2 and "both a.py and b.py define a law named `loud`" in done.stderr
