"""Serves the live page. One WebSocket carries frames out, and requests in."""

import asyncio
import json
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import WSMsgType, web

from ...robot.messages import POLL_EVERY
from ..assets import report_script, report_style, source_of
from .address import Address
from .dispatcher import Dispatcher, Request
from .view import FleetView

_FRAME_EVERY = 0.05  # s
_LONGEST_REQUEST = 16_384  # bytes
_CLOSING = 0.5  # s for the pages to hang up, since a frozen one never would
_LAST_WORDS = 2.0  # s for them to be sent all that is left, which may be a report
_PAGE = Path(__file__).with_name("page")
_FILES = {
    "": _PAGE / "page.html",
    **{path.name: path for path in [*_PAGE.glob("*.css"), *_PAGE.glob("*.js")]},
    **{name: _PAGE.parents[1] / name for name in ("stage.css", "stage.js")},
}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    # A report that is opened from the page comes under the page's policy.
    "Content-Security-Policy": "default-src 'none'; "
    f"script-src 'self' {source_of(report_script())}; "
    f"style-src 'self' {source_of(report_style())}; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class PageServer:
    """A context in which the page is served from a thread of its own.

    Only that thread touches the view and the dispatcher, so no stop waits for a lock. Others hand
    it their news with `post`. Previews are worked out on `executor`.
    """

    def __init__(
        self, address: Address, view: FleetView, dispatcher: Dispatcher, executor: Executor
    ) -> None:
        self._address, self._view, self._dispatcher = address, view, dispatcher
        self._executor = executor
        self._pages = 0  # that are connected
        self._began: Future[asyncio.AbstractEventLoop] = Future()
        self._thread = threading.Thread(target=self._run, name="page", daemon=True)
        self._ending = False
        self._outcome: dict[str, Any] | None = None  # of the run that this page belongs to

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

    def tell_outcome(self, outcome: dict[str, Any]) -> None:
        """The run is over, and its controllers have ended. Any thread may call this."""
        self._outcome = outcome

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        except Exception as error:
            if self._began.done():
                raise
            self._began.set_exception(error)

    async def _serve(self) -> None:
        application, root = web.Application(middlewares=[self._guard]), self._address.root
        application.add_routes([web.get(root + name, self._file) for name in _FILES])
        application.add_routes([web.get(root + "live", self._live)])
        runner = web.AppRunner(application, access_log=None)
        await runner.setup()
        try:
            await web.SockSite(runner, self._address.listener).start()
            self._began.set_result(asyncio.get_running_loop())
            while not self._ending:
                self._dispatcher.poll(time.monotonic(), time.time())
                if not self._outcome:  # as a callback, whose failure is printed and ends no stop
                    self.post(self._view.look)
                await asyncio.sleep(POLL_EVERY)
        finally:
            self._ending = True
            give_up = time.monotonic() + (_LAST_WORDS if self._outcome else _CLOSING)
            while self._pages and time.monotonic() < give_up:
                await asyncio.sleep(_FRAME_EVERY)
            with suppress(asyncio.TimeoutError):
                await asyncio.wait_for(runner.cleanup(), _CLOSING)

    @web.middleware
    async def _guard(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if not self._address.is_own_name(request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="Open this page by the address that was printed.")
        if not self._address.has_secret(request.path):
            raise web.HTTPForbidden(text="Open the whole link that was printed.")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        path = _FILES[request.path.removeprefix(self._address.root)]
        text, kind = path.read_text("utf-8"), _TYPES[path.suffix]
        return web.Response(text=text, content_type=kind, headers=_HEADERS)

    async def _live(self, request: web.Request) -> web.WebSocketResponse:
        # A browser lets any site open a WebSocket to this machine, but says truly which site it is.
        if request.headers.get("Origin") != f"http://{request.headers['Host']}":
            raise web.HTTPForbidden(text="Only the live page itself may connect.")
        page = web.WebSocketResponse(max_msg_size=_LONGEST_REQUEST, compress=False)
        await page.prepare(request)
        self._pages += 1
        drafts: asyncio.Queue[Request] = asyncio.Queue()
        tasks = [*map(asyncio.create_task, (self._send_frames(page), self._preview(page, drafts)))]
        try:
            async for message in page:
                asked = _decoded(message.data) if message.type == WSMsgType.TEXT else {}
                if asked.get("preview"):
                    drafts.put_nowait(asked)
                elif asked:
                    self._dispatcher.on_request(time.monotonic(), time.time(), asked)
        finally:
            self._pages -= 1
            for task in tasks:
                task.cancel()
        return page

    async def _send_frames(self, page: web.WebSocketResponse) -> None:
        """Each is made when the last has gone, so a slow page holds up only itself."""
        view, logged, told = self._view, 0, None
        with suppress(ConnectionError):
            await _send(page, layout=view.layout())
            while True:
                now, is_last, outcome = time.monotonic(), self._ending, self._outcome
                entries, logged = view.log.entries[logged:], len(view.log.entries)
                if not told:  # the last picture of a run stays
                    frame = view.frame(now, self._dispatcher.unstopped)
                    await _send(page, frame=frame | self._dispatcher.frame(now), log=entries)
                if outcome is not told:
                    await _send(page, outcome=(told := outcome))
                if is_last:
                    break
                await asyncio.sleep(_FRAME_EVERY)
            await _send(page, ended=True)

    async def _preview(self, page: web.WebSocketResponse, drafts: asyncio.Queue[Request]) -> None:
        """Of the drafts that have come meanwhile, only the newest is worked out."""
        with suppress(ConnectionError):
            while True:
                draft = await drafts.get()
                if drafts.empty():
                    job = self._executor.submit(self._dispatcher.preview(time.monotonic(), draft))
                    await _send(page, preview=await asyncio.wrap_future(job))


def _decoded(text: str) -> Request:
    with suppress(ValueError, RecursionError):
        if isinstance(request := json.loads(text), dict):
            return request
    return {}


async def _send(page: web.WebSocketResponse, **message: Any) -> None:
    await page.send_str(json.dumps(message, separators=(",", ":"), allow_nan=False))
