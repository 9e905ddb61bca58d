"""The OSC server. One thread reads all that has arrived, dispatches a batch, and reads again."""

import collections

from ...base.errors import VaparError
from .. import restarting_thread
from ..context import ControlContext
from ..midi.receiver import MidiReceiver
from . import backlog, packets
from .backlog import PendingMessage
from .dispatcher import Dispatcher
from .error_replies import ErrorReplies
from .network import Datagrams, Network, Peer
from .packets import Message
from .subscriptions import Subscriptions

_MAX_REPLY_PORTS = 64


class OscServer:
    """Receives OSC by UDP and TCP, and from the web server, and acts on it.

    The port is bound at once, so that a taken port fails early. Nothing acts until `serve`.
    """

    def __init__(self, host: str, port: int) -> None:
        self.network = Network(host, port, self._merge_datagrams)
        self.host, self.port = self.network.host, self.network.port
        self.error_replies = ErrorReplies(self.reply)
        self._reply_ports: collections.OrderedDict[Peer, int] = collections.OrderedDict()
        self._submitted: collections.deque[tuple[list[Message], Peer]] = collections.deque()
        self._received_count = 0
        self._is_stopping = False
        self._thread = restarting_thread.restarting_thread("OSC", self._run)

    def serve(self, context: ControlContext) -> None:
        """Start the server's thread, and return."""
        self.context, self.midi = context, MidiReceiver(context.router, "osc")
        self.subscriptions = Subscriptions(context, self.network.send)
        self._dispatcher = Dispatcher(self, self.error_replies, self.network.wake)
        self._thread.start()

    def stop(self) -> None:
        """Stop acting on messages, and end any match and subscription. The sockets stay open."""
        if self._thread.ident is not None and not self._is_stopping:
            self._is_stopping = True
            self.network.wake()
            self._thread.join()
            self.context.matcher.close()
            self._dispatcher.file_tasks.close()
            self.subscriptions.close()

    def close(self) -> None:
        """Stop the server, and close its sockets."""
        self.stop()
        self.network.close()

    @property
    def is_busy(self) -> bool:
        """Whether so many messages wait that a sender who is able to wait should do so."""
        waiting_count = len(self._dispatcher.backlog.entries) + len(self._submitted)
        return waiting_count >= backlog.MERGE_THRESHOLD

    def submit(self, messages: list[Message], peer: Peer) -> None:
        """Queue messages as if they had arrived in one packet. Any thread may call this."""
        self._submitted.append((messages, peer))
        self.network.wake()

    def counts(self) -> dict[str, int]:
        """Return the numbers of messages received, merged, dropped and with errors."""
        return {
            "received": self._received_count,
            "merged": self._dispatcher.backlog.merged,
            "dropped": self._dispatcher.backlog.dropped + self.network.overflow_count,
            "errors": self.error_replies.count,
        }

    def set_reply_port(self, peer: Peer, port: int) -> None:
        """Send a peer's replies to this UDP port on its host or, with 0, to the peer again."""
        self._reply_ports.pop(peer, None)
        if port:
            self._reply_ports[peer] = port
        if len(self._reply_ports) > _MAX_REPLY_PORTS:
            self._reply_ports.popitem(last=False)

    def reply_peer(self, peer: Peer) -> Peer:
        """Return the peer that receives a sender's replies."""
        return peer.at_port(port) if (port := self._reply_ports.get(peer)) else peer

    def reply(self, packet: bytes, peer: Peer) -> None:
        """Send a reply to a sender, from any thread."""
        self.network.send(packet, self.reply_peer(peer))

    def _run(self) -> None:
        """Read and dispatch in turn until the server stops."""
        entries, wait_s = self._dispatcher.backlog.entries, 0.0
        while not self._is_stopping:
            if len(entries) < backlog.STOP_READING_THRESHOLD:
                read_tcp = len(entries) < backlog.MERGE_THRESHOLD
                self.network.receive(wait_s, read_tcp, self._on_packet, self.error_replies.report)
            for _ in range(len(self._submitted)):
                self._enqueue(*self._submitted.popleft())
            wait_s = self._dispatcher.run_batch()

    def _merge_datagrams(self, datagrams: Datagrams) -> Datagrams:
        """Return the datagrams that are worth decoding, and count the others as received."""
        kept = self._dispatcher.backlog.merge_datagrams(datagrams)
        self._received_count += len(datagrams) - len(kept)
        return kept

    def _on_packet(self, packet: bytes, peer: Peer) -> None:
        """Queue a packet's messages, or report that the packet is malformed."""
        try:
            messages = packets.decode(packet)
        except VaparError as error:
            self.error_replies.report(str(error), peer)
        else:
            self._enqueue(messages, peer)

    def _enqueue(self, messages: list[Message], peer: Peer) -> None:
        """Add the messages of one packet to the backlog."""
        self._received_count += len(messages)
        for message in messages:
            self._dispatcher.backlog.add(PendingMessage(message, peer, message is messages[-1]))
