"""The HTTP server's thread and its routes."""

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
from .offline_jobs import OfflineJobs
from .panel_updates import PanelUpdates
from .sockets import WebSocketClient
from .training import TrainingJob

_PANEL_FOLDER = Path(__file__).parent / "panel"
# Windows lets its registry say what a suffix means, and browsers refuse a module of another type.
_CONTENT_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
# aiohttp logs bad requests, which a performer need not see.
_LOG = logging.Logger("vapar.web", logging.CRITICAL)


class WebServer:
    """Serves the panel and OSCQuery from a thread of its own, on the OSC server's host.

    The port is bound at once, so that a taken port fails early. `requested_host` is the host as the
    user named it.
    """

    def __init__(self, osc: OscServer, requested_host: str, port: int) -> None:
        self._osc, self.on_network = osc, not access_control.is_loopback(osc.host)
        self._access_control = access_control.AccessControl(requested_host, self.on_network)
        self._listening_socket = _bind(osc.host, port)
        self.port: int = self._listening_socket.getsockname()[1]
        self._name = f"Vapar {osc.port}"
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread: threading.Thread | None = None
        self._client_count = 0

    @property
    def panel_url(self) -> str:
        """The link that opens the panel. On the network it includes the token."""
        host = self._osc.host
        if self.on_network:
            from .mdns import reachable_addresses

            host = reachable_addresses(host)[0]
        token = self._access_control.token and f"?token={self._access_control.token}"
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/panel/{token}"

    def serve(self, notify: Callable[[str], None]) -> None:
        """Start the thread, once the OSC server serves. `notify` gets notices for the performer."""
        context, self._notify = self._osc.context, notify
        self._offline_jobs = OfflineJobs(context)
        self._training = TrainingJob(context.sandbox, context.command)
        self._thread = restarting_thread.restarting_thread(
            "panel", lambda: self._loop.run_until_complete(self._run())
        )
        self._thread.start()

    def close(self) -> None:
        """Stop the thread, cancel any training, and close the socket."""
        if self._thread:
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()
            self._thread = None
        self._loop.close()
        self._listening_socket.close()

    def _build_application(self) -> web.Application:
        """Return the aiohttp application, with its middleware and routes."""
        application = web.Application(middlewares=[self._access_control.check, self._report_errors])
        application.on_response_prepare.append(access_control.add_security_headers)
        application.add_routes(
            [
                web.get("/panel", _redirect_to_panel),
                web.get("/panel/socket", self._panel_socket),
                web.get("/panel/table", _get_table),
                web.get("/panel/files", self._get_files),
                web.post("/panel/reconstruct", self._offline_jobs.reconstruct),
                web.post("/panel/match", self._offline_jobs.match),
                web.post("/panel/generate", self._offline_jobs.generate),
                web.post("/panel/training", self._training.start),
                web.delete("/panel/training", self._training.cancel),
                web.get(r"/panel/{name:([a-z]+\.[a-z]+)?}", _get_static_file),
                web.get("/{path:.*}", self._get_oscquery),
            ]
        )
        return application

    async def _run(self) -> None:
        """Serve requests until `close` is called."""
        runner = web.AppRunner(
            self._build_application(),
            access_log=None,
            logger=_LOG,
            handler_cancellation=True,
            shutdown_timeout=0.05,
        )
        await runner.setup()
        await web.SockSite(runner, self._listening_socket).start()
        announcer = asyncio.create_task(self._announce())
        await self._closing.wait()
        await runner.cleanup()
        await self._training.cancel()
        await asyncio.wait([announcer], timeout=3)

    async def _announce(self) -> None:
        """Announce a server that is on the network, until it closes."""
        if self.on_network:
            from .mdns import announce_services

            try:
                async with announce_services(self._name, self._osc.host, self.port, self._osc.port):
                    await self._closing.wait()
            except Exception as error:  # zeroconf raises errors of its own as well as the system's.
                self._notify(f"Cannot announce OSCQuery ({error!r}); give clients the address.")

    @web.middleware
    async def _report_errors(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Turn a VaparError into a 400 response, and notify the performer of any bug."""
        try:
            return await handler(request)
        except VaparError as error:
            return web.Response(status=400, body=str(error).encode(errors="replace"))
        except (web.HTTPException, ConnectionError):
            raise
        except Exception as error:
            self._notify(f"Panel: internal error: {error!r}")
            raise

    async def _get_files(self, _: web.Request) -> web.Response:
        """Respond with the files that the panel can load."""
        return web.json_response(
            await asyncio.to_thread(catalogue.list_files, self._osc.context.sandbox)
        )

    async def _get_oscquery(self, request: web.Request) -> web.StreamResponse:
        """Serve an OSCQuery request, or an OSCQuery client's WebSocket."""
        if request.headers.get("Upgrade", "").lower() == "websocket":
            client = WebSocketClient(request, self._osc)
            listener = oscquery.ValueListener(client, self._osc.context)
            return await self._serve_within_limit(
                lambda: client.serve(listener.handle_command, listener.run)
            )
        attribute = next(iter(request.query), "")
        return await asyncio.to_thread(
            oscquery.respond, self._osc, self._name, request.path, attribute
        )

    async def _panel_socket(self, request: web.Request) -> web.StreamResponse:
        """Serve a panel's WebSocket."""
        client = WebSocketClient(request, self._osc)
        updates = PanelUpdates(client, self._osc.context, self._training)
        return await self._serve_within_limit(
            lambda: client.serve(updates.handle_request, updates.run)
        )

    async def _serve_within_limit(
        self, serve: Callable[[], Awaitable[web.WebSocketResponse]]
    ) -> web.StreamResponse:
        """Serve a WebSocket, or respond 503 if too many are open."""
        if self._client_count == sockets.MAX_CLIENTS:
            raise web.HTTPServiceUnavailable(
                text=f"{sockets.MAX_CLIENTS} clients are connected already"
            )
        self._client_count += 1
        try:
            return await serve()
        finally:
            self._client_count -= 1


async def _redirect_to_panel(_: web.Request) -> web.Response:
    """Redirect to the panel's URL with its trailing slash."""
    raise web.HTTPFound("/panel/")


async def _get_table(_: web.Request) -> web.Response:
    """Respond with the parameter table and the other constants that the panel needs."""
    return web.json_response(
        {
            "parameters": catalogue.parameter_table(),
            "grid_hz": envelope_grid.POINTS_HZ.round(1).tolist(),
            "map_axes": telemetry.MAP_AXES,
            "recording_bytes": uploads.MAX_RECORDING_BYTES,
            "folder_bytes": uploads.MAX_FOLDER_BYTES,
        }
    )


async def _get_static_file(request: web.Request) -> web.Response:
    """Respond with one of the panel's HTML, script, style or image files."""
    path = _PANEL_FOLDER / (request.match_info["name"] or "index.html")
    with contextlib.suppress(OSError, KeyError):
        content_type = _CONTENT_TYPES[path.suffix]
        return web.Response(body=path.read_bytes(), content_type=content_type, charset="utf-8")
    raise web.HTTPNotFound


def _bind(host: str, port: int) -> socket.socket:
    """Return a listening TCP socket, or raise VaparError with the cause."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise VaparError(f"cannot serve HTTP on port {port}: {cause}; try --http-port") from error
