"""Figures for a paper, and the settings on the report."""

import html
import re

import numpy as np
import pytest

from ftc_consensus import UserError, figure, simulate
from ftc_consensus.cli.main import main
from ftc_consensus.report.page import page
from rigs import own_laws
from rigs.simulated import changed, fleet

SLIDING = changed("example4", control={"rate": 200})


@pytest.fixture(scope="module")
def run():
    return simulate(SLIDING)


@pytest.mark.parametrize("panel", ["states", "spread", "commands", "manifold", "theta", "eta"])
def test_a_panel_fits_a_column_and_has_no_verdict(run, panel):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    drawn = figure(run, panel)
    canvas = FigureCanvasAgg(drawn)
    canvas.draw()
    box = drawn.get_tightbbox(canvas.get_renderer())
    assert drawn.get_figwidth() * 25.4 == pytest.approx(88) and not drawn.texts
    assert box.x0 > -0.01 and box.x1 < drawn.get_figwidth() + 0.01
    if panel in ("theta", "eta"):
        line = drawn.axes[0].lines[2].get_ydata()
        np.testing.assert_array_equal(line, getattr(run.trace, panel)[: len(line), 2, 0])


def test_the_overview_has_a_verdict_unless_told_otherwise(run):
    assert "Settled" in figure(run).texts[0].get_text()
    assert not figure(run, width=180, verdict=False).texts


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"panel": "estimate"}, "no panel 'estimate'; it has `states`"),
        ({"panel": "states", "width": 3.5}, "from 60 to 500 mm"),
        ({"panel": "states", "width": float("nan")}, "from 60 to 500 mm"),
        ({"width": 88}, "ask for one panel"),
    ],
)
def test_a_figure_that_cannot_be_drawn_is_refused(run, arguments, cause):
    with pytest.raises(UserError, match=cause):
        figure(run, **arguments)


def test_the_command_writes_a_pdf_of_exactly_that_width(tmp_path):
    folder = str(tmp_path / "run")
    assert main(["simulate", "six_agents_average", "--out", folder]) == 0
    assert main(["report", folder, "--panel", "theta", "--width", "84"]) == 0
    box = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "run" / "theta.pdf").read_bytes())
    assert float(box[1]) == pytest.approx(84 / 25.4 * 72)
    assert main(["report", folder, "--panel", "theta", "--out", f"{folder}/page.html"]) == 2
    assert main(["report", folder, "--panel", "../theta"]) == 2


def test_the_report_shows_the_gains_and_the_links_as_text(run):
    text = html.unescape(page(run).decode())
    assert "lambda: 2, rho: 0.4, gamma: 0.01, omega: 4, mu: 10, d: 1" in text
    assert 'id="theta"' in text and 'id="eta"' in text
    protocol = {"name": own_laws.fails_when_near.__name__, "parameters": {"how": "<script>"}}
    links = {"delay": 0.1, "loss": 0.3, "duration": 0.5}
    keys = fleet([0, 9], control={"max_delay": 0.2}, simulation=links) | {"protocol": protocol}
    text = page(simulate(keys)).decode()
    assert "how: &lt;script&gt;" in text and "0.1 s of delay, 30% loss" in text
    assert "20 Hz, for links up to 0.2 s late" in text


def test_containment_is_plotted_as_the_distance_from_the_hull():
    keys = fleet([0, 2, 7], {"leader": [True, True, None]}, graph={"shape": "complete"})
    run = simulate(changed(keys, protocol={"name": "linear"}, simulation={"duration": 3}))
    axes = figure(run, "spread").axes[0]
    t, drawn = axes.lines[0].get_data()
    exact = np.maximum(run.trace.position[: len(t), 2, 0] - 2, 5e-5)
    np.testing.assert_allclose(drawn, exact, atol=1e-9)
    assert any(label.startswith("contained") for label in axes.get_legend_handles_labels()[1])
