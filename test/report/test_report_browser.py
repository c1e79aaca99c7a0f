"""The report in headless Chromium: real clicks, and what the page then shows."""

import math
import shutil
from dataclasses import replace

import numpy as np
import pytest

from ftc_consensus import load, simulate
from ftc_consensus.records.folder.run_folder import Event
from ftc_consensus.report import plots
from ftc_consensus.report.page import page as make_page
from rigs.rooms import ELL, in_room
from rigs.sensing import crossing, obstacle
from rigs.short_missions import head_on, ordered_run
from rigs.virtual import fault, with_faults

try:  # not importorskip; see conftest.py
    from playwright.sync_api import expect, sync_playwright
except ImportError:
    pytestmark = pytest.mark.skip(reason="playwright is not installed")
HOSTILE = "</script><script>document.title='ran'</script><img src=x.png> $a_{$ <!--"
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (program := next(found, None)):
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=program, args=FLAGS)
        yield chromium
        chromium.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a page offline. Afterwards it must have logged no error and asked for nothing."""
    context = browser.new_context(offline=True, viewport={"width": 1100, "height": 900})
    tab, path = context.new_page(), tmp_path / "report.html"
    problems, requests = [], []
    tab.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
    tab.on("pageerror", lambda error: problems.append(str(error)))
    tab.on("request", lambda request: requests.append(request.url))
    expect.set_options(timeout=30_000)

    def open_page(html):
        path.write_bytes(html)
        tab.goto(path.as_uri())
        return tab

    yield open_page
    context.close()
    assert problems == []
    assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}


@pytest.fixture(scope="module")
def hexagon():
    run = simulate(load("hexagon_turtlebots").revised(simulation={"duration": 30}))
    events = (
        Event(4.0, "r2", "error", f"no pose: {HOSTILE}"),
        Event(7.0, "r2", "ok", "driving: poses are back"),
        Event(12.0, "r5", "warning", "driving: r1 is unheard"),
    )
    run = replace(run, result=replace(run.result, scenario=HOSTILE), events=events)
    return run, make_page(run)


def points(starts, duration=1):
    return simulate(
        {
            "version": 1,
            "protocol": {"name": "average", "lambda": 2, "rho": 8},
            "control": {"rate": 100},
            "goal": {"tolerance": 0.01},
            "graph": {"shape": "path"},
            "robots": {f"r{i}": {"start": start} for i, start in enumerate(starts)},
            "simulation": {"duration": duration},
        }
    )


def centres(tab, selector):
    """On the screen, in pixels, with y upward."""
    script = """all => all.map(e => e.getBoundingClientRect()).map(
        r => [r.x + r.width / 2, -(r.y + scrollY + r.height / 2)])"""
    return np.array(tab.locator(selector).evaluate_all(script))


def view_of(pixels, metres):
    """The scale and origin that take `metres` to `pixels`, which must be one picture."""
    scale = np.ptp(pixels[:, 0]) / np.ptp(metres[:, 0])
    origin = (pixels - scale * metres).mean(axis=0)
    assert np.ptp(pixels) > 100
    np.testing.assert_allclose(scale * metres + origin, pixels, atol=0.5)
    return scale, origin


def time_shown(tab):
    return float(tab.locator("#scrub").input_value())


def test_play_moves_the_robots_and_pause_holds_them(opened, hexagon):
    tab = opened(hexagon[1])
    before = centres(tab, ".body")
    tab.get_by_role("button", name="Play").click()
    tab.locator("#speed").select_option("3")
    expect(tab.locator("#clock")).not_to_contain_text("t = 0.")
    expect(tab.locator("#clock")).not_to_contain_text("t = 1.")
    tab.get_by_role("button", name="Pause").click()
    paused = time_shown(tab)
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert time_shown(tab) == paused > 1
    assert np.abs(centres(tab, ".body") - before).max() > 3

    tab.locator("#speed").select_option("1000")
    tab.get_by_role("button", name="Play").click()
    expect(tab.locator("#clock")).to_contain_text("t = 30.00 s")
    expect(tab.locator("#play")).to_have_text("Play")


def test_dragging_the_slider_shows_the_fleet_as_it_was_then(opened, hexagon):
    run, html = hexagon
    tab = opened(html)
    scale, origin = view_of(centres(tab, ".body"), run.scenario.robots.start)
    tab.locator("#scrub").scroll_into_view_if_needed()
    box = tab.locator("#scrub").bounding_box()
    tab.mouse.move(box["x"] + 5, box["y"] + box["height"] / 2)
    tab.mouse.down()
    tab.mouse.move(box["x"] + box["width"] / 3, box["y"] + box["height"] / 2, steps=4)
    tab.mouse.up()
    assert time_shown(tab) == pytest.approx(10, abs=1)

    tab.locator("#scrub").fill("10")
    position, heading = run.trace.position[200], run.trace.heading[200]
    nose = position + 0.105 / 2 * np.column_stack([np.cos(heading), np.sin(heading)])
    for selector, metres in {
        ".body": position,
        ".heading": nose,
        ".target": run.trace.target[200],
        ".link": position[run.scenario.graph.edges].mean(axis=1),
        ".promised": run.scenario.robots.start.mean(axis=0, keepdims=True),
    }.items():
        np.testing.assert_allclose(centres(tab, selector), scale * metres + origin, atol=1)
    width = tab.locator(".body").first.bounding_box()["width"]
    assert width == pytest.approx(2 * 0.105 * scale, abs=0.5)


def test_the_replay_draws_the_whole_room_to_the_robots_scale(opened):
    run = simulate(in_room(ELL, [[0.5, 1], [4, 1.5]], simulation={"duration": 1}))
    tab = opened(make_page(run))
    scale, origin = view_of(centres(tab, ".body"), run.scenario.robots.start)
    np.testing.assert_allclose(centres(tab, ".room")[0], scale * 3 + origin, atol=1)
    room, stage = (tab.locator(name).bounding_box() for name in (".room", "#stage"))
    assert 6 * scale < stage["height"] and room["height"] == pytest.approx(6 * scale, abs=15)
    assert len(tab.locator(".room").get_attribute("d").split()) == len(ELL)


def test_an_event_leads_to_its_moment_in_the_replay(opened, hexagon):
    tab = opened(hexagon[1])
    expect(tab.locator(".robot.ok")).to_have_count(6)
    tab.get_by_role("button", name="4.00 s").click()
    assert time_shown(tab) == 4
    expect(tab.locator(".robot.error text")).to_have_text("r2")
    tab.get_by_role("button", name="12.00 s").click()
    expect(tab.locator(".robot.error")).to_have_count(0)
    expect(tab.locator(".robot.warning text")).to_have_text("r5")


def test_names_and_messages_stay_text(opened, hexagon):
    tab = opened(hexagon[1])
    expect(tab.locator("h1")).to_have_text(HOSTILE)
    expect(tab.locator("tr.error td").last).to_have_text(f"no pose: {HOSTILE}")
    assert tab.title().startswith(HOSTILE)
    expect(tab.locator("script")).to_have_count(2)


def test_figures_show_and_can_be_saved(opened, hexagon):
    tab = opened(hexagon[1])
    widths = tab.locator("img").evaluate_all("all => all.map(image => image.naturalWidth)")
    assert len(widths) == 5 and min(widths) > 400
    for kind, magic in (("SVG", b"<?xml"), ("PDF", b"%PDF-")):
        with tab.expect_download() as download:
            tab.locator("#spread").get_by_role("link", name=kind).click()
        assert download.value.suggested_filename == f"spread.{kind.lower()}"
        assert download.value.path().read_bytes().startswith(magic)


def test_robots_on_a_line_each_keep_a_lane(opened):
    tab = opened(make_page(points([[-3], [0], [9]])))
    first = centres(tab, ".body")
    assert np.diff(first[:, 0]) / np.ptp(first[:, 0]) == pytest.approx([0.25, 0.75], abs=0.01)
    tab.locator("#scrub").press("End")
    last = centres(tab, ".body")
    assert last[:, 0] == pytest.approx(first[:, 0].mean(), abs=1)
    assert last[:, 1] == pytest.approx(first[:, 1]) and len(set(last[:, 1])) == 3


def test_a_fleet_in_space_can_be_seen_from_three_sides(opened):
    starts = np.array([[0, 0, 0], [4, 1, 3], [1, 5, -2]])
    tab = opened(make_page(points(starts.tolist())))
    for view, axes in (("above", [0, 1]), ("the front", [0, 2]), ("the side", [1, 2])):
        tab.locator("#view").select_option(label=f"from {view}")
        view_of(centres(tab, ".body"), starts[:, axes])


def test_one_sample_of_a_large_fleet_without_targets(opened):
    run = points([[math.cos(i), i / 600] for i in range(600)], duration=0.01)
    first = run.trace.at(slice(1))
    trace = replace(first, target=first.target * np.nan)
    tab = opened(make_page(replace(run, trace=trace)))
    expect(tab.locator("#play")).to_be_disabled()
    expect(tab.locator("#shown")).to_contain_text("500 of 600 robots")
    expect(tab.locator(".body:visible")).to_have_count(500)
    expect(tab.locator(".target:visible")).to_have_count(0)


def test_a_steps_button_shows_that_step_with_its_point_and_links(opened, without_plots):
    run = ordered_run()
    tab, steps = opened(make_page(run)), run.result.steps
    scale, origin = view_of(centres(tab, ".body"), run.scenario.robots.start)
    for k, name, links in ((2, "form, without r2: 9.0 s to its deadline", 1), (0, "form", 3)):
        tab.locator("#steps button").nth(k).click()
        assert time_shown(tab) == pytest.approx(steps[k]["began"])
        expect(tab.locator("#step")).to_have_text(name)
        expect(tab.locator(".link")).to_have_count(links)
        expect(tab.locator("#steps tr.now")).to_contain_text(f"{steps[k]['began']:.2f} s")
        promised = scale * np.array(steps[k]["expected"]) + origin
        np.testing.assert_allclose(centres(tab, ".promised")[0], promised, atol=1)


def test_a_scripted_obstacle_is_drawn_while_it_is_there(opened):
    keys = crossing() | {"simulation": {"duration": 3, "faults": [obstacle(0, 1, 0.2, 1, 1)]}}
    tab = opened(make_page(simulate(keys)))
    for time, is_there in ((0.5, False), (1.5, True), (2.5, False)):
        tab.evaluate(f"show({time})")
        expect(tab.locator("#stage .unmapped")).to_be_visible(visible=is_there)


@pytest.fixture
def without_plots(monkeypatch):
    monkeypatch.setattr(plots, "panels", lambda run: [])  # they take most of a page's time


def test_a_fault_is_first_among_many_events_and_they_can_be_filtered(opened, without_plots):
    events = [Event(k / 1000, "r0", "ok", f"moving: {k}") for k in range(700)]
    events += [Event(0.8, "r1", "warning", "moving: late"), Event(0.9, "r0", "error", "held: x")]
    tab = opened(make_page(replace(points([[0, 0], [1, 1]]), events=tuple(events))))
    texts = tab.locator("#events td:last-child")
    assert texts.all_text_contents()[:3] == ["held: x", "moving: late", "moving: 0"]
    tab.get_by_label("Level").select_option("Warnings and errors")
    tab.get_by_label("Order").select_option("By time")
    expect(texts).to_have_text(["moving: late", "held: x"])
    tab.get_by_label("Robot", exact=True).select_option("r0")
    expect(texts).to_have_text(["held: x"])
    tab.get_by_label("Level").select_option("All events")
    tab.get_by_label("Containing").fill("MOVING: 499")
    expect(texts).to_have_text(["moving: 499"])


def test_the_replay_marks_a_contact_where_and_when_it_happened(opened, without_plots):
    run = head_on()
    tab = opened(make_page(run))
    scale, origin = view_of(centres(tab, ".body"), run.scenario.robots.start)
    assert tab.locator("#stage").bounding_box()["y"] < 300
    expect(tab.locator("#causes")).to_have_text("r0 touched r1 at 0.8 s.")
    expect(tab.locator("#stage .contact")).to_be_hidden()
    tab.locator("#events tr.error button").click()
    expect(tab.locator("#alarm")).to_have_text("r0 touched r1 at 0.8 s")
    np.testing.assert_allclose(centres(tab, "#stage .contact")[0], scale * 2 + origin, atol=1)


def test_the_replay_shows_each_robots_state_and_the_stops(opened, without_plots):
    faults = fault("stop", at=2, span=2), fault("controller_killed", "b", 5)
    tab = opened(make_page(simulate(with_faults(*faults, duration=7))))
    for time, states, alarm in (
        ("1.5", ["moving"] * 3, ""),
        ("3", ["stopped"] * 3, "Stopped"),
        ("6", ["moving", "silent", "moving"], ""),
    ):
        tab.locator("#scrub").fill(time)
        expect(tab.locator("#states li")).to_contain_text(states)
        expect(tab.locator("#alarm")).to_have_text(alarm)
    expect(tab.locator("#marks .stop")).to_have_count(1)
