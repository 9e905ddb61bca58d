"""The OSC server: one thread reads all that has come, acts on a little, and reads again."""

import collections

from ...base.errors import VaparError
from .. import restarting_thread
from ..context import ControlContext
from ..midi.receiver import MidiReceiver
from . import backlog, packets
from .backlog import Entry
from .dispatcher import Dispatcher
from .error_replies import Complaints
from .network import Datagrams, Network, Peer
from .packets import Message
from .subscriptions import Subscriptions

_MOST_REDIRECTS = 64


class OscServer:
    """Binds at once, so that a taken port fails early. `serve` starts to act on messages."""

    def __init__(self, host: str, port: int) -> None:
        self.network = Network(host, port, self._thin)
        self.host, self.port = self.network.host, self.network.port
        self.error_replies = Complaints(self.reply)
        self._ports: collections.OrderedDict[Peer, int] = collections.OrderedDict()
        self._handed: collections.deque[tuple[list[Message], Peer]] = collections.deque()
        self._received = 0
        self._closing = False
        self._thread = restarting_thread.restarting_thread("OSC", self._run)

    def serve(self, stage: ControlContext) -> None:
        self.context, self.midi = stage, MidiReceiver(stage.router, "osc")
        self.subscriptions = Subscriptions(stage, self.network.send)
        self._dispatcher = Dispatcher(self, self.error_replies, self.network.wake)
        self._thread.start()

    def stop(self) -> None:
        if self._thread.ident is not None and not self._closing:
            self._closing = True
            self.network.wake()
            self._thread.join()
            self.context.matcher.close()
            self._dispatcher.errands.close()
            self.subscriptions.close()

    def close(self) -> None:
        self.stop()
        self.network.close()

    @property
    def is_busy(self) -> bool:
        """Whether a sender who can wait had better."""
        return len(self._dispatcher.backlog.entries) + len(self._handed) >= backlog.MERGING_FROM

    def hand_in(self, messages: list[Message], peer: Peer) -> None:
        """From any thread: act on these as if they had come in one packet."""
        self._handed.append((messages, peer))
        self.network.wake()

    def counts(self) -> dict[str, int]:
        waiting = self._dispatcher.backlog
        return {
            "received": self._received,
            "merged": waiting.merged,
            "dropped": waiting.dropped + self.network.overflows,
            "errors": self.error_replies.count,
        }

    def redirect(self, peer: Peer, port: int) -> None:
        self._ports.pop(peer, None)
        if port:
            self._ports[peer] = port
        if len(self._ports) > _MOST_REDIRECTS:
            self._ports.popitem(last=False)

    def recipient(self, peer: Peer) -> Peer:
        return peer.at_port(port) if (port := self._ports.get(peer)) else peer

    def reply(self, packet: bytes, peer: Peer) -> None:
        self.network.send(packet, self.recipient(peer))

    def _run(self) -> None:
        entries, wait_s = self._dispatcher.backlog.entries, 0.0
        while not self._closing:
            if len(entries) < backlog.MOST_ENDINGS:
                streams = len(entries) < backlog.MERGING_FROM
                self.network.receive(wait_s, streams, self._take, self.error_replies.add)
            for _ in range(len(self._handed)):
                self._queue(*self._handed.popleft())
            wait_s = self._dispatcher.turn()

    def _thin(self, datagrams: Datagrams) -> Datagrams:
        kept = self._dispatcher.backlog.thin(datagrams)
        self._received += len(datagrams) - len(kept)
        return kept

    def _take(self, packet: bytes, peer: Peer) -> None:
        try:
            messages = packets.decode(packet)
        except VaparError as error:
            self.error_replies.add(str(error), peer)
        else:
            self._queue(messages, peer)

    def _queue(self, messages: list[Message], peer: Peer) -> None:
        self._received += len(messages)
        for message in messages:
            self._dispatcher.backlog.add(Entry(message, peer, message is messages[-1]))
