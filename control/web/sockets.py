"""A WebSocket client as an OSC peer. Binary frames are OSC packets, and text frames are JSON."""

import asyncio
import collections
import contextlib
import json
from collections.abc import Awaitable, Callable
from typing import Any

from aiohttp import WSMsgType, web

from ...base.errors import VaparError
from ..osc import packets
from ..osc.network import Peer
from ..osc.server import OscServer
from .held_notes import HeldNotes

MAX_CLIENTS = 32
HEARTBEAT_S = 2.0  # the time between pings; a client then has half as long to answer
_MAX_UNSENT = 4_096  # Past this many packets, the oldest are dropped.

JsonCallback = Callable[[dict[str, Any]], None]


class WebSocketClient:
    """One client's connection. Only `send` may be called from outside the web server's thread."""

    def __init__(self, request: web.Request, osc: OscServer) -> None:
        self.is_open = True
        self._request, self._osc, self._loop = request, osc, asyncio.get_running_loop()
        self._websocket = web.WebSocketResponse(
            heartbeat=HEARTBEAT_S,
            max_msg_size=packets.MAX_PACKET_BYTES + 1,
            compress=False,
            timeout=1,
        )
        self._unsent: collections.deque[bytes | str] = collections.deque(maxlen=_MAX_UNSENT)
        self._has_unsent, self._held_notes = asyncio.Event(), HeldNotes()
        self._peer = Peer((request.remote, 0), self)

    def send(self, packet: bytes | str) -> None:
        """Queue an OSC packet or a JSON text for the client, without waiting."""
        self._unsent.append(packet)
        with contextlib.suppress(RuntimeError):  # The event loop has closed.
            self._loop.call_soon_threadsafe(self._has_unsent.set)

    async def serve(
        self, on_json: JsonCallback, background: Callable[[], Awaitable[None]]
    ) -> web.WebSocketResponse:
        """Serve the client until it disconnects, and then release the notes that it holds.

        `on_json` gets each JSON object that the client sends, and `background` runs meanwhile.
        """
        await self._websocket.prepare(self._request)
        tasks = [asyncio.ensure_future(run()) for run in (self._send_queued, background)]
        try:
            async for frame in self._websocket:
                if frame.type == WSMsgType.BINARY:
                    await self._on_packet(frame.data)
                elif frame.type == WSMsgType.TEXT:
                    self._on_text(frame.data, on_json)
        finally:
            self.is_open = False
            self._osc.submit(self._held_notes.release_messages(), self._peer)
            for task in tasks:
                task.cancel()
        return self._websocket

    async def _on_packet(self, packet: bytes) -> None:
        """Submit a packet's messages to the OSC server, as soon as that is not busy."""
        try:
            messages = packets.decode(packet)
        except VaparError as error:
            self.send(packets.encode("/error", str(error)))
            return
        while self._osc.is_busy:
            await asyncio.sleep(0.002)
        for message in messages:
            self._held_notes.track(message)
        self._osc.submit(messages, self._peer)

    def _on_text(self, text: str, on_json: JsonCallback) -> None:
        """Pass a text frame's JSON object to `on_json`, and send any error to the client."""
        try:
            if not isinstance(value := json.loads(text), dict):
                raise ValueError
            on_json(value)
        except (ValueError, RecursionError):
            self.send(packets.encode("/error", "a text frame must hold a JSON object"))
        except VaparError as error:
            self.send(packets.encode("/error", str(error)))

    async def _send_queued(self) -> None:
        """Write the queued packets and texts to the socket, until cancelled or disconnected."""
        with contextlib.suppress(ConnectionError):
            while await self._has_unsent.wait():
                self._has_unsent.clear()
                while self._unsent:
                    if isinstance(item := self._unsent.popleft(), bytes):
                        await self._websocket.send_bytes(item)
                    else:
                        await self._websocket.send_str(item)
