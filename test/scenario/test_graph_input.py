"""The ways to give a graph, and what is refused of graphs and leaders."""

from importlib.util import find_spec

import numpy as np
import pytest
from scipy import sparse

from ftc_consensus import ScenarioError, load, save, to_dict
from ftc_consensus.mission.step_checks import roster_refusal
from ftc_consensus.scenario.build.links import graph_keys
from rigs.simulated import ROOT, fleet

TWO_WAY = np.array([[0, 2, 0], [2, 0, 1], [0, 1, 0]])
ONE_WAY = np.array([[0, 0, 0], [2, 0, 0], [0, 1, 0]])
EDGES = [("r0", "r1", 2), ("r1", "r2", 1)]
with_networkx = pytest.mark.skipif(not find_spec("networkx"), reason="needs networkx")


def laplacian(adjacency):
    return np.diag(adjacency.sum(axis=1)) - adjacency


def given(graph, leaders=(None,) * 3, **sections):
    return fleet([0, 1, 2], {"leader": leaders}, **sections) | {"graph": graph}


def matrices(scenario):
    owner, other, _, _ = scenario.graph.ends
    found = np.zeros((len(scenario.graph.end_weights), scenario.size, scenario.size))
    found[:, owner, other] = scenario.graph.end_weights
    return found.tolist()


def assert_gives(graph, adjacency, tmp_path):
    scenario = load(given(graph))
    save(scenario, tmp_path / "saved.yaml")
    rewritten = load(given(graph_keys(scenario.graph, scenario.robots.names)))
    for each in (scenario, load(tmp_path / "saved.yaml"), rewritten):
        assert matrices(each) == np.reshape(adjacency, (-1, 3, 3)).tolist()
        assert each.fingerprint() == scenario.fingerprint()


@pytest.mark.parametrize("kind", [np.array, np.matrix, sparse.csr_matrix, sparse.lil_matrix])
@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_matrices(kind, tmp_path):
    for adjacency, directed in ((TWO_WAY, False), (TWO_WAY, True), (ONE_WAY, True)):
        assert_gives({"adjacency": kind(adjacency), "directed": directed}, adjacency, tmp_path)
        graph = {"laplacian": kind(laplacian(adjacency)), "directed": directed}
        assert_gives(graph, adjacency, tmp_path)


def test_a_directed_graph_whose_links_all_go_both_ways_keeps_every_promise():
    scenario = load(given({"adjacency": TWO_WAY, "directed": True}))
    assert scenario.fingerprint() == load(given({"edges": EDGES})).fingerprint()


def test_a_large_sparse_matrix_is_never_made_dense():
    size = 20_000
    chain = sparse.diags([np.ones(size - 1)], [-1])
    scenario = load(fleet(np.arange(size), graph={"adjacency": chain, "directed": True}))
    assert len(scenario.graph.edges) == size - 1 and scenario.expected == [0]


@with_networkx
def test_networkx_graphs_and_edge_views(tmp_path):
    import networkx

    for kind, adjacency in ((networkx.Graph, TWO_WAY), (networkx.DiGraph, ONE_WAY)):
        graph = kind()
        graph.add_nodes_from(["r2", "r0", "r1"])
        graph.add_edge("r0", "r1", weight=np.float64(2))
        graph.add_edge("r1", "r2")
        assert_gives(graph, adjacency, tmp_path)
        for view in (graph.edges(data=True), graph.edges(data="weight")):
            assert_gives({"edges": view}, adjacency, tmp_path)
        assert_gives({"edges": graph.edges}, adjacency > 0, tmp_path)
        assert_gives({"edges": list(graph.edges)}, TWO_WAY > 0, tmp_path)
        assert_gives({"edges": graph, "directed": True}, adjacency, tmp_path)
        assert_gives({"edges": list(graph.edges(data=True))}, TWO_WAY, tmp_path)
        schedule = [{"for": 1, "edges": graph}, {"for": 2, "edges": []}]
        assert_gives({"schedule": schedule}, [adjacency, 0 * adjacency], tmp_path)
    with pytest.raises(ScenarioError, match=r"robots' names, but it has 0, 1 and 2; rename"):
        load(given(networkx.path_graph(3)))
    with pytest.raises(ScenarioError, match="multigraph"):
        load(given(networkx.MultiGraph([("r0", "r1"), ("r1", "r2")])))


@pytest.mark.parametrize(
    ("shape", "heard"),
    [("path", [(1, 0), (2, 1)]), ("ring", [(0, 2), (1, 0), (2, 1)]), ("star", [(1, 0), (2, 0)])],
)
def test_directed_shapes_lead_away_from_the_first_robot(shape, heard):
    [matrix] = matrices(load(given({"shape": shape, "directed": True})))
    assert [*map(tuple, np.argwhere(matrix))] == heard


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (given({"adjacency": laplacian(TWO_WAY)}), "looks like a Laplacian"),
        (given({"adjacency": sparse.csr_matrix(laplacian(ONE_WAY))}), "looks like a Laplacian"),
        (given({"adjacency": -TWO_WAY}), r"\[0\]\[1\]: must be at least 0, not -2"),
        (given({"adjacency": ONE_WAY}), "r1 to r0 is 2 and r0 to r1 is 0; .* `directed: true`"),
        (given({"adjacency": sparse.eye(4)}), "a row for each of the 3 robots, but has 4"),
        (given({"adjacency": sparse.csr_matrix(TWO_WAY * np.nan)}), "finite"),
        (given({"laplacian": TWO_WAY}), "give link weights as `adjacency`"),
        (given({"laplacian": laplacian(ONE_WAY).T, "directed": True}), "transpose"),
        (given({"laplacian": laplacian(TWO_WAY) + np.eye(3)}), "r0's sums to 1"),
        (given({"edges": [["r0", "r1"], ["r2", "r1"]], "directed": True}), "no root.*r0 and r2"),
        (given({"edges": EDGES, "directed": True}, [None, True, None]), "from a leader to r0"),
        (given({"directed": True}), "give exactly one of"),
        (given({"schedule": [{"for": 1, "edges": EDGES[:1]}] * 2}), "r2 is cut off"),
        (given({"schedule": [{"edges": EDGES}]}), "`for` must be given"),
        (given({"schedule": [{"for": 1}]}), r"schedule\[0\]: give exactly one of"),
        (given({"schedule": [{"for": 1, "edges": [["r0"]]}]}), r"schedule\[0\].edges\[0\]"),
        (given({"shape": "path"}, [True] * 3), "every robot is a leader"),
        (given({"shape": "path"}, [True, None, None]) | {"mission": [{"wait": 1}]}, "no steps"),
        (given({"shape": "path"}, defaults={"velocity": 1}), "r0 is neither"),
        (
            fleet([0, 1], {"leader": [True, None], "velocity": [2, None], "max_speed": [1, 1]}),
            "above r0's top speed",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(keys)


def test_no_robot_may_be_left_out_whose_loss_leaves_no_root_or_leader():
    edges = [["r0", "r1"], ["r0", "r2"], ["r1", "r3"], ["r2", "r3"]]
    diamond = load(fleet(range(4), graph={"directed": True, "edges": edges}))
    assert "no root" in roster_refusal(diamond, (0,)) and not roster_refusal(diamond, (1,))
    assert "no leader" in roster_refusal(load(given({"shape": "ring"}, [True, None, None])), (0,))


def test_version_1_keeps_its_meaning():
    scenario = load(ROOT / "test" / "data" / "version1_graphs.yaml")
    assert matrices(scenario) == [[[0, 0, 0], [2, 0, 0], [0] * 3], [[0] * 3, [0] * 3, [0, 3, 0]]]
    assert scenario.graph.spans == (1, 0.5) and scenario.robots.leaders == ["a"]
    assert scenario.robots.velocity[:, 0].tolist() == [0.5, 0, 0]
    assert to_dict(scenario)["protocol"]["parameters"] == {"limit": 2}
    doubles = load(ROOT / "test" / "data" / "version1_second_order.yaml")
    assert vars(doubles.second_order) == {"pace": 4, "bound": 5, "rate_bound": 6}
    assert doubles.robots.acceleration_disturbances[0].amplitude == [3]
