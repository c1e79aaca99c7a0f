"""What the figures and the replay's data show of a run's steps."""

from dataclasses import replace

import numpy as np
import pytest

from ftc_consensus import simulate
from ftc_consensus.records.folder.run_folder import Event
from ftc_consensus.report import faults, plots
from ftc_consensus.report.page import page
from ftc_consensus.report.replay import replay_data
from rigs.short_missions import POINTS, ordered_run, with_deadline
from rigs.simulated import fleet


@pytest.fixture(scope="module")
def late():
    return simulate(with_deadline(1, 3))


def lines(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def test_the_paths_show_each_steps_point_way_and_formation(late):
    axes = plots.single(late, plots.states).axes[0]
    np.testing.assert_allclose(
        np.vstack(lines(axes, "promised point of a step")), POINTS, atol=1e-9
    )
    np.testing.assert_allclose(lines(axes, "way")[0], [[0, 0], [1, 0], [1, 1]], atol=1e-9)
    assert [text.get_text().strip() for text in axes.texts] == ["1", "2, 3", "4"]
    squares = np.vstack([line.get_xydata() for line in axes.lines if line.get_marker() == "s"])
    line = [[-0.5, 0], [0, 0], [0.5, 0]], [[1, 0.5], [1, 1], [1, 1.5]]
    np.testing.assert_allclose(squares, [*line[0], *line[1], *line[1]], atol=0.05)


def test_a_time_axis_shows_the_steps_and_their_deadlines(late):
    axes, steps = plots.single(late, plots.spread).axes[0], late.result.steps
    assert lines(axes, "a missed deadline")[0][0, 0] == steps[1]["began"] + 3
    assert "2 travel" in [text.get_text() for text in axes.texts]
    assert steps[3]["ended"] < axes.get_xlim()[1] < 1.1 * steps[3]["ended"]
    t, miss = lines(axes, "centre to promised point")[0].T
    assert miss[t == steps[1]["began"]] == pytest.approx(2**0.5, abs=0.03)


@pytest.mark.parametrize("dimensions", [1, 3])
def test_a_mission_on_a_line_or_in_space_is_drawn(dimensions):
    starts, end = np.outer([0, 1], np.ones(dimensions)), [3.0] * dimensions
    mission = [{"form": {"shape": "line", "spacing": 1}}, {"travel": {"through": [end]}}]
    run = simulate(fleet(starts, simulation={"duration": 8}) | {"mission": mission})
    figure = plots.overview(run)
    figure.draw_without_rendering()
    assert "2 travel" in [text.get_text() for axes in figure.axes for text in axes.texts]
    assert replay_data(run, [])["steps"][1]["promised"] == pytest.approx(end)


def test_the_replay_has_the_links_of_each_roster():
    data = replay_data(ordered_run(), [])
    assert [step["roster"] for step in data["steps"]] == [0, 0, 1, 0]
    assert len(data["links"]) == 3 and data["linksWithout"] == [[[0, 1]]]


def test_a_step_ends_a_warning_but_not_an_error(late):
    news = "", "ok", "step 2 (travel) ends, after 5 s"
    events = (
        Event(1, "", "warning", "late"),
        Event(2, *news),
        Event(3, "", "error", "x"),
        Event(4, *news),
    )
    found = faults.spells(replace(late, events=events))
    assert [spell[1:] for spell in found] == [("warning", 1, 2), ("error", 3, 16)]


def test_an_edited_kind_stays_text_even_with_no_stages(late, monkeypatch):
    monkeypatch.setattr(plots, "panels", lambda run: [plots.states])
    steps = [step | {"kind": "<b>$a_{$", "number": None} for step in late.result.steps]
    html = page(replace(late, result=replace(late.result, steps=steps), changes=())).decode()
    assert "<b>" not in html and "&lt;b&gt;$a_{$" in html
