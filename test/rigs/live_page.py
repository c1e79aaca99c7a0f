"""The live page with stand-in robots and no ROS, and a Chromium to open it in."""

import re
import select
import shutil
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from importlib.util import find_spec

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.fleet.presence import Presence
from ftc_consensus.fleet.state import FleetState
from ftc_consensus.report.live.address import Address
from ftc_consensus.report.live.dispatcher import Dispatcher
from ftc_consensus.report.live.log import Log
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
    (x, y), yaw = scenario.robots.start[scenario.index(name)].tolist(), 0.0
    usual = {"session": "s", "fingerprint": scenario.fingerprint(), "level": "ok"}
    usual |= {"fleet": FleetState()}
    usual |= {"state": "ready", "code": "awaiting_start", "reason": "waiting", "ready": True}
    usual |= {"unheard": [], "pose": [x, y, 0.0, yaw], "pose_age": 0.0, "last_seen": {}}
    usual |= dict.fromkeys(["origin", "origins", "elapsed"])
    return Presence(robot=name, **usual | fields).encode()


class Served:
    """A context. Each robot in `words` keeps saying them. Orders only gather in `sent`."""

    def __init__(self, port=0, host=None, **sections):
        self.scenario = load(trio.scenario() | sections)
        self.words = {name: {} for name in self.scenario.robots.names}
        self.sent = []
        address = Address(host, port)
        self.listener, self.url = address.listener, address.url
        self.port = self.listener.getsockname()[1]
        self.view = FleetView(self.scenario, Log())
        dispatcher = Dispatcher(self.scenario, self.view, lambda *o: self.sent.append(o))
        self.server = PageServer(address, self.view, dispatcher, ThreadPoolExecutor(1))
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


class Link:
    """A context: the network between a browser and the page at `url`, which a test can stall.

    What is sent meanwhile waits, as it does in TCP.
    """

    def __init__(self, url):
        self._port = int(re.search(r":(\d+)/", url)[1])
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = url.replace(str(self._port), str(self._listener.getsockname()[1]), 1)
        self.stalled = set()  # of "up", which is towards the server, and "down"
        self._ends, self._over = {}, False
        self._thread = threading.Thread(target=self._carry)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._over = True
        self._thread.join()
        for end in (self._listener, *self._ends):
            end.close()

    def _carry(self):
        while not self._over:
            free = [end for end, (_, way) in self._ends.items() if way not in self.stalled]
            for end in select.select([self._listener, *free], [], [], 0.02)[0]:
                with suppress(OSError):
                    if end is self._listener:
                        self._accept()
                    elif self._ends[end][1] not in self.stalled:
                        self._pass_on(end)

    def _accept(self):
        browser = self._listener.accept()[0]
        try:
            server = socket.create_connection(("127.0.0.1", self._port))
        except OSError:
            browser.close()
            raise
        self._ends |= {browser: (server, "up"), server: (browser, "down")}

    def _pass_on(self, end):
        other, way = self._ends.pop(end)
        if data := end.recv(1 << 16):
            self._ends[end] = other, way
            other.sendall(data)
        else:
            other.shutdown(socket.SHUT_WR)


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
