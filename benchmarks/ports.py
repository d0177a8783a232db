"""Ports on loopback, for programs that are told theirs long before they listen, or that listen on one twice."""

import atexit
import socket
from contextlib import ExitStack, suppress

_PORTS = range(20_000, 30_000)
"""Below those that Linux, macOS and Windows hand out to connections, and to servers that ask for port 0."""


def free_port() -> int:
    """Return a TCP port that no other call gives while this process lives. Its UDP namesake is held as the claim."""
    for port in _PORTS:
        with suppress(OSError), ExitStack() as claim, socket.socket() as probe:
            claim.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            probe.bind(("127.0.0.1", port))
            atexit.register(claim.pop_all().close)
            return port
    raise OSError(f"no port from {_PORTS[0]} to {_PORTS[-1]} is free")
