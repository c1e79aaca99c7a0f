"""The page of `ftc run --interactive --watch`, operated in Chromium."""

import json
import re

import pytest

from rigs import trio
from rigs.live_page import chromium, needs_chromium, to_pixels
from rigs.simulated import FTC

pytestmark = [pytest.mark.ros, needs_chromium]


def test_the_page_starts_sends_and_stops_a_fleet_and_ends_with_its_run(lab):
    from playwright.sync_api import expect

    starts = [[3 + x, 2 + y] for x, y in trio.OFFSETS.values()]
    own = {n: {"start": start, "heading": 0} for n, start in zip("abc", starts, strict=True)}
    words = ["run", lab.write(trio.scenario(**own)), "--interactive", "--watch", "--json"]
    run = lab.start("env", "-u", "ROS_DOMAIN_ID", *FTC, *words)
    with chromium() as browser:
        tab = browser.new_page()
        lab.until(lambda: "http://" in lab.said(run))
        tab.goto(re.search(r"http://\S+", lab.said(run))[0])
        states, notice = tab.locator(".state"), tab.locator("#notice")
        expect(states).to_have_text(["ready"] * 3)
        pixel = to_pixels(tab, starts)
        tab.get_by_role("button", name="Start").click()
        expect(states).to_have_text(["resting"] * 3)

        tab.mouse.click(*pixel([3.2, 2]))
        expect(tab.locator("#step")).to_have_text(re.compile(r"form up at .*done"))
        tab.get_by_role("button", name="Stop").click()
        expect(notice).to_have_text("Stopped.")
        expect(states).to_have_text(["stopped"] * 3)

        _, printed, said = lab.finish(run, interrupt=True)
        expect(tab.locator("#contact")).to_contain_text("The server has ended")
    assert json.loads(printed)["final"] == pytest.approx([3.2, 2], abs=0.05)
    assert "Traceback" not in said and "without its live page" not in said
