import ctypes.util
import importlib.util
import os

import numpy as np
import pytest

from harness import jack
from support import fixed_model, require, save_model
from vapar.engine import Engine
from vapar.patches import folders
from vapar.voices import envelope_grid


def _patch(folder, model):
    save_model(folder, model)
    (folder / "patch.yaml").write_text("model: model.vapar\nparameters: {attack_ms: 10}\n")
    return folder / "patch.yaml"


@pytest.fixture(scope="session")
def dull_patch(tmp_path_factory):
    """Nearly a sine, with no noise, so that any click stands out."""
    envelope_db = np.maximum(-envelope_grid.POINTS_HZ / 8, -150)
    return _patch(tmp_path_factory.mktemp("dull"), fixed_model(envelope_db))


@pytest.fixture(scope="session")
def bright_patch(tmp_path_factory):
    """All partials equally loud, with no noise."""
    return _patch(tmp_path_factory.mktemp("bright"), fixed_model(0.0))


@pytest.fixture(autouse=True)
def user_folder(tmp_path_factory, monkeypatch):
    """In place of the real one."""
    home = tmp_path_factory.mktemp("data")
    monkeypatch.setenv("XDG_DATA_HOME", str(home))
    monkeypatch.setattr(folders, "user_folder", lambda: home / "vapar")
    return home / "vapar"


@pytest.fixture
def engine(dull_patch):
    return Engine(dull_patch)


@pytest.fixture
def recordings():
    if not os.environ.get("VAPAR_DATA"):
        pytest.skip("VAPAR_DATA does not name a folder of recordings")


@pytest.fixture
def jack_server():
    require("jackd")
    require("PortAudio", ctypes.util.find_library("portaudio"))
    require("python-rtmidi", importlib.util.find_spec("rtmidi"))
    # In step with its clients, so that a stall of the machine loses no MIDI message.
    with jack.server("--sync") as server:
        yield server
