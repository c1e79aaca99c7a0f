"""The law's gains and the links' settings, as a report lists them."""

from ..scenario.model import Scenario
from ..scenario.wording import listed, plural


def settings(scenario: Scenario) -> list[tuple[str, str]]:
    protocol, control, simulation = scenario.protocol, scenario.control, scenario.simulation
    rows = [
        ("gains", gains_text(protocol.settings()) or "none"),
        ("feedback", f"{scenario.feedback}, {protocol.coupling}"),
        ("graph", _graph(scenario)),
        ("control", f"{control.rate:g} Hz, for links up to {control.max_delay:g} s late"),
        (
            "in simulation",
            f"{simulation.delay:g} s of delay, {100 * simulation.loss:g}% loss, "
            f"{1000 * simulation.noise:g} mm of noise, seed {simulation.seed}",
        ),
    ]
    if scenario.order == 2:
        given = {k: v for k, v in vars(scenario.second_order).items() if v is not None}
        rows.insert(1, ("second order", gains_text(given)))
    return rows


def gains_text(gains: dict) -> str:
    """As a file would give them."""

    def shown(value: object) -> str:
        if isinstance(value, dict):
            return f"{{{gains_text(value)}}}"
        return f"{value:g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{key}: {shown(value)}" for key, value in gains.items())


def _graph(scenario: Scenario) -> str:
    graph, robots = scenario.graph, scenario.robots
    way = "directed" if scenario.document.get("graph", {}).get("directed") else "undirected"
    text = f"{way}, with {len(graph.edges):,} linked {plural('pair', len(graph.edges))}"
    if graph.spans:
        text += f", switching between {len(graph.spans)} graphs in {sum(graph.spans):g} s"
    elif (graph.weights != 1).any():
        text += f", weights {graph.weights.min():g} to {graph.weights.max():g}"
    if scenario.has_leaders:
        text += f", led by {listed(robots.leaders)}"
    return text
