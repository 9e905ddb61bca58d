"""Who may speak to the server. Any web page can make a browser send requests to a local port."""

import ipaddress
import secrets
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; media-src blob:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


class Guard:
    """`host` is what the user asked to listen on."""

    def __init__(self, host: str, on_network: bool) -> None:
        self.token = secrets.token_urlsafe(12) if on_network else ""
        own = socket.gethostname().lower()
        self._names = {host.lower(), *([own, f"{own.partition('.')[0]}.local"] * on_network)}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            host = (request.url.host or "").removesuffix(".")
        except ValueError:
            host = ""
        # A page whose own name has been pointed at this machine still sends that name.
        if not (is_loopback(host) or host in self._names or (self.token and _address(host))):
            raise web.HTTPForbidden(text="unknown host; use the link that `vapar play` prints")
        if request.headers.get("Origin", origin := f"http://{request.host}") != origin:
            raise web.HTTPForbidden(text="another site's page may not use Vapar")
        if self.token and request.path.startswith("/panel"):
            self._check_token(request)
        return await handler(request)

    def _check_token(self, request: web.Request) -> None:
        """The link's token moves into a cookie, and so out of the address bar."""
        name = f"vapar-{request.url.port}"
        given = request.query.get("token") or request.cookies.get(name, "")
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            raise web.HTTPUnauthorized(
                text="open the link that `vapar play` prints, with its token"
            )
        if "token" in request.query:
            onward = web.HTTPFound("/panel/")
            onward.set_cookie(name, self.token, path="/panel", httponly=True, samesite="Lax")
            raise onward


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
