"""The live page with stand-in robots and no ROS, and a Chromium to open it in."""

import shutil
import threading
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.fleet.presence import Presence
from ftc_consensus.fleet.state import FleetState
from ftc_consensus.report.live.address import listen, url_of
from ftc_consensus.report.live.dispatcher import Dispatcher
from ftc_consensus.report.live.server import PageServer
from ftc_consensus.report.live.view import FleetView
from rigs import trio

_CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
_FLAGS += ["--disable-component-update", "--disable-sync"]
needs_chromium = pytest.mark.skipif(
    not (_CHROMIUM and find_spec("playwright")), reason="needs playwright, and Chromium on PATH"
)


def presence(scenario, name, **fields):
    """Of a robot that is ready at its start, but for `fields`."""
    x, y, yaw = trio.STARTS[name]
    usual = {"session": "s", "fingerprint": scenario.fingerprint(), "level": "ok"}
    usual |= {"fleet": FleetState()}
    usual |= {"state": "ready", "reason": "waiting", "ready": True}
    usual |= {"unheard": [], "pose": [x, y, 0.0, yaw], "pose_age": 0.0, "last_seen": {}}
    usual |= dict.fromkeys(["origin", "origins", "elapsed"])
    return Presence(robot=name, **usual | fields).encode()


class Served:
    """A context. Each robot in `words` keeps saying them. Orders only gather in `sent`."""

    def __init__(self, port=0, **sections):
        self.scenario = load(trio.scenario() | sections)
        self.words = {name: {} for name in trio.STARTS}
        self.sent = []
        self.listener = listen(port)
        self.url, self.port = url_of(self.listener), self.listener.getsockname()[1]
        self.view = FleetView(self.scenario)
        dispatcher = Dispatcher(self.scenario, self.view.roster, lambda *o: self.sent.append(o))
        self.server = PageServer(self.listener, self.view, dispatcher)
        self._over = threading.Event()
        self._speaker = threading.Thread(target=self._speak)

    def __enter__(self):
        self.server.__enter__()
        self._speaker.start()
        return self

    def __exit__(self, *error):
        self._over.set()
        self._speaker.join()
        self.server.__exit__(*error)
        self.listener.close()

    def _speak(self):
        while not self._over.wait(0.05):
            for name, fields in self.words.copy().items():
                self.server.post(self.view.on_presence, presence(self.scenario, name, **fields))


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=_CHROMIUM, args=_FLAGS)
        yield browser
        browser.close()


def to_pixels(tab, metres):
    """A function from a point to the screen, given where the drawn robots are in metres."""
    script = """all => all.map(e => e.getBoundingClientRect()).map(
        r => [r.x + r.width / 2, r.y + r.height / 2])"""
    pixels = np.array(tab.locator(".body").evaluate_all(script))
    metres = np.array(metres)
    scale = np.array([1, -1]) * np.ptp(pixels[:, 0]) / np.ptp(metres[:, 0])
    origin = (pixels - scale * metres).mean(axis=0)
    np.testing.assert_allclose(scale * metres + origin, pixels, atol=2)
    return lambda point: (scale * point + origin).tolist()
