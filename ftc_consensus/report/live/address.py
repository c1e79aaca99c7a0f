"""Where the live page listens, and who may ask for it."""

import errno
import ipaddress
import os
import secrets
import socket
import subprocess
from contextlib import suppress
from urllib.parse import urlsplit

from ...errors import UserError

USUAL_PORT = 8642
_LOOPBACK = "127.0.0.1"
_LOCAL_NAMES = ("127.0.0.1", "localhost", "::1")


class Address:
    """A socket that listens. With no `host` it is on loopback, and with one it has a secret.

    With no `port` it takes the usual one, or any other if that is in use.
    """

    def __init__(self, host: str | None = None, port: int | None = None) -> None:
        self._host = host
        self.listener = _listen(_LOOPBACK if host is None else host, port)
        self.root = "/" if host is None else f"/{secrets.token_urlsafe(16)}/"

    @property
    def url(self) -> str:
        """The link to print."""
        bound, port = self.listener.getsockname()[:2]
        is_everywhere = ipaddress.ip_address(bound).is_unspecified
        host = _own_address(self.listener.family) if is_everywhere else self._host or bound
        return f"http://{f'[{host}]' if ':' in host else host}:{port}{self.root}"

    def has_secret(self, path: str) -> bool:
        """Whether a request's path begins with the secret, if there is one."""
        return secrets.compare_digest(ascii(path[: len(self.root)]), ascii(self.root))

    def is_own_name(self, header: str) -> bool:
        """Whether a Host header names this machine in a way that no other site can.

        A site can point its own name at this machine (DNS rebinding), and is then its own origin
        here. Any port will do, so that the page works through `ssh -L`.
        """
        with suppress(ValueError):
            name = urlsplit(f"//{header}").hostname or ""
            if self._host is None:
                return name in _LOCAL_NAMES
            names = self._host, socket.gethostname(), f"{socket.gethostname()}.local", "localhost"
            return name in map(str.lower, names) or bool(ipaddress.ip_address(name))
        return False


def _listen(host: str, port: int | None) -> socket.socket:
    if port is None:
        with suppress(UserError):
            return _listen(host, USUAL_PORT)
    try:
        family, *_, address = socket.getaddrinfo(host, port or 0, type=socket.SOCK_STREAM)[0]
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None)
        if number == errno.EADDRINUSE:
            raise UserError(f"port {port} is in use; choose another with --port") from None
        if number == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror | UnicodeError):
            raise UserError(
                f"{host!r} is not an address of this computer; give --host one that "
                "`hostname -I` prints, or 0.0.0.0 for all of them"
            ) from None
        cause = os.strerror(number) if number else error
        raise UserError(f"cannot listen on port {port or 0}: {cause}") from None


def _own_address(family: int) -> str:
    """This computer's first on any network, which a phone can reach more surely than its name."""
    printed = ""
    with suppress(OSError):
        printed = subprocess.run(["hostname", "-I"], capture_output=True, text=True).stdout
    own = (each for each in printed.split() if (":" in each) == (family == socket.AF_INET6))
    return next(own, "localhost")
