"""The live page in headless Chromium, with stand-in robots."""

import json
import re
import threading
from contextlib import suppress

import pytest

from rigs import trio
from rigs.live_page import Served, chromium, needs_chromium, to_pixels

with suppress(ImportError):
    from playwright.sync_api import expect

pytestmark = needs_chromium
HOSTILE = "</span><img src=x.png onerror=alert(1)><script>document.title='ran'</script>"
# The stand-ins never confirm, so on a busy machine an order may already have timed out.
SENDING, STOPPING = re.compile("Sending…|not been sent"), re.compile("Stopping…|not confirmed")
STARTS = [start[:2] for start in trio.STARTS.values()]


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", errors.append)
    yield page
    page.close()
    assert errors == []


def open_live(tab, served):
    tab.goto(served.url)
    expect(tab.locator("#contact")).to_have_text("Live: 3 robots")


def test_it_draws_what_the_robots_say_as_text_and_loads_nothing_else(tab):
    requests, logged = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda entry: logged.append(entry.text))
    sections = {"room": {"bounds": [[0, 0], [6, 4]]}, "goal": {"tolerance": 0.05, "deadline": 20}}
    with Served(**sections) as served:
        words = {"level": "ok x", "state": "<b>held</b>", "reason": HOSTILE, "elapsed": 25.0}
        served.words["b"] = words | {"target": [5.0, 3.0, 0.0]}
        open_live(tab, served)
        expect(tab.locator("li.error .reason")).to_have_text(HOSTILE)
        expect(tab.locator("li.error .state")).to_have_text("<b>held</b>")
        expect(tab.locator(".robot.error text")).to_have_text("b")
        expect(tab.locator(".clock.late b")).to_contain_text("s late")
        expect(tab.locator("img, #robots script")).to_have_count(0)
        expect(tab.locator(".link")).to_have_count(2)
        pixel = to_pixels(tab, STARTS)
        for selector, point in ((".target:visible", [5, 3]), (".room", [3, 2])):
            box = tab.locator(selector).bounding_box()
            centre = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
            assert centre == pytest.approx(pixel(point), abs=1)
        assert all(url.startswith(served.url) for url in requests) and logged == []


def test_a_click_sends_the_point_under_it_also_when_zoomed_and_escape_stops(tab):
    with Served() as served:
        open_live(tab, served)
        tab.get_by_role("button", name="Zoom out").click()
        tab.mouse.click(*to_pixels(tab, STARTS)([5.5, 0.5]))
        expect(tab.locator("#notice")).to_have_text(SENDING)
        tab.keyboard.press("Escape")
        expect(tab.locator("#notice")).to_have_text(STOPPING)
        [(kind, keys)] = json.loads(served.sent[0][1])["step"].items()
        assert kind == "form" and keys == {"at": pytest.approx([5.5, 0.5], abs=0.02)}
        assert served.sent[-1][1].startswith("stop")


def test_it_says_when_it_has_lost_the_fleet_or_its_server_and_comes_back(tab):
    contact, start, stop = (tab.locator(name) for name in ("#contact", "#start", "#stop"))
    with Served() as served:
        open_live(tab, served)
        served.words, served.view.roster.patience = {}, 0.2
        expect(contact).to_contain_text("Lost the fleet")
        expect(start).to_be_disabled()
        stop.click()
        expect(tab.locator("#notice")).to_have_text(STOPPING)

        thawed = threading.Event()
        served.server.post(lambda now: thawed.wait(60))
        expect(contact).to_contain_text("lost its server")
        thawed.set()
        expect(contact).to_contain_text("Lost the fleet")
    expect(contact).to_contain_text("The server has ended")
    expect(stop).to_be_disabled()

    with Served(served.port) as again:
        expect(contact).to_have_text("Live: 3 robots")
        expect(start).to_be_enabled()
        again.words = {name: {"lockstep": True} for name in again.words}
        expect(tab.locator("#notice")).to_contain_text("only watches")
        expect(start).to_be_disabled()
        expect(stop).to_be_disabled()
        assert again.sent == []
