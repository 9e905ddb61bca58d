"""An OSC server on loopback, and a client of it."""

import contextlib

import pytest

from harness.player import OscClient
from vapar.control.context import ControlContext
from vapar.control.osc.server import OscServer
from vapar.patches.folders import Sandbox


@pytest.fixture
def server(engine, dull_patch, tmp_path):
    """Yield a serving OscServer whose only writable folder, besides the user's, is `tmp_path`."""
    with contextlib.closing(OscServer("127.0.0.1", 0)) as server:
        server.serve(ControlContext(engine, Sandbox([tmp_path], dull_patch.parent.iterdir())))
        yield server


@pytest.fixture
def client(server):
    """Yield a UDP client of the server."""
    client = OscClient(server.port)
    with client.socket:
        yield client
