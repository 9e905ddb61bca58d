"""The UDP and TCP sockets, on one port. Any thread may send, and one thread receives."""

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
from .packets import MAX_PACKET_BYTES

MAX_CONNECTIONS = 16
_MAX_UNSENT_BYTES = 1 << 20  # Past this, packets to a client that does not read are dropped.
_RECEIVE_BUFFER_BYTES = 8 << 20
_MAX_BURST = 2_048  # datagrams that are read before anything else gets a turn
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_SO_MEMINFO = 55  # Linux's option for a socket's counters, of which the ninth is its drops


Datagrams = list[tuple[bytes, Any]]  # packets, each with its sender's socket address


class Stream(Protocol):
    """A connection to one client, by TCP or by WebSocket."""

    is_open: bool

    def send(self, packet: bytes) -> None:
        """Queue a packet for the client, from any thread and without waiting."""


class TcpConnection:
    """One TCP client, with its framing and the bytes that it has not yet accepted."""

    def __init__(self, tcp: socket.socket, address: Any) -> None:
        self.socket, self.address, self.framing = tcp, address, Framing()
        self.is_open = True
        self._unsent = bytearray()
        self._lock = threading.Lock()

    def send(self, packet: bytes = b"") -> None:
        """Queue any packet, and write as much of the queue as the socket takes without waiting."""
        with self._lock:
            if packet and len(self._unsent) < _MAX_UNSENT_BYTES:
                self._unsent += self.framing.wrap(packet)
            if self._unsent:
                with contextlib.suppress(OSError):
                    del self._unsent[: self.socket.send(self._unsent)]


class Peer(NamedTuple):
    """The sender or the recipient of a packet."""

    address: Any  # a socket address, which starts with the host and the port
    connection: Stream | None = None  # None for UDP

    def at_port(self, port: int) -> "Peer":
        """Return the peer at another UDP port. The host is always the same."""
        return Peer((self.address[0], port, *self.address[2:]))


PacketCallback = Callable[[bytes, Peer], None]
ErrorCallback = Callable[[str, Peer], None]


class Network:
    """The server's sockets, which are bound at once so that a taken port fails early.

    `filter_datagrams` gets each burst of datagrams, and returns those that are to be passed on.
    """

    def __init__(
        self, host: str, port: int, filter_datagrams: Callable[[Datagrams], Datagrams]
    ) -> None:
        self._filter_datagrams = filter_datagrams
        self._udp, self._tcp = _bind(host, port)
        self.host, self.port = self._udp.getsockname()[:2]
        self._connections: list[TcpConnection] = []
        # A byte on this pair ends a wait in the selector.
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._selector = selectors.DefaultSelector()
        for sock in filter(None, (self._udp, self._tcp, self._wake_reader)):
            sock.setblocking(False)
            self._selector.register(sock, selectors.EVENT_READ)
        self._wake_writer.setblocking(False)

    @property
    def has_tcp(self) -> bool:
        """Whether TCP is served, which it is not if another program has that port."""
        return self._tcp is not None

    @property
    def overflow_count(self) -> int:
        """How many datagrams the system dropped before they were read. Only Linux reports this."""
        with contextlib.suppress(OSError, struct.error):
            if sys.platform == "linux":
                counters = self._udp.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36)
                return int(struct.unpack("9I", counters)[8])
        return 0

    def receive(
        self,
        wait_s: float,
        read_tcp: bool,
        on_packet: PacketCallback,
        on_error: ErrorCallback,
    ) -> None:
        """Wait up to `wait_s` for input, and pass each packet that has arrived to `on_packet`.

        Without `read_tcp`, TCP clients are not read, which makes them wait.
        """
        for key, _ in self._selector.select(wait_s):
            if key.fileobj is self._udp:
                self._receive_datagrams(on_packet)
            elif key.fileobj is self._tcp:
                self._accept(on_error)
            elif key.fileobj is self._wake_reader:
                self._wake_reader.recv(4096)
            elif read_tcp:
                self._receive_stream(key.data, on_packet, on_error)
        for connection in self._connections:
            connection.send()

    def _receive_datagrams(self, on_packet: PacketCallback) -> None:
        """Read one burst of datagrams, and pass on those that the filter keeps."""
        datagrams, receive = [], self._udp.recvfrom
        # An error means that no datagram is left or, on Windows, that a reply found no listener.
        with contextlib.suppress(OSError):
            for _ in range(_MAX_BURST):
                datagrams.append(receive(MAX_PACKET_BYTES))
        peer = Peer(None)
        for packet, address in self._filter_datagrams(datagrams):
            peer = peer if address == peer.address else Peer(address)
            on_packet(packet, peer)

    def _accept(self, on_error: ErrorCallback) -> None:
        """Accept a TCP client. Past the limit, tell it so and disconnect it."""
        assert self._tcp
        with contextlib.suppress(OSError):
            connection = TcpConnection(*self._tcp.accept())
            connection.socket.setblocking(False)
            connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            connection.socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
            self._connections.append(connection)
            self._selector.register(connection.socket, selectors.EVENT_READ, connection)
            if len(self._connections) > MAX_CONNECTIONS:
                peer = Peer(connection.address, connection)
                on_error(f"{MAX_CONNECTIONS} TCP clients are connected already; use UDP", peer)
                self._disconnect(connection)

    def _receive_stream(
        self,
        connection: TcpConnection,
        on_packet: PacketCallback,
        on_error: ErrorCallback,
    ) -> None:
        """Pass on a TCP client's packets. Disconnect it if its stream has ended or is malformed."""
        peer = Peer(connection.address, connection)
        try:
            if data := connection.socket.recv(16_384):
                for packet in connection.framing.feed(data):
                    on_packet(packet, peer)
                return
        except BlockingIOError:
            return
        except VaparError as error:
            on_error(str(error), peer)
        except OSError:
            pass
        self._disconnect(connection)

    def _disconnect(self, connection: TcpConnection) -> None:
        """Close a TCP connection, and forget it."""
        connection.is_open = False
        self._connections.remove(connection)
        self._selector.unregister(connection.socket)
        connection.socket.close()

    def send(self, packet: bytes, peer: Peer) -> None:
        """Send a packet to a peer, from any thread. A failure is ignored."""
        if peer.connection:
            peer.connection.send(packet)
        else:
            with contextlib.suppress(OSError):
                self._udp.sendto(packet, peer.address)

    def send_to_self(self, packet: bytes) -> None:
        """Send a datagram to this server, as a client would."""
        with socket.socket(self._udp.family, socket.SOCK_DGRAM) as sender:
            sender.sendto(packet, (_LOOPBACK.get(self.host, self.host), self.port))

    def wake(self) -> None:
        """End a wait in `receive`, from any thread."""
        with contextlib.suppress(OSError):
            self._wake_writer.send(b"!")

    def close(self) -> None:
        """Close every connection and socket."""
        for connection in list(self._connections):
            self._disconnect(connection)
        self._selector.close()
        for sock in filter(None, (self._udp, self._tcp, self._wake_reader, self._wake_writer)):
            sock.close()


def _bind(host: str, port: int) -> tuple[socket.socket, socket.socket | None]:
    """Return a UDP socket and a TCP listener on one port. Port 0 picks one that is free for both.

    The listener is None if another program has that TCP port, as many web tools have 9000.
    """
    try:
        # Most senders speak only IPv4, so it comes first where a name has both.
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
    except (OSError, UnicodeError) as error:
        raise VaparError(f"unknown OSC host {host!r}; use 127.0.0.1 or 0.0.0.0") from error
    udp = socket.socket(family, socket.SOCK_DGRAM)
    # macOS refuses a size past its limit, so a smaller size is set first.
    for size in (_RECEIVE_BUFFER_BYTES // 4, _RECEIVE_BUFFER_BYTES):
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
        with udp:  # The port stays bound meanwhile, so that the next try gets another.
            return _bind(host, 0)
