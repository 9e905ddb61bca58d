"""Fixtures that the whole suite shares."""

import ctypes.util
import importlib.util
import os

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from harness import jack
from support import fixed_model, require, save_model
from vapar.engine import Engine
from vapar.patches import folders
from vapar.voices import envelope_grid


def _save_patch(folder, model):
    """Save a model with a patch that gives it a 10 ms attack, and return the patch's path."""
    save_model(folder, model)
    (folder / "patch.yaml").write_text("model: model.vapar\nparameters: {attack_ms: 10}\n")
    return folder / "patch.yaml"


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Keep the workers from competing for the cores, which makes small matrices very slow."""
    with threadpool_limits(1, "blas"):
        yield


@pytest.fixture(scope="session")
def dull_patch(tmp_path_factory):
    """Return a patch that is nearly a sine, with no noise, so that any click stands out."""
    envelope_db = np.maximum(-envelope_grid.POINTS_HZ / 8, -150)
    return _save_patch(tmp_path_factory.mktemp("dull"), fixed_model(envelope_db))


@pytest.fixture(scope="session")
def bright_patch(tmp_path_factory):
    """Return a patch whose partials are all equally loud, with no noise."""
    return _save_patch(tmp_path_factory.mktemp("bright"), fixed_model(0.0))


@pytest.fixture(autouse=True)
def user_folder(tmp_path_factory, monkeypatch):
    """Give each test an empty user folder in place of the real one, and return it."""
    home = tmp_path_factory.mktemp("data")
    monkeypatch.setenv("XDG_DATA_HOME", str(home))
    monkeypatch.setattr(folders, "user_folder", lambda: home / "vapar")
    return home / "vapar"


@pytest.fixture
def engine(dull_patch):
    """Return an engine that plays nearly a sine."""
    return Engine(dull_patch)


@pytest.fixture
def recordings():
    """Skip the test if there are no recordings, or fail it if VAPAR_REQUIRE_DATA is set."""
    if not os.environ.get("VAPAR_DATA"):
        give_up = pytest.fail if os.environ.get("VAPAR_REQUIRE_DATA") else pytest.skip
        give_up("VAPAR_DATA does not name a folder of recordings")


@pytest.fixture
def jack_server():
    """Run a JACK server with no sound card for the length of the test."""
    require("jackd")
    require("PortAudio", ctypes.util.find_library("portaudio"))
    require("python-rtmidi", importlib.util.find_spec("rtmidi"))
    # The server waits for its clients, so that a stall of the machine loses no MIDI message.
    with jack.server("--sync") as server:
        yield server
