"""Deciding which HTTP requests are served.

The checks matter on loopback too, because any web page can make a browser send requests to a local
port.
"""

import ipaddress
import secrets
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

_SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; media-src blob:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    """Return whether a host is `localhost` or a loopback IP address."""
    address = _parse_ip(host)
    return address.is_loopback if address else host == "localhost"


def _parse_ip(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """Return a host as an IP address, or None if it is a name."""
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


class AccessControl:
    """Checks each request's Host and Origin and, on the network, the panel's token.

    `host` is the name or address that the user asked to listen on. The token is empty on loopback.
    """

    def __init__(self, host: str, on_network: bool) -> None:
        self.token = secrets.token_urlsafe(12) if on_network else ""
        hostname = socket.gethostname().lower()
        self._allowed_hosts = {host.lower()}
        if on_network:
            self._allowed_hosts |= {hostname, f"{hostname.partition('.')[0]}.local"}

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Pass an allowed request to its handler, and refuse any other with 401 or 403."""
        try:
            host = (request.url.host or "").removesuffix(".")
        except ValueError:
            host = ""
        # This stops DNS rebinding: a page whose name now points here still sends that name.
        is_network_ip = self.token and _parse_ip(host)
        if not (is_loopback(host) or host in self._allowed_hosts or is_network_ip):
            raise web.HTTPForbidden(text="unknown host; use the link that `vapar play` prints")
        if request.headers.get("Origin", origin := f"http://{request.host}") != origin:
            raise web.HTTPForbidden(text="another site's page may not use Vapar")
        if self.token and request.path.startswith("/panel"):
            self._check_token(request)
        return await handler(request)

    def _check_token(self, request: web.Request) -> None:
        """Refuse a request that has the token neither in its query nor in a cookie.

        A redirect moves a token from the query into the cookie, and so out of the address bar.
        """
        cookie_name = f"vapar-{request.url.port}"
        token = request.query.get("token") or request.cookies.get(cookie_name, "")
        if not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            raise web.HTTPUnauthorized(
                text="open the link that `vapar play` prints, with its token"
            )
        if "token" in request.query:
            redirect = web.HTTPFound("/panel/")
            redirect.set_cookie(
                cookie_name, self.token, path="/panel", httponly=True, samesite="Lax"
            )
            raise redirect


async def add_security_headers(request: web.Request, response: web.StreamResponse) -> None:
    """Add the headers that keep other sites from embedding or reading a response."""
    response.headers.update(_SECURITY_HEADERS)
