"""The most gain that the sampled law may put on each link: see docs/explanations/paper.md."""

import math

import numpy as np

from ..consensus.agreement import STRIDE, link_lag
from ..consensus.graph import Graph
from ..consensus.spectrum import Mode, slowest_mode, strengths
from ..scenario.model import Scenario
from ..scenario.wording import significant

_BRISK = 0.3  # the spectral gap, times H, beyond which more gain adds only ringing
_SPARE = 2.5  # ticks: a link still works when it is about this much slower than `max_delay`
_SHARED_BY_LOAD = 200  # robots; the links of a larger fleet get equal shares


def law_caps(scenario: Scenario) -> np.ndarray:
    """(graphs, ends): on the gain of each link or summed error, before the weights, in 1/s."""
    weight, owner = scenario.graph.end_weights, scenario.graph.ends[0]
    if scenario.keeps_mean:
        return link_caps(scenario) / np.where(weight > 0, weight, 1.0)
    # One cap for all of a robot's links keeps their proportions, and so containment's points.
    strength = np.array([np.bincount(owner, each)[owner] for each in weight])
    return (
        STRIDE * scenario.shares[owner] / (_lag(scenario) * np.where(strength > 0, strength, 1.0))
    )


def uncapped_rate(scenario: Scenario, ratio: float) -> float | None:
    """About the least rate at which the caps are `ratio` times as high. None if no rate will do."""
    two_steps = 2 / scenario.control.rate
    if (allowed := _lag(scenario) / ratio - (_lag(scenario) - two_steps)) <= 0:
        return None
    unit = 10.0 ** (math.floor(math.log10(2 / allowed)) - 1)
    return significant(math.ceil(2 / allowed / unit - 1e-6) * unit)


def _lag(scenario: Scenario) -> float:
    lag = link_lag(1 / scenario.control.rate, scenario.control.max_delay)
    if scenario.feedback == "pose" and not scenario.ideal.all():
        lag += scenario.response_times.max()  # the robots' own lag is inside the loop
    return lag


def link_caps(scenario: Scenario) -> np.ndarray:
    """With link totals: on the weighted gain at each end of each link, in 1/s."""
    graph, step, lag = scenario.graph, 1 / scenario.control.rate, _lag(scenario)
    owner, other, _, _ = graph.ends
    room = scenario.shares / (graph.degree + 1)
    plain = np.minimum(room[owner], room[other]) / lag
    if scenario.feedback == "pose" or scenario.ideal.any():  # these would follow any overshoot
        return plain
    if graph.spans:  # the higher caps are stable on one graph
        return plain
    graph, shares = _taking_part(scenario)
    slowest = (math.ceil(scenario.control.max_delay / step) + _SPARE) * step
    highest = _allowances(graph, shares) / slowest
    least, most = (_slowest(graph, shares, caps).rate for caps in (plain, highest))
    if most <= least * (1 + 1e-9):
        return plain
    return plain + np.clip((_BRISK / lag - least) / (most - least), 0, 1) * (highest - plain)


def capped_rate(scenario: Scenario) -> float:
    """The spectral gap of the linear law that is left when every link is at its cap."""
    if not scenario.keeps_mean:  # on a directed graph, this is only a guess
        return (
            STRIDE / _lag(scenario) * slowest_mode(scenario.graph, strengths(scenario.graph)).rate
        )
    return capped_mode(scenario).rate


def capped_mode(scenario: Scenario) -> Mode:
    """With link totals: the slowest mode of that linear law."""
    return _slowest(*_taking_part(scenario), link_caps(scenario))


def _taking_part(scenario: Scenario) -> tuple[Graph, np.ndarray]:
    """The graph and the shares, less any robots that are left out. The links keep their order."""
    graph, linked = scenario.graph, scenario.graph.degree > 0
    edges = (np.cumsum(linked) - 1)[graph.edges]
    return Graph(int(linked.sum()), edges, graph.weights), scenario.shares[linked]


def _allowances(graph: Graph, shares: np.ndarray) -> np.ndarray:
    """Each robot divides its share among its links, and a link is held to both its ends' parts."""
    owner, _, _, back = graph.ends
    load = _loads(graph)
    part = shares[owner] * load / np.bincount(owner, load)[owner]
    return np.minimum(np.sqrt(part * part[back]), 2 * np.minimum(part, part[back]))


def _loads(graph: Graph) -> np.ndarray:
    """The mean square of what each directed link must carry, if the starts are drawn at random.

    On a tree, that is in proportion to the number of pairs of robots that the link joins.
    """
    owner, other, _, _ = graph.ends
    if graph.size > _SHARED_BY_LOAD:
        return np.ones(len(owner))
    laplacian = np.diag(graph.degree.astype(float))
    laplacian[owner, other] = -1
    inverse = np.linalg.pinv(laplacian, 1e-10, hermitian=True)
    return ((inverse[owner] - inverse[other]) ** 2).sum(axis=1)


def _slowest(graph: Graph, shares: np.ndarray, gains: np.ndarray) -> Mode:
    forward = graph.ends[0] < graph.ends[1]  # these are in the order of `edges`
    return slowest_mode(Graph(graph.size, graph.edges, gains[forward]), shares)
