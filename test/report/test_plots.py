"""What the plots show, read back from Matplotlib's own objects."""

import math
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from matplotlib.legend import Legend

from ftc_consensus import Run, load, simulate
from ftc_consensus.records.folder.run_folder import measure
from ftc_consensus.records.folder.trace import Trace
from ftc_consensus.report import plots
from ftc_consensus.report.run_plot import save_overview
from rigs.rooms import ELL, in_room

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    "error::RuntimeWarning",
    "ignore::DeprecationWarning",
    "ignore::ftc_consensus.ScenarioWarning",
)
SLIDING = {"name": "sliding", "omega": 4, "mu": 10}


def fleet(starts, duration=1, rate=100, protocol=(), goal=(), names=None):
    names = names or [f"r{i}" for i in range(len(starts))]
    return load(
        {
            "version": 1,
            "protocol": {"name": "average", "lambda": 2, "rho": 2, **dict(protocol)},
            "control": {"rate": rate},
            "goal": {"tolerance": 0.01, **dict(goal)},
            "graph": {"shape": "path"},
            "robots": {name: {"start": start} for name, start in zip(names, starts, strict=True)},
            "simulation": {"duration": duration},
        }
    )


def marks(axes):
    """Labelled lines, by the words before their figures."""
    return {line.get_label().split(",")[0].split(" (")[0]: line for line in axes.lines}


def legend_of(figure):
    return [text.get_text().strip() for legend in figure.findobj(Legend) for text in legend.texts]


def assert_fits(figure):
    """No label or legend leaves the page, and no legend covers a panel."""
    with plots.house_style():
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    renderer, panels, legends = canvas.get_renderer(), figure.axes[:-1], figure.findobj(Legend)
    labels = [label for axes in panels for label in (axes.xaxis.label, axes.yaxis.label)]
    for artist in [*figure.texts, *legends, *(label for label in labels if label.get_text())]:
        box = artist.get_window_extent(renderer)
        assert all(figure.bbox.padded(1).contains(*corner) for corner in box.corners()), artist
    for legend in legends:
        assert not any(legend.get_window_extent(renderer).overlaps(a.bbox) for a in panels)


@pytest.mark.parametrize(("scale", "whole"), [(1, True), (20, False)])
def test_the_walls_are_drawn_and_only_a_vast_room_is_cut_off(scale, whole):
    corners = scale * np.array(ELL)
    run = simulate(in_room(corners, [[0.5, 1], [1.5, 3]], simulation={"duration": 1}))
    figure = plots.overview(run)
    assert_fits(figure)
    paths = figure.axes[0]
    (walls,) = (patch for patch in paths.patches if patch.get_label() == "walls")
    drawn = walls.get_path().to_polygons()[0]
    assert {*map(tuple, drawn)} == {*map(tuple, corners)} and "walls" in legend_of(figure)
    assert all(paths.viewLim.contains(*corner) for corner in corners) == whole


def test_the_marks_stand_where_two_agents_must_meet():
    run = simulate(fleet([[-1], [5]], duration=0.8, rate=2000, goal={"deadline": 0.7}))
    states, spread, commands, _ = plots.overview(run).axes
    omega = math.sqrt(8 * 2 - 2**2 / 4)
    meeting = (math.pi - math.atan(2 * omega / 2)) / omega
    for axes in (states, spread, commands):
        assert marks(axes)["settled"].get_xdata()[0] == pytest.approx(meeting, abs=0.02)
        assert marks(axes)["deadline"].get_xdata()[0] == 0.7 < axes.get_xlim()[1]
    assert marks(states)["promised point"].get_ydata()[0] == 2
    assert marks(spread)["tolerance"].get_ydata()[0] == 0.01
    assert spread.get_yscale() == "log" and spread.lines[0].get_ydata()[0] == 6


def test_a_law_that_settles_early_fills_the_plot_and_says_so():
    run = simulate(fleet([[-1], [5]], duration=10, goal={"deadline": 9}))
    figure = plots.overview(run)
    assert run.result.settling_time < 1
    for axes in figure.axes[:-1]:
        assert 0.5 < run.result.settling_time / axes.get_xlim()[1] < 1
    assert "10 s run" in figure.axes[0].get_xlabel()
    assert "deadline, 9 s (off the axis)" in legend_of(figure)


def test_an_unsettled_run_is_shown_whole_with_its_tolerance_in_view():
    figure = plots.overview(simulate(fleet([[0], [1e6]], duration=0.1)))
    spread = figure.axes[1]
    assert spread.get_xlim() == (0, 0.1) and spread.get_ylim()[0] < 0.01
    assert "settled" not in marks(spread) and "Did not settle" in figure.texts[0].get_text()


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_a_crowded_sliding_plot_fits_its_page(dimensions):
    starts = np.random.default_rng(0).uniform(-5, 5, (12, dimensions)).tolist()
    names = [f"_a_robot_with_a_long_name_{i}" for i in range(12)]
    run = simulate(fleet(starts, 4, protocol=SLIDING, goal={"deadline": 3}, names=names))
    figure = plots.overview(run)
    assert "s_i" in figure.axes[3].get_ylabel()
    assert (figure.axes[0].name == "3d") == (dimensions == 3)
    assert len({text for text in legend_of(figure) if text.startswith("_a_")}) == 12
    assert_fits(figure)
    assert_fits(plots.single(run, plots.states, "A title"))


@pytest.mark.parametrize("start", [[0], [1, 1], [1, 2, 3]])
def test_one_sample_of_robots_on_one_spot(start, tmp_path):
    run = simulate(fleet([start, start], duration=0.01))
    trace = run.trace.at(slice(1))
    run = Run(run.scenario, measure(run.scenario, trace, "it was killed"), trace)
    assert plots.overview(run).axes[1].lines[0].get_marker() == "o"
    save_overview(run, tmp_path / "plot.png")
    assert imread(tmp_path / "plot.png").std() > 0


def test_a_large_fleet_is_a_few_lines_in_a_band_that_holds_every_robot():
    starts = np.zeros((2000, 1))
    starts[1001] = 77
    figure = plots.overview(simulate(fleet(starts.tolist(), duration=0.09)))
    states = figure.axes[0]
    assert len(states.lines) < 50 and "the fleet of 2,000" in legend_of(figure)
    assert states.collections[0].get_paths()[0].vertices[:, 1].max() == 77


def test_thinning_keeps_a_peak_of_one_sample():
    run = simulate(fleet([[0], [1]], duration=0.1))
    t = np.linspace(0, 0.1, 200_001)
    vectors, angles = np.zeros((len(t), 2, 1)), np.zeros((len(t), 2))
    command = vectors.copy()
    command[123_457, 0], command[123_458, 0] = 74, -3
    run = replace(run, trace=Trace(t, vectors, angles, command, angles, vectors))
    drawn = plots.single(run, plots.commands).axes[0].lines[0].get_ydata()
    assert (drawn.min(), drawn.max()) == (-3, 74) and len(drawn) < 3000


@pytest.mark.parametrize(
    "name", [r"$\nosuch_{$", r"\$a$ \\$ <script>", "机器人\x00--\udcff", "W" * 255]
)
def test_a_name_stays_text(name):
    run = simulate(fleet([[0], [1]], duration=0.1))
    figure = plots.overview(replace(run, result=replace(run.result, scenario=name)))
    svg = plots.rendered(figure, "svg").decode()
    assert "<script>" not in svg and "\x00" not in svg
    assert_fits(figure)


def test_the_users_matplotlib_settings_neither_matter_nor_change():
    run = simulate(fleet([[0], [1]], duration=0.1))
    plain = plots.rendered(plots.overview(run), "pdf")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 40, "axes.facecolor": "k"}):
        assert plots.rendered(plots.overview(run), "pdf") == plain
        assert matplotlib.rcParams["font.size"] == 40
    assert b"/Type3" not in plain
