"""The live page in Chromium, on real nodes, with stalls and a dead robot between them."""

import json
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from rigs import operated, trio
from rigs.live_page import Link, chromium, needs_chromium, to_pixels
from rigs.simulated import FTC

pytestmark = [pytest.mark.ros, needs_chromium]


def link_of(lab, process, stream=".err"):
    lab.until(lambda: "http://" in lab.said(process, stream))
    return re.search(r"http://\S+", lab.said(process, stream))[0]


def test_the_page_runs_an_experiment_and_ends_with_its_run(lab):
    from playwright.sync_api import expect

    starts = [[3 + x, 2 + y] for x, y in trio.OFFSETS.values()]
    own = {n: {"start": start, "heading": 0} for n, start in zip("abc", starts, strict=True)}
    words = ["run", lab.write(trio.scenario(**own)), "--interactive", "--watch", "--json"]
    run = lab.start("env", "-u", "ROS_DOMAIN_ID", *FTC, *words)
    with chromium() as browser:
        tab = browser.new_page()
        tab.goto(link_of(lab, run))
        headline = tab.locator("#headline")
        expect(headline).to_have_text("Ready")
        expect(tab.locator(".body:visible")).to_have_count(3)
        pixel = to_pixels(tab, starts)
        tab.locator("#start").click()
        expect(headline).to_have_text("Finished")

        tab.mouse.click(*pixel([3, 1.6]))
        tab.get_by_role("button", name="Send").click()
        expect(tab.locator("#detail")).to_have_text(re.compile(r"Form up at .*done"))
        tab.get_by_role("button", name="Stop").click()
        expect(headline).to_have_text("Stopped")
        expect(tab.locator(".state")).to_have_text(["Stopped"] * 3)

        _, printed, said = lab.finish(run, interrupt=True)
        expect(tab.locator("#detail")).to_contain_text(re.compile("arrived in", re.I))
        expect(tab.locator("#stop")).to_be_hidden()
    assert json.loads(printed)["final"] == pytest.approx([3, 1.6], abs=0.05)
    assert "Traceback" not in said and "without its live page" not in said


@pytest.mark.lockstep
def test_a_simulated_run_ends_on_its_verdict_and_its_report(lab, tmp_path):
    from playwright.sync_api import expect

    keys = operated.mission() | {"goal": {"tolerance": 0.05, "deadline": 11}}
    keys["simulation"]["real_time_factor"] = 2
    with chromium() as browser:
        tab = browser.new_page()
        run = lab.start(*FTC, "run", lab.write(keys), "--watch", "--out", str(tmp_path / "run"))
        tab.goto(link_of(lab, run))
        expect(tab.locator("#steps li")).to_have_count(4)
        expect(tab.locator("#stop")).to_be_hidden()
        status, _, said = lab.finish(run)
        expect(tab.locator("#headline")).to_have_text(re.compile(r"Finished in [\d.]+ s, on time"))
        expect(tab.locator("#log .error")).to_have_count(0)
        with tab.expect_popup() as opened:
            tab.get_by_role("link", name="Open the report").click()
        expect(opened.value.locator(".body:visible")).to_have_count(3)
    assert status == 0 and f"The report is {tmp_path / 'run' / 'report.html'}" in said


class Operated:
    """Three real controllers on the lab's bases. The browser runs beside the lab, on a thread."""

    def __init__(self, lab, *arguments):
        from rigs.lab import Robot

        keys = operated.scenario(control={"rate": 20, "max_delay": 0.1}, simulation={})
        self.lab, self.file = (
            lab,
            lab.write(keys | {"mission": [{"travel": {"through": [[60, 1]]}}]}),
        )
        self.robots = [lab.add(Robot(name, *at)) for name, at in operated.STARTS.items()]
        self.controllers = [
            trio.controller(lab, self.file, name, *arguments) for name in operated.STARTS
        ]
        trio.all_say(lab, "ready", operated.STARTS)

    def signal(self, number):
        for controller in self.controllers:
            controller.send_signal(number)

    def has_moved(self):
        return any(robot.ever_moved for robot in self.robots)

    def in_the_browser(self, script):
        self.server = self.lab.start(*FTC, "watch", self.file, "--port", "0")
        url = link_of(self.lab, self.server, ".out")

        def run():
            with chromium() as browser, Link(url) as link:
                tab = browser.new_page()
                tab.goto(link.url)
                script(tab, link)

        with ThreadPoolExecutor(1) as thread:
            future = thread.submit(run)
            self.lab.until(future.done, 240)
            future.result()


def test_no_stall_makes_a_start_late_or_loses_a_stop(lab):
    from playwright.sync_api import expect

    fleet = Operated(lab)

    def script(tab, link):
        headline, detail = map(tab.locator, ("#headline", "#detail"))
        stalls = {
            "link": lambda on: setattr(link, "stalled", {"up", "down"} if on else set()),
            "server": lambda on: fleet.server.send_signal(signal.SIGSTOP if on else signal.SIGCONT),
            "robots": lambda on: fleet.signal(signal.SIGSTOP if on else signal.SIGCONT),
        }
        for stall in stalls.values():
            expect(headline).to_have_text(re.compile("Ready|Stopped"))
            expect(tab.locator("#start")).to_be_enabled()
            stall(True)
            tab.evaluate("document.getElementById('start').click()")
            expect(tab.locator("#notice")).to_contain_text("Pending: Start")
            expect(tab.locator("#notice")).to_contain_text("Start: ")  # it has expired
            expect(headline).to_have_text("Lost")
            stall(False)
            expect(headline).to_have_text(re.compile("Ready|Stopped"))
            expect(tab.locator("#start")).to_be_enabled()
            assert not fleet.has_moved()

        for stall in stalls.values():
            tab.locator("#start").click()
            expect(headline).to_have_text("Running")
            stall(True)
            tab.locator("#stop").click()
            expect(headline).to_have_text("Lost")
            expect(detail).to_contain_text("Stop not delivered")
            stall(False)
            expect(headline).to_have_text("Stopped")

    fleet.in_the_browser(script)
    assert fleet.has_moved() and not any(robot.driving for robot in fleet.robots)


def test_the_page_goes_on_without_a_dead_robot(lab):
    from playwright.sync_api import expect

    fleet = Operated(lab)

    def script(tab, link):
        headline = tab.locator("#headline")
        tab.locator("#start").click()
        expect(headline).to_have_text("Running")
        tab.locator("#stop").click()
        expect(headline).to_have_text("Stopped")
        fleet.controllers[2].kill()
        expect(headline).to_have_text("Waiting for r3")
        tab.locator("#stop").click()
        expect(tab.locator("#detail")).to_contain_text("May still be driving: r3.")
        tab.get_by_role("button", name="Go on without r3").click()
        tab.get_by_role("button", name="Leave out and start").click()
        expect(headline).to_have_text("Running")
        expect(tab.locator(".state").last).to_have_text("Left out")

    fleet.in_the_browser(script)
    lab.until(lambda: all(robot.driving for robot in fleet.robots[:2]))


def test_what_a_command_has_sent_is_not_taken_up_after_it_has_failed(lab):
    """Each controller hears its orders only through this test, which holds them back."""
    from std_msgs.msg import String

    fleet, held = Operated(lab, "-r", "order:=late_order"), []
    for name in operated.STARTS:
        late = lab.node.create_publisher(String, f"/{name}/late_order", 100)
        lab.node.create_subscription(String, f"/{name}/order", partial(hold, held, late), 100)
        lab.until(late.get_subscription_count)
    status, printed, _ = lab.finish(lab.start(*FTC, "start", fleet.file, "--timeout", "8"))
    starts = [(late, order) for late, order in held if order.data.startswith("start")]
    assert status == 1 and "a stop was sent" in printed and starts
    for late, order in starts[-6:]:
        late.publish(order)
    lab.throughout(2, lambda: not fleet.has_moved())
    late.publish(String(data="start"))
    lab.until(lambda: fleet.has_moved())


def hold(held, publisher, order):
    held.append((publisher, order))
