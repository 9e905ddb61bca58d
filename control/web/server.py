"""The server's thread and its routes."""

import asyncio
import contextlib
import errno
import logging
import socket
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from ...base.errors import VaparError
from ...voices import envelope_grid
from .. import restarting_thread
from ..osc.server import OscServer
from . import access_control, catalogue, oscquery, sockets, telemetry, uploads
from .offline_jobs import Studio
from .panel_updates import Frames
from .sockets import Socket
from .training import Training

_PANEL = Path(__file__).parent / "panel"
# Windows lets its registry say what a suffix means, and browsers refuse a module of another type.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_TYPES[".svg"] = "image/svg+xml"
_LOG = logging.Logger("vapar.web", logging.CRITICAL)  # bad requests are not the performer's care


class WebServer:
    """It listens where OSC does, and binds at once, so that a taken port fails early."""

    def __init__(self, osc: OscServer, asked_host: str, port: int) -> None:
        self._osc, self.on_network = osc, not access_control.is_loopback(osc.host)
        self._guard = access_control.Guard(asked_host, self.on_network)
        self._listener = _bind(osc.host, port)
        self.port: int = self._listener.getsockname()[1]
        self._name = f"Vapar {osc.port}"
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread: threading.Thread | None = None
        self._sockets = 0

    @property
    def panel_url(self) -> str:
        host = self._osc.host
        if self.on_network:
            from .mdns import own_addresses

            host = own_addresses(host)[0]
        token = self._guard.token and f"?token={self._guard.token}"
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/panel/{token}"

    def serve(self, tell: Callable[[str], None]) -> None:
        """Call once OSC is served."""
        stage, self._tell = self._osc.context, tell
        self._studio, self._training = Studio(stage), Training(stage.sandbox, stage.command)
        self._thread = restarting_thread.restarting_thread(
            "panel", lambda: self._loop.run_until_complete(self._run())
        )
        self._thread.start()

    def close(self) -> None:
        if self._thread:
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()
            self._thread = None
        self._loop.close()
        self._listener.close()

    def _application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard.check, self._explaining])
        application.on_response_prepare.append(access_control.add_headers)
        application.add_routes(
            [
                web.get("/panel", _to_the_panel),
                web.get("/panel/socket", self._panel_socket),
                web.get("/panel/table", _table),
                web.get("/panel/files", self._files),
                web.post("/panel/reconstruct", self._studio.reconstruct),
                web.post("/panel/match", self._studio.match),
                web.post("/panel/generate", self._studio.generate),
                web.post("/panel/training", self._training.start),
                web.delete("/panel/training", self._training.cancel),
                web.get(r"/panel/{name:([a-z]+\.[a-z]+)?}", _page),
                web.get("/{path:.*}", self._query),
            ]
        )
        return application

    async def _run(self) -> None:
        runner = web.AppRunner(
            self._application(),
            access_log=None,
            logger=_LOG,
            handler_cancellation=True,
            shutdown_timeout=0.05,
        )
        await runner.setup()
        await web.SockSite(runner, self._listener).start()
        announcer = asyncio.create_task(self._announce())
        await self._closing.wait()
        await runner.cleanup()
        await self._training.cancel()
        await asyncio.wait([announcer], timeout=3)

    async def _announce(self) -> None:
        if self.on_network:
            from .mdns import announcing

            try:
                async with announcing(self._name, self._osc.host, self.port, self._osc.port):
                    await self._closing.wait()
            except Exception as error:  # zeroconf's own, or the system's
                self._tell(f"Cannot announce OSCQuery ({error!r}); give clients the address.")

    @web.middleware
    async def _explaining(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            return await handler(request)
        except VaparError as error:
            return web.Response(status=400, body=str(error).encode(errors="replace"))
        except (web.HTTPException, ConnectionError):
            raise
        except Exception as error:
            self._tell(f"Panel: internal error: {error!r}")
            raise

    async def _files(self, _: web.Request) -> web.Response:
        return web.json_response(
            await asyncio.to_thread(catalogue.files, self._osc.context.sandbox)
        )

    async def _query(self, request: web.Request) -> web.StreamResponse:
        if request.headers.get("Upgrade", "").lower() == "websocket":
            listener = oscquery.Listener(client := Socket(request, self._osc), self._osc.context)
            return await self._counted(lambda: client.serve(listener.take, listener.run))
        question = next(iter(request.query), "")
        return await asyncio.to_thread(
            oscquery.answer, self._osc, self._name, request.path, question
        )

    async def _panel_socket(self, request: web.Request) -> web.StreamResponse:
        frames = Frames(client := Socket(request, self._osc), self._osc.context, self._training)
        return await self._counted(lambda: client.serve(frames.take, frames.run))

    async def _counted(
        self, serve: Callable[[], Awaitable[web.WebSocketResponse]]
    ) -> web.StreamResponse:
        if self._sockets == sockets.MOST:
            raise web.HTTPServiceUnavailable(text=f"{sockets.MOST} clients are connected already")
        self._sockets += 1
        try:
            return await serve()
        finally:
            self._sockets -= 1


async def _to_the_panel(_: web.Request) -> web.Response:
    raise web.HTTPFound("/panel/")


async def _table(_: web.Request) -> web.Response:
    return web.json_response(
        {
            "parameters": catalogue.table(),
            "grid_hz": envelope_grid.POINTS_HZ.round(1).tolist(),
            "map_axes": telemetry.MAP_AXES,
            "recording_bytes": uploads.RECORDING_BYTES,
            "folder_bytes": uploads.FOLDER_BYTES,
        }
    )


async def _page(request: web.Request) -> web.Response:
    path = _PANEL / (request.match_info["name"] or "index.html")
    with contextlib.suppress(OSError, KeyError):
        kind = _TYPES[path.suffix]
        return web.Response(body=path.read_bytes(), content_type=kind, charset="utf-8")
    raise web.HTTPNotFound


def _bind(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise VaparError(f"cannot serve HTTP on port {port}: {cause}; try --http-port") from error
