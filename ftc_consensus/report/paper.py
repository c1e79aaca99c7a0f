"""The ten figures of the paper by Chen, Wang and Wang, from the bundled scenarios."""

from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from ..loading.files import bundled_folder
from ..records.folder.run_folder import Run
from ..sim.api import simulate
from . import plots


class PaperFigure(NamedTuple):
    """One figure of the paper: which scenario to run, and which plot to draw of it."""

    scenario: str
    panel: plots.Panel
    title: str


FIGURES = (
    PaperFigure("example1_case1", plots.states, "Consensus: Example 1, case 1"),
    PaperFigure("example1_case2", plots.states, "Consensus: Example 1, case 2"),
    PaperFigure("example2_case1", plots.states, "Average consensus: Example 2, case 1, ρ = 8"),
    PaperFigure("example2_case2", plots.states, "Average consensus: Example 2, case 2, ρ = 8"),
    PaperFigure("example2_low_gain", plots.states, "Average consensus: Example 2, case 1, ρ = 2"),
    PaperFigure("example3", plots.states, "Weighted average consensus: Example 3"),
    PaperFigure("example4", plots.states, "Consensus under disturbances: Example 4"),
    PaperFigure("example4", plots.manifold, "Reaching the sliding manifold: Example 4"),
    PaperFigure("example4", plots.commands, "Control inputs: Example 4"),
    PaperFigure("example4_shifted", plots.states, "Consensus on a shifted manifold: Example 4"),
)


def drawn() -> Iterator[tuple[Run, Figure]]:
    """Each of FIGURES in turn, with the run that it shows."""
    run = None
    for number, (scenario, panel, title) in enumerate(FIGURES, 1):
        if run is None or run.scenario.name != scenario:
            # By path, since a bare name would first be sought in the current folder.
            run = simulate(bundled_folder() / f"{scenario}.yaml")
        yield run, plots.single(run, panel, f"Figure {number}. {title}")
