"""The live page: how soon its Stop acts on real nodes, and how well it foretells the arrival."""

import os
import re
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ftc_consensus import load
from ftc_consensus.fleet.desk.forecast import Forecast
from ftc_consensus.sim.batched.loop import samples
from rigs import trio
from rigs.live_page import chromium
from rigs.missions import random_mission
from rigs.simulated import FTC

from . import report

_STOPS = 40


def main() -> None:
    stop_button()
    estimates()


def stop_button() -> None:
    """Six Burgers travel. Their bases time the zeros, from just before the pointer goes down."""
    from rigs.lab import Lab, Robot

    starts = {f"r{k + 1}": [k % 3 * 0.6, k // 3 * 0.6] for k in range(6)}
    keys = trio.scenario() | {"robots": {name: {"start": at} for name, at in starts.items()}}
    keys["mission"] = [{"travel": {"through": [[200, 0.3]]}}]
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        robots = [lab.add(Robot(name, *at, 0.0)) for name, at in starts.items()]
        run = lab.start(*FTC, "run", lab.write(keys), "--no-sim", "--watch")
        lab.until(lambda: "http://" in lab.said(run))
        with ThreadPoolExecutor(1) as thread:
            pressing = thread.submit(_press, re.findall(r"http://\S+", lab.said(run))[0], robots)
            lab.until(pressing.done, 600)
        lab.finish(run, interrupt=True)
    delays = 1000 * np.array(pressing.result())
    detail = f"median {statistics.median(delays):.0f}, at a load of {os.getloadavg()[0]:.1f}"
    report("the page's Stop, longest ms", delays.max(), "<=", 200, detail)


def _press(url: str, robots: list) -> list[float]:
    from playwright.sync_api import expect

    delays = []
    with chromium() as browser:
        tab = browser.new_page()
        tab.goto(url)
        for _ in range(_STOPS):
            expect(tab.locator("#headline")).to_have_text(re.compile("Ready|Stopped"))
            tab.locator("#start").click()
            tab.locator("#stop").hover()
            while not all(robot.driving for robot in robots):
                tab.evaluate("new Promise(requestAnimationFrame)")
            pressed = time.monotonic()
            tab.mouse.down()
            tab.mouse.up()
            expect(tab.locator("#headline")).to_have_text("Stopped")
            delays.append(max(robot.zero_since() for robot in robots) - pressed)
    return delays


def estimates() -> None:
    """At the start of each mission."""
    ratios = []
    for seed in range(30):
        scenario, estimate = load(random_mission(seed)), None
        for sample in samples([scenario]):
            for _, stage in sample.stages:
                estimate = estimate or Forecast(scenario).seconds_left(stage, stage.start, 0.0)
            if sample.stages and stage.done:
                ratios.append(sample.time / estimate)
                break
    detail = f"from {min(ratios):.2f} to {max(ratios):.2f}, in {len(ratios)} missions"
    report("a mission's time over its estimate, median", np.median(ratios), "<=", 1.15, detail)
