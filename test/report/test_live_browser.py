"""The live page in headless Chromium, with stand-in robots that never confirm."""

import json
import re
from contextlib import suppress
from itertools import combinations

import numpy as np
import pytest

from ftc_consensus.fleet.state import FleetState, Switch
from rigs import trio
from rigs.live_page import Link, Served, chromium, needs_chromium, to_pixels

with suppress(ImportError):
    from playwright.sync_api import expect

pytestmark = needs_chromium
HOSTILE = "</span><img src=x.png onerror=alert(1)><script>document.title='ran'</script>"
STARTS = [start[:2] for start in trio.STARTS.values()]
ROOM = {"bounds": [[0, 0], [6, 4]]}
RUNNING = {"fleet": FleetState(Switch().started()), "elapsed": 1.0, "state": "moving", "code": "ok"}
UNSTOPPED = "Stop not delivered. May still be driving: a, b, c."
SCREENS = {
    "phone": (390, 664),
    "sideways": (750, 342),
    "tablet": (820, 1100),
    "tablet sideways": (1100, 760),
    "desk": (1366, 700),
}


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser):
    page, errors = browser.new_page(has_touch=True), []
    page.on("pageerror", errors.append)
    page.on("dialog", lambda dialog: dialog.accept())
    yield page
    page.close()
    assert errors == []


def open_running(tab, served, url=None):
    served.words = dict.fromkeys(served.words, RUNNING)
    tab.goto(url or served.url)
    expect(tab.locator("#headline")).to_have_text("Running")
    expect(tab.locator(".body:visible")).to_have_count(len(served.words))


def until(tab, condition):
    for _ in range(3000):
        if condition():
            return
        tab.evaluate("new Promise(requestAnimationFrame)")
    pytest.fail("it never held")


def sent_step(tab, served):
    until(tab, lambda: served.sent)
    return json.loads(served.sent[0][1].partition("\n")[0])["step"]


def boxes(tab, selector):
    script = (
        "all => all.map(e => e.getBoundingClientRect()).map(r => [r.x, r.y, r.right, r.bottom])"
    )
    return np.array(tab.locator(selector).evaluate_all(script))


def test_it_draws_what_the_robots_say_as_text_and_loads_nothing_else(tab):
    requests, logged = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda entry: logged.append(entry.text))
    with Served(room=ROOM, goal={"tolerance": 0.05, "deadline": 20}) as served:
        words = {"level": "ok x", "code": "<b>", "reason": HOSTILE, "elapsed": 25.0}
        served.words["b"] = words | {"target": [5.0, 3.0, 0.0]}
        tab.goto(served.url)
        expect(tab.locator("li.error .reason")).to_have_text(f"{HOSTILE}.")
        expect(tab.locator("#log .error")).to_contain_text(HOSTILE)
        expect(tab.locator(".robot.error text")).to_have_text("b")
        expect(tab.locator("#steps .late")).to_contain_text("past its deadline of 20 s")
        expect(tab.locator("img, body script")).to_have_count(0)
        expect(tab.locator(".link")).to_have_count(2)
        pixel = to_pixels(tab, STARTS)
        for selector, point in ((".target:visible", [5, 3]), (".room", [3, 2])):
            centre = boxes(tab, selector).reshape(2, 2).mean(axis=0)
            assert centre == pytest.approx(pixel(point), abs=1)
        assert all(url.startswith(served.url) for url in requests) and logged == []


def test_touching_the_floor_sends_nothing_until_it_is_confirmed(tab):
    with Served(room=ROOM) as served:
        open_running(tab, served)
        before = to_pixels(tab, STARTS)
        tab.mouse.move(*before([1, 1]))
        tab.mouse.down()
        tab.mouse.move(*before([1.5, 1]), steps=4)
        tab.mouse.up()
        until(tab, lambda: np.allclose(to_pixels(tab, STARTS)([1, 1]), before([1.5, 1]), atol=2))
        tab.mouse.wheel(0, 150)
        until(tab, lambda: to_pixels(tab, STARTS)([5, 1])[0] < before([5, 1])[0])
        pixel = to_pixels(tab, STARTS)
        assert pixel([1, 1]) == pytest.approx(before([1.5, 1]), abs=2)
        tab.touchscreen.tap(*pixel(STARTS[1]))
        expect(tab.locator("#robots .chosen")).to_contain_text("At (4.2, 1.2)")
        expect(tab.locator(".occupancy")).to_have_count(1)
        expect(tab.locator("#confirm")).to_be_hidden()

        tab.touchscreen.tap(*pixel([5.9, 3]))
        expect(tab.locator("#confirm")).to_contain_text("would leave the room")
        expect(tab.locator("#send")).to_be_disabled()
        tab.touchscreen.tap(*pixel([5, 3]))
        expect(tab.locator("#confirm")).to_contain_text("It fits")
        places = [pixel(np.add([5, 3], offset)) for offset in trio.OFFSETS.values()]

        def drawn():  # as each preview comes, they are drawn anew
            return boxes(tab, ".draft .place").reshape(3, 2, 2).mean(axis=1)

        until(tab, lambda: np.allclose(drawn(), places, rtol=0, atol=2))
        assert served.sent == []
        tab.get_by_role("button", name="Send").click()
        assert sent_step(tab, served) == {"form": {"at": pytest.approx([5, 3], abs=0.02)}}
        expect(tab.locator("#log")).to_contain_text("not confirmed, and dropped")


def test_two_fingers_zoom_and_choose_nothing(tab):
    with Served() as served:
        open_running(tab, served)
        (x, y), width = to_pixels(tab, STARTS)([3, 2]), np.ptp(boxes(tab, ".body")[:, 0])
        session = tab.context.new_cdp_session(tab)
        for kind, apart in (("Start", 40), ("Move", 60), ("Move", 80), ("End", 0)):
            points = [{"x": x + side * apart, "y": y} for side in (-1, 1) if apart]
            touch = {"type": f"touch{kind}", "touchPoints": points}
            session.send("Input.dispatchTouchEvent", touch)
        until(tab, lambda: np.ptp(boxes(tab, ".body")[:, 0]) == pytest.approx(2 * width, rel=0.02))
        expect(tab.locator("#confirm")).to_be_hidden()


def test_a_way_is_drawn_point_by_point(tab):
    with Served(room=ROOM) as served:
        open_running(tab, served)
        pixel = to_pixels(tab, STARTS)
        tab.get_by_label("Travel").check()
        for point in ([5, 2], [5, 3], [1, 3]):
            tab.mouse.click(*pixel(point))
        tab.get_by_role("button", name="Undo point").click()
        tab.get_by_label("Turn with the way").check()
        tab.get_by_role("button", name="Send").click()
        keys = sent_step(tab, served)["travel"]
        assert keys["turn"] and np.allclose(keys["through"], [[5, 2], [5, 3]], atol=0.02)


def test_robots_are_sent_to_goals_of_their_own(tab):
    with Served(room=ROOM) as served:
        open_running(tab, served)
        pixel = to_pixels(tab, STARTS)
        tab.get_by_label("Goals").check()
        for point in (STARTS[1], [5, 2], STARTS[0], [5, 2.1]):
            tab.mouse.click(*pixel(point))
        expect(tab.locator("#fit-text")).to_contain_text("overlaps")
        tab.mouse.click(*pixel([5, 3]))
        tab.get_by_label("Facing").fill("90")
        tab.get_by_role("button", name="Send").click()
        goals = sent_step(tab, served)["go"]
        assert np.allclose([*goals["a"], *goals["b"]], [5, 3, np.pi / 2, 5, 2], atol=0.02)


def test_a_shape_is_ordered_and_stopped_by_keyboard_alone(tab):
    def type_into(name, *keys):
        for _ in range(40):
            if tab.evaluate("name => document.activeElement.matches(name)", name):
                return [tab.keyboard.press(key) for key in keys]
            tab.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {name}")

    with Served(room=ROOM) as served:
        open_running(tab, served)
        type_into("#stage", "ArrowRight", "ArrowRight", "ArrowUp")
        type_into("[name=shape]", "l")
        type_into("[name=spacing]", *"0.5")
        type_into("[name=heading]", *"90", "Enter")
        expect(tab.locator("#send")).to_be_enabled()
        assert served.sent == []
        type_into("#send", "Enter")
        at = pytest.approx(trio.CENTRE + np.array([0.2, 0.1]), abs=0.01)
        keys = {"shape": "line", "spacing": 0.5, "heading": pytest.approx(np.pi / 2), "at": at}
        assert sent_step(tab, served) == {"form": keys}
        tab.keyboard.press("Escape")
        expect(tab.locator("#detail")).to_contain_text(UNSTOPPED)


def test_a_start_that_waits_in_the_link_expires_and_a_stop_does_not(tab):
    with Served() as served, Link(served.url) as link:
        open_running(tab, served, link.url)
        link.stalled = {"up"}
        tab.get_by_role("button", name="Start", exact=True).click()
        expect(tab.locator("#log")).to_contain_text("Start: the server did not answer")
        tab.get_by_role("button", name="Stop").click()
        expect(tab.locator("#detail")).to_contain_text("Stop not delivered: the server")
        link.stalled = set()
        expect(tab.locator("#log")).to_contain_text("has expired", use_inner_text=True)
        expect(tab.locator("#detail")).to_contain_text(UNSTOPPED)
        assert {text.split()[0] for _, text in served.sent} == {"stop"}


def test_it_says_when_it_is_lost_and_keeps_a_stop_for_the_next_server(tab):
    headline, start = tab.locator("#headline"), tab.locator("#start")
    with Served() as served, Link(served.url) as link:
        open_running(tab, served, link.url)
        link.stalled = {"down"}
        expect(tab.locator("#detail")).to_contain_text("lost its server")
        link.stalled = set()
        expect(headline).to_have_text("Running")
        open_running(tab, served)
        served.words, served.view.roster.patience = {}, 0.2
        expect(tab.locator("#detail")).to_contain_text("No robot has been heard for")
        expect(headline).to_have_text("Lost")
        expect(start).to_be_disabled()
    expect(tab.locator("#detail")).to_contain_text("The page's server has ended")
    tab.get_by_role("button", name="Stop").click()
    expect(tab.locator("#detail")).to_contain_text("Stop not delivered")
    for reload in (False, True):
        with Served(served.port) as again:
            if reload:
                tab.reload()
            expect(tab.locator("#detail")).to_contain_text(UNSTOPPED)
            assert again.sent[0][1].startswith("stop")
        expect(headline).to_have_text("Lost")


def test_a_page_that_only_watches_has_no_button_for_an_order(tab):
    with Served() as served:
        served.words = dict.fromkeys(served.words, RUNNING | {"lockstep": True})
        tab.goto(served.url)
        expect(tab.locator("#headline")).to_have_text("Running")
        tab.mouse.click(*to_pixels(tab, STARTS)([3, 2]))
        tab.locator(".choose").first.click()
        tab.keyboard.press("Escape")
        expect(tab.locator("button:visible")).to_have_text(["+", "−", "⌂", *[re.compile(".")] * 3])
    expect(tab.locator("#headline")).to_have_text("No longer live")
    assert served.sent == []


@pytest.mark.parametrize("size", SCREENS.values(), ids=SCREENS)
def test_the_state_stop_and_who_may_be_driving_are_in_sight_on_any_screen(tab, size):
    robots = {f"burger_{k}": {"start": [2 + k % 3 / 3, 2 + k // 3 / 3]} for k in range(6)}
    tab.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    with Served(room=ROOM, robots=robots, formation={"shape": "grid", "spacing": 0.4}) as served:
        open_running(tab, served)
        fixed = boxes(tab, "#stop, #start, #floor")
        tab.keyboard.press("Escape")
        expect(tab.locator("#detail")).to_contain_text("burger_5")
        np.testing.assert_array_equal(boxes(tab, "#stop, #start, #floor"), fixed)
        seen = boxes(tab, "#headline, #detail, #stop, #start, #floor")
        assert (seen[:, :2] >= 0).all() and (seen[:, 2:] <= size).all()
        assert boxes(tab, "#detail")[0, 3] <= boxes(tab, "#fleet")[0, 3]
        names = boxes(tab, ".name:visible")
        assert len(names) >= 3
        for one, other in combinations(names, 2):
            assert (np.minimum(one, other)[2:] - np.maximum(one, other)[:2]).min() < 2
