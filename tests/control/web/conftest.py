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
    """Start a server on loopback, whose one folder is `tmp_path`."""
    with contextlib.ExitStack() as stack:

        def start():
            osc = stack.enter_context(contextlib.closing(OscServer("127.0.0.1", 0)))
            osc.serve(ControlContext(engine, Sandbox([tmp_path]), command=VAPAR_COMMAND))
            web = stack.enter_context(contextlib.closing(WebServer(osc, "127.0.0.1", 0)))
            web.serve(pytest.fail)
            web.client = OscClient(osc.port)
            stack.enter_context(web.client.socket)
            web.fetch = lambda *given, **options: _fetch(web.port, *given, **options)
            return web

        yield start


def _fetch(port, path, method="GET", body=None, **headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        link.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        response = link.getresponse()
        response.text = response.read().decode(errors="replace")
        return response


@pytest.fixture
def web(serve):
    return serve()
