"""Serves the live page to this machine. One WebSocket carries frames out and orders in."""

import asyncio
import json
import socket
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web

from ...robot.messages import POLL_EVERY
from . import address
from .dispatcher import Dispatcher
from .view import FleetView

_FRAME_EVERY = 0.05  # s
_LONGEST_ORDER = 1024  # bytes
_CLOSING = 0.5  # s for the pages to hang up, since a frozen one never would
_HERE = Path(__file__).parent
_FILES = {
    "/": (_HERE / "page.html", "text/html"),
    "/page.css": (_HERE / "page.css", "text/css"),
    "/page.js": (_HERE / "page.js", "text/javascript"),
    "/stage.css": (_HERE.parent / "stage.css", "text/css"),
    "/stage.js": (_HERE.parent / "stage.js", "text/javascript"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@web.middleware
async def _only_by_a_local_name(
    request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
) -> web.StreamResponse:
    if not address.is_local_host(request.headers.get("Host", "")):
        raise web.HTTPForbidden(text="Open this page as 127.0.0.1 or localhost.")
    return await handler(request)


class PageServer:
    """A context in which the page is served from a thread of its own.

    Only that thread touches the view and the dispatcher, so no stop waits for a lock. Others hand
    it their news with `post`.
    """

    def __init__(self, listener: socket.socket, view: FleetView, dispatcher: Dispatcher) -> None:
        self._listener, self._view, self._dispatcher = listener, view, dispatcher
        self._pages = 0  # that are connected
        self._began: Future[asyncio.AbstractEventLoop] = Future()
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._ending = False

    def __enter__(self) -> "PageServer":
        self._thread.start()
        self._began.result()
        return self

    def __exit__(self, *error: object) -> None:
        self._ending = True
        self._thread.join()

    @property
    def serving(self) -> bool:
        """Whether the server's thread is running."""
        return self._thread.is_alive()

    def post(self, call: Callable[..., object], *arguments: Any) -> None:
        """Have the server's thread make this call, with the present time as its first argument."""
        with suppress(RuntimeError):  # the loop has closed
            self._began.result().call_soon_threadsafe(call, time.monotonic(), *arguments)

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except Exception as error:
            if self._began.done():
                raise
            self._began.set_exception(error)

    async def _serve(self) -> None:
        application = web.Application(middlewares=[_only_by_a_local_name])
        application.add_routes([web.get(path, self._file) for path in _FILES])
        application.add_routes([web.get("/live", self._live)])
        runner = web.AppRunner(application, access_log=None)
        await runner.setup()
        try:
            await web.SockSite(runner, self._listener).start()
            self._began.set_result(asyncio.get_running_loop())
            while not self._ending:
                self._dispatcher.poll(time.monotonic(), time.time())
                await asyncio.sleep(POLL_EVERY)
        finally:
            self._ending, give_up = True, time.monotonic() + _CLOSING
            while self._pages and time.monotonic() < give_up:
                await asyncio.sleep(_FRAME_EVERY)
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(runner.cleanup(), _CLOSING)

    async def _file(self, request: web.Request) -> web.Response:
        path, kind = _FILES[request.path]
        return web.Response(text=path.read_text("utf-8"), content_type=kind, headers=_HEADERS)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        # A browser lets any site open a WebSocket to this machine, but says truly which site it is.
        if request.headers.get("Origin") != f"http://{request.headers['Host']}":
            raise web.HTTPForbidden(text="Only the live page itself may connect.")
        page = web.WebSocketResponse(max_msg_size=_LONGEST_ORDER, compress=False)
        await page.prepare(request)
        self._pages += 1
        frames = asyncio.create_task(self._send_frames(page))
        try:
            async for message in page:
                if message.type == WSMsgType.TEXT:
                    self._dispatcher.on_request(time.monotonic(), time.time(), message.data)
        finally:
            self._pages -= 1
            frames.cancel()
        return page

    async def _send_frames(self, page: web.WebSocketResponse) -> None:
        """Each is made when the last has gone, so a slow page holds up only itself."""
        with suppress(ConnectionError):
            await page.send_str(_encoded({"layout": self._view.layout()}))
            while not self._ending:
                now = time.monotonic()
                frame = self._view.frame(now)
                frame["notice"] = self._dispatcher.notice(now)._asdict()
                await page.send_str(_encoded({"frame": frame}))
                await asyncio.sleep(_FRAME_EVERY)
            await page.send_str(_encoded({"ended": True}))


def _encoded(message: dict[str, Any]) -> str:
    return json.dumps(message, separators=(",", ":"), allow_nan=False)
