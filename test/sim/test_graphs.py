"""Directed and switching graphs, and leaders, against closed forms."""

import math

import numpy as np
import pytest
from scipy.linalg import expm, null_space

from ftc_consensus import ScenarioWarning, load, plan, read_run, save, simulate
from ftc_consensus.cli.main import main
from ftc_consensus.mission.leader_hull import LeaderHull
from ftc_consensus.records.summary import verdict
from ftc_consensus.scenario.bounds import proved_bound, published_bound
from rigs.simulated import BASELINES, PAPERS_LAWS, ROOT, changed, fleet, simulate_all

LINEAR = {"name": "linear"}


def laplacian(adjacency):
    return np.diag(np.sum(adjacency, axis=1)) - adjacency


def rooted(rng, size, roots):
    """The first `roots` robots hear each other round a ring, and each other one an earlier one."""
    heard = rng.random((size, size)) < 0.25
    heard[:roots, roots:] = False
    for robot in range(size):
        heard[robot, (robot - 1) % roots if robot < roots else rng.integers(robot)] = True
    return heard * ~np.eye(size, dtype=bool) * rng.uniform(0.5, 2, (size, size))


def directed(starts, adjacency, each=None, **sections):
    graph = {"directed": True, "adjacency": adjacency}
    return fleet(starts, each, graph=graph, **{"protocol": LINEAR} | sections)


@pytest.mark.parametrize("feedback", ["anchored", "pose"])
def test_a_directed_graph_follows_the_matrix_exponential_to_the_left_eigenvectors_mean(feedback):
    rng = np.random.default_rng(1)
    cases = [(rng.uniform(-5, 5, (6, 2)), rooted(rng, 6, roots)) for roots in (1, 2, 4, 6)]
    settings = {"control": {"rate": 250}, "simulation": {"duration": 40}}
    protocol = LINEAR | {"feedback": feedback}
    runs = simulate_all(directed(*case, protocol=protocol, **settings) for case in cases)
    for (start, adjacency), run in zip(cases, runs, strict=True):
        exact = expm(-laplacian(adjacency)) @ start
        np.testing.assert_allclose(run.trace.position[250], exact, atol=0.02)
        left = null_space(laplacian(adjacency).T)[:, 0]
        assert run.result.expected == pytest.approx(left @ start / left.sum())
        assert run.result.final == pytest.approx(run.result.expected, abs=1e-3)
        assert run.result.succeeded and run.result.arrived


def test_an_edge_from_a_to_b_means_that_b_hears_a():
    keys = fleet([1, 5], graph={"directed": True, "edges": [["r0", "r1"]]}, protocol=LINEAR)
    assert simulate(keys).result.final == pytest.approx([1])


@pytest.mark.parametrize(
    "change",
    [
        {"control": {"max_delay": 0.3}, "simulation": {"delay": 0.3}},
        {"simulation": {"loss": 0.5}},
        {"protocol": {"gain": 50}},
        {"protocol": {"name": "finite_time"}},
        {"protocol": {"name": "average"}},
    ],
    ids=["delay", "loss", "cap", "finite_time", "average"],
)
def test_no_point_is_promised_where_the_left_eigenvectors_does_not_hold(change):
    keys = directed([0, 10, 4], np.array([[0, 3, 0], [0, 0, 1], [0.3, 0, 0]]))
    point, result = load(keys).expected, simulate(changed(keys, **change)).result
    assert result.expected is None and result.succeeded
    assert abs(result.final[0] - point[0]) > 1e-3


@pytest.mark.parametrize("name", PAPERS_LAWS + BASELINES)
@pytest.mark.parametrize("led", [True, False], ids=["leader", "root"])
def test_every_law_comes_to_a_lone_root_or_leader_on_bad_links(name, led):
    keys = fleet(
        [[1, 2], [4, -3], [-5, 0], [2, 6]],
        {"leader": [led, None, None, None], "weight": [1, 2, 3, 4]},
        graph={"shape": "path", "directed": not led},
        defaults={"anchor": "start"},
        protocol={"name": name, "gain": 3},
        control={"max_delay": 0.1},
        simulation={"delay": 0.1, "loss": 0.3, "duration": 30},
    )
    run = simulate(keys)
    assert run.result.expected == [1, 2] and run.result.succeeded
    assert run.result.final == pytest.approx([1, 2], abs=0.02)
    assert (run.trace.position[:, 0] == [1, 2]).all()
    assert proved_bound(run.scenario) is published_bound(run.scenario) is None


def test_the_papers_laws_warn_that_their_theorems_do_not_apply():
    with pytest.warns(ScenarioWarning, match="no bound on its time here, and it does not keep"):
        load(fleet([0, 1, 2], graph={"shape": "ring", "directed": True}))


def test_a_switching_graph_follows_the_product_of_exponentials():
    first, second = np.zeros((2, 4, 4))
    first[0, 1] = first[2, 3] = second[1, 2] = 1
    start = np.array([[0.0], [1], [5], [10]])
    for one_way in (False, True):
        graphs = [each if one_way else each + each.T for each in (first, 2 * second)]
        schedule = [{"for": t, "adjacency": a} for t, a in zip((0.5, 0.25), graphs, strict=True)]
        graph = {"directed": one_way, "schedule": schedule}
        settings = {"control": {"rate": 1000}, "simulation": {"duration": 1.5}}
        run = simulate(fleet(start, graph=graph, protocol=LINEAR, **settings))
        cycle = expm(-0.25 * laplacian(graphs[1])) @ expm(-0.5 * laplacian(graphs[0]))
        np.testing.assert_allclose(run.trace.position[-1], cycle @ cycle @ start, atol=0.01)
        assert run.result.expected == [10 if one_way else 4]


@pytest.mark.parametrize("name", ["average", "linear"])
def test_an_undirected_schedule_keeps_the_mean_on_bad_links(name):
    schedule = [{"for": 0.4, "edges": edges} for edges in ([["r0", "r1"]], [], [["r1", "r2"]])]
    keys = fleet(
        [0, 1, 8],
        graph={"schedule": schedule},
        protocol={"name": name, "gain": 2},
        control={"max_delay": 0.1},
        simulation={"delay": 0.1, "loss": 0.3},
    )
    result = simulate(keys).result
    assert result.succeeded and result.final == pytest.approx([3], abs=1e-6)


@pytest.mark.parametrize("gain", [1, 1000], ids=["free", "capped"])
def test_several_leaders_contain_the_others_at_the_linear_solve(gain):
    rng = np.random.default_rng(2)
    start, adjacency = rng.uniform(-5, 5, (7, 2)), rooted(rng, 7, 3)
    start[3:] += 20
    keys = directed(
        start,
        adjacency,
        {"leader": [True] * 3 + [None] * 4},
        protocol=LINEAR | {"gain": gain},
        control={"max_delay": 0.1},
        simulation={"delay": 0.1, "loss": 0.2},
    )
    run, matrix = simulate(keys), laplacian(adjacency)
    exact = np.linalg.solve(matrix[3:, 3:], -matrix[3:, :3] @ start[:3])
    np.testing.assert_allclose(run.trace.position[-1], np.vstack([start[:3], exact]), atol=1e-6)
    result = run.result
    assert result.succeeded and not result.settled and result.expected is None
    assert result.containment < 1e-6 and result.arrival_time > 1
    assert verdict(result).startswith("Contained by the leaders in")
    early = simulate(changed(keys, simulation={"duration": 0.3})).result
    assert not early.succeeded and early.containment > 5 and "did not contain" in verdict(early)


@pytest.mark.parametrize(
    ("leaders", "point", "distance"),
    [
        ([[0], [2]], [5], 3),
        ([[0, 0], [2, 0]], [1, 0.5], 0.5),
        ([[0, 0], [2, 0], [0, 2]], [2, 2], math.sqrt(2)),
        ([[0, 0], [2, 0], [0, 2], [2, 2]], [1.2, 0.7], 0),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [0, 0, 0], 3**-0.5),
        ([[1, 1], [1, 1]], [1, 1], 0),
    ],
)
def test_the_distance_from_the_hull(leaders, point, distance):
    scenario = load(fleet([*leaders, point], {"leader": [True] * len(leaders) + [None]}))
    found = LeaderHull(scenario).distance(scenario.robots.start.T)
    assert found == pytest.approx(distance, abs=1e-9)


@pytest.mark.parametrize("feedback", ["anchored", "pose"])
@pytest.mark.parametrize("mover", [{"velocity": 0.5}, {"disturbance": {"amplitude": 0.5}}], ids=str)
def test_followers_trail_a_moving_leader_by_its_speed_over_the_gain(mover, feedback):
    keys = fleet(
        [0, -1, 3],
        graph={"shape": "path", "directed": True},
        protocol={"name": "linear", "gain": 2, "feedback": feedback},
        control={"rate": 200},
        simulation={"duration": 10},
    )
    keys["robots"]["r0"] |= {"leader": True, **mover}
    run = simulate(keys)
    assert run.trace.position[-1, :, 0] == pytest.approx([5, 4.75, 4.5], abs=0.01)
    assert run.result.expected is None and not run.result.settled


def test_the_example_follows_its_leader_and_opens_again(tmp_path):
    file = ROOT / "examples" / "follow_the_leader.yaml"
    assert main(["simulate", str(file), "--out", str(tmp_path)]) == 0
    run = read_run(tmp_path)
    assert run.result.contacts == 0 and run.result.travel_limit is None
    assert run.trace.position[-1, 0] == pytest.approx([0.08 * 40, 0], abs=0.1)
    assert run.scenario.fingerprint() == load(file).fingerprint()


def test_a_leader_that_is_held_up_does_not_lead_the_others_on():
    keys = changed(ROOT / "examples" / "follow_the_leader.yaml")
    keys["robots"]["lead"]["actual"] = {"slip": 1}
    assert simulate(keys).trace.target[-1, 0, 0] < 1  # of the 3.2 m that it would have gone


def test_the_planner_meets_a_deadline_behind_a_leader_and_gives_no_bound(tmp_path):
    keys = fleet([0, 3, 9], {"leader": [True, None, None]}, goal={"deadline": 8})
    found = plan(keys | {"protocol": {"name": "average"}})
    assert found.feasible and found.proved_bound is found.published_bound is None
    save(found.scenario, tmp_path / "planned.yaml")
    assert simulate(tmp_path / "planned.yaml").result.on_time


def test_no_point_is_promised_where_the_formation_does_not_fit_round_its_leader():
    each = {"leader": [True, None], "offset": [[0, 0], [-1, 0]]}
    keys = fleet([[0.5, 1], [2, 2]], each, room={"bounds": [[0, 0], [3, 3]]})
    with pytest.warns(ScenarioWarning, match="does not fit in the room round r0's start"):
        result = simulate(changed(keys, simulation={"duration": 5})).result
    assert result.expected is None and not result.succeeded and result.min_clearance > 0
