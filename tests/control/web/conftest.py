"""A web server on loopback, with its OSC server."""

import contextlib
import http.client

import pytest

from harness.player import VAPAR_COMMAND, OscClient
from vapar.control.context import ControlContext
from vapar.control.osc.server import OscServer
from vapar.control.web.server import WebServer
from vapar.patches.folders import Sandbox


@pytest.fixture
def serve(engine, tmp_path):
    """Yield a function that starts a server on loopback, with `tmp_path` as its sandbox."""
    with contextlib.ExitStack() as stack:

        def start():
            """Return a serving WebServer, with an OSC `client` and an HTTP `fetch` attached."""
            osc = stack.enter_context(contextlib.closing(OscServer("127.0.0.1", 0)))
            osc.serve(ControlContext(engine, Sandbox([tmp_path]), command=VAPAR_COMMAND))
            web = stack.enter_context(contextlib.closing(WebServer(osc, "127.0.0.1", 0)))
            web.serve(pytest.fail)
            web.client = OscClient(osc.port)
            stack.enter_context(web.client.socket)
            web.fetch = lambda *arguments, **options: _fetch(web.port, *arguments, **options)
            return web

        yield start


def _fetch(port, path, method="GET", body=None, **headers):
    """Return an HTTP response, with its body as `text`. In a header's name, _ stands for -."""
    with contextlib.closing(
        http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    ) as connection:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = connection.getresponse()
        response.text = response.read().decode(errors="replace")
        return response


@pytest.fixture
def web(serve):
    """Return a serving WebServer."""
    return serve()
