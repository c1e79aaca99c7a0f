"""Where the live page listens, and the names by which it may be asked for."""

import errno
import os
import re
import socket
from contextlib import suppress

from ...errors import UserError

USUAL_PORT = 8642
_LOOPBACK = "127.0.0.1"
# Any port will do, so that the page works through `ssh -L`.
_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]{1,5})?")


def listen(port: int | None) -> socket.socket:
    """On loopback only. With no `port`, on the usual one, or on any other if that is taken."""
    if port is None:
        with suppress(UserError):
            return listen(USUAL_PORT)
    try:
        return socket.create_server((_LOOPBACK, port or 0))
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise UserError(f"port {port} is in use; choose another with --port") from None
        cause = os.strerror(error.errno) if error.errno else error
        raise UserError(f"cannot listen on port {port or 0}: {cause}") from None


def url_of(listener: socket.socket) -> str:
    return f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"


def is_local_host(host: str) -> bool:
    """Whether a Host header names this machine in a way that no other site can.

    A site can point its own name at 127.0.0.1 (DNS rebinding), and is then its own origin here.
    """
    return bool(_LOCAL_HOST.fullmatch(host))
