import contextlib

import pytest

from harness.player import Client
from vapar.control.osc.server import OscServer
from vapar.control.stage import Stage
from vapar.patches.folders import Fence


@pytest.fixture
def server(engine, dull_patch, tmp_path):
    """`tmp_path` is the one folder that it was given."""
    with contextlib.closing(OscServer("127.0.0.1", 0)) as server:
        server.serve(Stage(engine, Fence([tmp_path], dull_patch.parent.iterdir())))
        yield server


@pytest.fixture
def client(server):
    client = Client(server.port)
    with client.socket:
        yield client
