"""A WebSocket as an OSC peer: binary frames are OSC packets, and text frames are JSON."""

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
from .held_notes import Held

MOST = 32
HEARTBEAT_S = 2.0  # and half as long again for the answer
_MOST_UNSENT = 4_096  # packets. Older ones give way


class Socket:
    """Only `send` may be called from another thread."""

    def __init__(self, request: web.Request, osc: OscServer) -> None:
        self.is_open = True
        self._request, self._osc, self._loop = request, osc, asyncio.get_running_loop()
        self._web = web.WebSocketResponse(
            heartbeat=HEARTBEAT_S, max_msg_size=packets.LARGEST_BYTES + 1, compress=False, timeout=1
        )
        self._unsent: collections.deque[bytes | str] = collections.deque(maxlen=_MOST_UNSENT)
        self._ready, self._held = asyncio.Event(), Held()
        self._peer = Peer((request.remote, 0), self)

    def send(self, packet: bytes | str) -> None:
        self._unsent.append(packet)
        with contextlib.suppress(RuntimeError):  # the server has stopped
            self._loop.call_soon_threadsafe(self._ready.set)

    async def serve(
        self, take: Callable[[dict[str, Any]], None], beside: Callable[[], Awaitable[None]]
    ) -> web.WebSocketResponse:
        """Until the client goes. `take` gets its JSON objects, while `beside` runs."""
        await self._web.prepare(self._request)
        tasks = [asyncio.ensure_future(each()) for each in (self._write, beside)]
        try:
            async for frame in self._web:
                if frame.type == WSMsgType.BINARY:
                    await self._take_packet(frame.data)
                elif frame.type == WSMsgType.TEXT:
                    self._take_text(frame.data, take)
        finally:
            self.is_open = False
            self._osc.hand_in(self._held.endings(), self._peer)
            for task in tasks:
                task.cancel()
        return self._web

    async def _take_packet(self, packet: bytes) -> None:
        try:
            messages = packets.decode(packet)
        except VaparError as error:
            self.send(packets.encode("/error", str(error)))
            return
        while self._osc.is_busy:
            await asyncio.sleep(0.002)
        for message in messages:
            self._held.note(message)
        self._osc.hand_in(messages, self._peer)

    def _take_text(self, text: str, take: Callable[[dict[str, Any]], None]) -> None:
        try:
            if not isinstance(order := json.loads(text), dict):
                raise ValueError
            take(order)
        except (ValueError, RecursionError):
            self.send(packets.encode("/error", "a text frame must hold a JSON object"))
        except VaparError as error:
            self.send(packets.encode("/error", str(error)))

    async def _write(self) -> None:
        with contextlib.suppress(ConnectionError):
            while await self._ready.wait():
                self._ready.clear()
                while self._unsent:
                    if isinstance(item := self._unsent.popleft(), bytes):
                        await self._web.send_bytes(item)
                    else:
                        await self._web.send_str(item)
