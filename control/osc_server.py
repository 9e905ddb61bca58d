"""The UDP receive loop."""

import collections
import contextlib
import errno
import queue
import socket
import threading
from collections.abc import Iterator
from typing import Any

from ..engine import Engine
from ..engine.clock import Clock
from ..engine.engine import link_of
from ..models.errors import VaparError
from . import osc_addresses, osc_packets
from .follower.follower import Follower
from .follower.subscribers import Subscribers
from .osc_addresses import Slow, Stage

_LARGEST_PACKET = 65_536
_BUFFER_BYTES = 4 << 20
_MOST_SLOW = 16
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class OscServer:
    """Binds at once, so that a taken port fails early. `serve` starts to act on messages."""

    def __init__(self, host: str, port: int) -> None:
        self.complaints: collections.deque[str] = collections.deque(maxlen=3)  # the last errors
        self._socket = _bind(host, port)
        self._closing = False
        self._thread: threading.Thread | None = None
        self._subscribers: Subscribers | None = None
        self._slow: queue.Queue[tuple[Slow, Any] | None] = queue.Queue()
        self.host, self.port = self._socket.getsockname()[:2]

    def serve(self, engine: Engine, follower: Follower | None = None) -> None:
        self._subscribers = Subscribers(follower, self._reply) if follower else None
        stage = Stage(engine, Clock(link_of(engine)), self._subscribers)
        self._thread = threading.Thread(target=self._run, args=[stage], name="osc", daemon=True)
        self._thread.start()
        threading.Thread(target=self._run_slow, name="osc files", daemon=True).start()

    def send_to_self(self, packet: bytes) -> None:
        with socket.socket(self._socket.family, socket.SOCK_DGRAM) as sender:
            sender.sendto(packet, (_LOOPBACK.get(self.host, self.host), self.port))

    def close(self) -> None:
        self._closing = True
        self._slow.put(None)
        if self._thread:
            with contextlib.suppress(OSError):
                self.send_to_self(b"wake")
            self._thread.join(1.0)
        if self._subscribers:
            self._subscribers.close()
        self._socket.close()

    def _run(self, stage: Stage) -> None:
        while not self._closing:
            try:
                packet, sender = self._socket.recvfrom(_LARGEST_PACKET)
            except OSError:  # Windows reports here that an earlier reply found nobody
                continue
            if not self._closing:
                self._take(stage, packet, sender)

    def _take(self, stage: Stage, packet: bytes, sender: Any) -> None:
        try:
            messages = osc_packets.read(packet)
        except VaparError as error:
            self._complain(str(error), sender)
            return
        for message in messages:
            with self._reporting(message.address, sender):
                result = osc_addresses.handle(stage, message, sender)
                if isinstance(result, bytes):
                    self._reply(result, sender)
                elif result and self._slow.qsize() >= _MOST_SLOW:
                    raise VaparError(f"{_MOST_SLOW} files already wait to be read; wait for /done")
                elif result:
                    self._slow.put((result, sender))

    def _run_slow(self) -> None:
        while (waiting := self._slow.get()) and not self._closing:
            slow, sender = waiting
            with self._reporting(slow.address, sender):
                slow.work()
                self._reply(osc_packets.write("/done", slow.address), sender)

    @contextlib.contextmanager
    def _reporting(self, address: str, sender: Any) -> Iterator[None]:
        try:
            yield
        except VaparError as error:
            self._complain(str(error), sender)
        except Exception as error:  # a fault of ours must not leave notes with no way to end
            self._complain(f"{address[:100]}: internal error: {error!r}", sender)

    def _complain(self, text: str, sender: Any) -> None:
        self.complaints.append(text[:1000])
        self._reply(osc_packets.write("/error", text[:1000]), sender)

    def _reply(self, packet: bytes, sender: Any) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(packet, sender)


def _bind(host: str, port: int) -> socket.socket:
    try:
        # Most senders speak only IPv4, so it comes first where a name has both.
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM))
    except (OSError, UnicodeError) as error:
        raise VaparError(f"unknown OSC host {host!r}; use 127.0.0.1 or 0.0.0.0") from error
    udp = socket.socket(family, socket.SOCK_DGRAM)
    with contextlib.suppress(OSError):
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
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
    return udp
