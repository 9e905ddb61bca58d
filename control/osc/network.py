"""The sockets: UDP and TCP on one port. Any thread may send; one thread receives."""

import contextlib
import errno
import selectors
import socket
import struct
import sys
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from ...base.errors import VaparError
from .framing import Framing
from .packets import LARGEST_BYTES

MOST_CONNECTIONS = 16
_MOST_UNSENT = 1 << 20  # bytes, to a client that does not read
_BUFFER_BYTES = 8 << 20
_BURST = 2_048  # datagrams, between two looks at anything else
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_SO_MEMINFO = 55  # Linux's counters for a socket, of which the ninth is its drops


Datagrams = list[tuple[bytes, Any]]  # each with its sender's address


class Stream(Protocol):
    """A way back to one client. Any thread may send, and never waits."""

    is_open: bool

    def send(self, packet: bytes) -> None: ...


class Connection:
    def __init__(self, tcp: socket.socket, address: Any) -> None:
        self.socket, self.address, self.framing = tcp, address, Framing()
        self.is_open = True
        self._unsent = bytearray()
        self._lock = threading.Lock()

    def send(self, packet: bytes = b"") -> None:
        """It never waits. With no packet, it only tries again with what is left."""
        with self._lock:
            if packet and len(self._unsent) < _MOST_UNSENT:
                self._unsent += self.framing.wrap(packet)
            if self._unsent:
                with contextlib.suppress(OSError):
                    del self._unsent[: self.socket.send(self._unsent)]


class Peer(NamedTuple):
    """Who sent a packet, or is to get one."""

    address: Any
    connection: Stream | None = None

    def at_port(self, port: int) -> "Peer":
        """By UDP, and only ever on the same host."""
        return Peer((self.address[0], port, *self.address[2:]))


class Network:
    """Binds at once, so that a taken port fails early. `thin` may leave some datagrams out."""

    def __init__(self, host: str, port: int, thin: Callable[[Datagrams], Datagrams]) -> None:
        self._thin = thin
        self._udp, self._tcp = _bind(host, port)
        self.host, self.port = self._udp.getsockname()[:2]
        self._connections: list[Connection] = []
        self._alarm, self._bell = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        for each in filter(None, (self._udp, self._tcp, self._alarm)):
            each.setblocking(False)
            self._selector.register(each, selectors.EVENT_READ)
        self._bell.setblocking(False)

    @property
    def has_tcp(self) -> bool:
        return self._tcp is not None

    @property
    def overflows(self) -> int:
        """Datagrams that the system dropped before they were read, where it tells."""
        with contextlib.suppress(OSError, struct.error):
            if sys.platform == "linux":
                counters = self._udp.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36)
                return int(struct.unpack("9I", counters)[8])
        return 0

    def receive(
        self,
        wait_s: float,
        streams: bool,
        take: Callable[[bytes, Peer], None],
        refuse: Callable[[str, Peer], None],
    ) -> None:
        """Pass on what has come. Without `streams`, TCP senders are left to wait."""
        for key, _ in self._selector.select(wait_s):
            if key.fileobj is self._udp:
                self._receive_datagrams(take)
            elif key.fileobj is self._tcp:
                self._accept(refuse)
            elif key.fileobj is self._alarm:
                self._alarm.recv(4096)
            elif streams:
                self._receive_stream(key.data, take, refuse)
        for connection in self._connections:
            connection.send()

    def _receive_datagrams(self, take: Callable[[bytes, Peer], None]) -> None:
        datagrams, receive = [], self._udp.recvfrom
        with contextlib.suppress(OSError):  # none is left; or, on Windows, a reply found nobody
            for _ in range(_BURST):
                datagrams.append(receive(LARGEST_BYTES))
        peer = Peer(None)
        for packet, address in self._thin(datagrams):
            peer = peer if address == peer.address else Peer(address)
            take(packet, peer)

    def _accept(self, refuse: Callable[[str, Peer], None]) -> None:
        assert self._tcp
        with contextlib.suppress(OSError):
            connection = Connection(*self._tcp.accept())
            connection.socket.setblocking(False)
            connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
            self._connections.append(connection)
            self._selector.register(connection.socket, selectors.EVENT_READ, connection)
            if len(self._connections) > MOST_CONNECTIONS:
                peer = Peer(connection.address, connection)
                refuse(f"{MOST_CONNECTIONS} TCP clients are connected already; use UDP", peer)
                self._hang_up(connection)

    def _receive_stream(
        self,
        connection: Connection,
        take: Callable[[bytes, Peer], None],
        refuse: Callable[[str, Peer], None],
    ) -> None:
        peer = Peer(connection.address, connection)
        try:
            if data := connection.socket.recv(16_384):
                for packet in connection.framing.feed(data):
                    take(packet, peer)
                return
        except BlockingIOError:
            return
        except VaparError as error:
            refuse(str(error), peer)
        except OSError:
            pass
        self._hang_up(connection)

    def _hang_up(self, connection: Connection) -> None:
        connection.is_open = False
        self._connections.remove(connection)
        self._selector.unregister(connection.socket)
        connection.socket.close()

    def send(self, packet: bytes, peer: Peer) -> None:
        if peer.connection:
            peer.connection.send(packet)
        else:
            with contextlib.suppress(OSError):
                self._udp.sendto(packet, peer.address)

    def send_to_self(self, packet: bytes) -> None:
        with socket.socket(self._udp.family, socket.SOCK_DGRAM) as sender:
            sender.sendto(packet, (_LOOPBACK.get(self.host, self.host), self.port))

    def wake(self) -> None:
        """End a wait in `receive`."""
        with contextlib.suppress(OSError):
            self._bell.send(b"!")

    def close(self) -> None:
        for connection in list(self._connections):
            self._hang_up(connection)
        self._selector.close()
        for each in filter(None, (self._udp, self._tcp, self._alarm, self._bell)):
            each.close()


def _bind(host: str, port: int) -> tuple[socket.socket, socket.socket | None]:
    """TCP is left out where another program has that port, as many web tools have 9000."""
    try:
        # Most senders speak only IPv4, so it comes first where a name has both.
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
    except (OSError, UnicodeError) as error:
        raise VaparError(f"unknown OSC host {host!r}; use 127.0.0.1 or 0.0.0.0") from error
    udp = socket.socket(family, socket.SOCK_DGRAM)
    for size in (_BUFFER_BYTES // 4, _BUFFER_BYTES):  # macOS refuses what is past its limit
        with contextlib.suppress(OSError):
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, size)
    try:
        udp.bind(address)
    except OSError as error:
        udp.close()
        if error.errno == errno.EADDRINUSE:
            raise VaparError(
                f"OSC port {port} is in use; close the program that has it, or pass --osc-port"
            ) from error
        raise VaparError(
            f"cannot listen on {host} port {port}: {error.strerror}; "
            "check --osc-host and --osc-port"
        ) from error
    try:
        return udp, socket.create_server(udp.getsockname(), family=family)
    except OSError as error:
        if port or error.errno != errno.EADDRINUSE:
            return udp, None
        with udp:  # held meanwhile, so that the next try gets another
            return _bind(host, 0)
