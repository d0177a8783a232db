"""The service's socket. It is bound before anything slow starts, so that a bad address is refused at once."""

import ipaddress
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from torusphase_worker.errors import BadInputError, Problem, StudyError


@dataclass(frozen=True)
class Listener:
    socket: socket.socket
    loopback: bool
    token: str | None = field(repr=False)

    @property
    def url(self) -> str:
        host, port = self.socket.getsockname()[:2]
        return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def is_loopback(host: str) -> bool:
    """Judged by the text alone. Any other name is one that DNS could point elsewhere tomorrow."""
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def checked_token(text: str | None) -> str | None:
    token = (text or "").strip() or None
    if token is not None and not (token.isascii() and token.isprintable()):
        raise BadInputError(Problem("TORUSPHASE_TOKEN", "must be printable ASCII, to fit in an HTTP header"))
    return token


@contextmanager
def listen(host: str, port: int, token: str | None) -> Iterator[Listener]:
    token = checked_token(token)
    if token is None and not is_loopback(host):
        reason = f"{host!r} is beyond loopback, where anyone could run studies; set TORUSPHASE_TOKEN, or use 127.0.0.1"
        raise BadInputError(Problem("--host", reason))
    try:
        bound = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        raise StudyError(f"cannot listen on {host}:{port} ({error}); choose another --port or --host") from None
    with bound:
        # Connections inherit this. Without it, each answer's body waits 40 ms for its header to be acknowledged.
        bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        yield Listener(bound, is_loopback(host), token)
