"""OSC reads and writes only within the factory, the user's folder and the sandbox's folders."""

import os

import pytest

from vapar.patches.folders import FACTORY

LOADABLE_KINDS = ("patch", "morph", "contour", "path", "tuning", "state")


@pytest.fixture
def outside(tmp_path_factory):
    """Return a folder outside the sandbox, which holds the patch secret.yaml."""
    folder = tmp_path_factory.mktemp("outside")
    (folder / "secret.yaml").write_text("model: violin\nhidden_word: 1\n")
    return folder


def test_a_patch_and_a_state_are_saved_and_loaded_again(client, engine, tmp_path):
    client.send("/part/2/patch/load", "oboe")
    client.send("/part/2/param/pan", 0.5)
    assert client.ask("/part/2/patch/save", "mine").params[1] == str(tmp_path / "mine.yaml")
    client.send("/patch/load", "mine")
    assert client.ask("/param/pan").params == [0.5]
    client.send("/patch/load", "flute")
    client.send("/tempo", 70)
    assert client.ask("/state/save", "all").address == "/done"
    client.send("/part/*/param/pan", -1)
    client.send("/tempo", 100)
    assert client.ask("/state/load", "all").address == "/done"
    assert [engine.get("pan", part=n) for n in (1, 2, 3)] == [0, 0.5, 0]
    assert client.ask("/tempo").params == [70]


def test_the_user_folder_is_created_and_searched(client, user_folder):
    client.send("/patch/load", "oboe")
    assert client.ask("/patch/save", str(user_folder / "mine")).address == "/done"
    client.send("/part/2/patch/load", "mine")
    assert client.ask("/sync").address == "/synced"


@pytest.mark.parametrize("kind", LOADABLE_KINDS)
def test_no_way_of_naming_a_file_outside_reads_it(client, tmp_path, outside, kind):
    (tmp_path / "link").symlink_to(outside)
    for folder in (outside, os.path.relpath(outside, tmp_path), tmp_path / "link"):
        reply = client.ask(f"/{kind}/load", f"{folder}/secret.yaml")
        assert "may not read" in reply.params[0]


@pytest.mark.parametrize("key", ["model", "morph_model", "contour", "path", "scl", "kbm"])
def test_a_patch_inside_cannot_name_a_file_outside(client, tmp_path, outside, key):
    keys = {"model": "violin", key: str(outside / "secret.yaml")}
    (tmp_path / "inside.yaml").write_text(str(keys))
    assert "may not read" in client.ask("/patch/load", "inside").params[0]


@pytest.mark.parametrize("kind", ["patch", "state"])
def test_nothing_is_written_outside_or_in_the_factory(client, tmp_path, outside, kind):
    (tmp_path / "link.yaml").symlink_to(outside / "new.yaml")
    for name in (outside / "new", f"../{outside.name}/new", "link", FACTORY / "new"):
        assert "may not write" in client.ask(f"/{kind}/save", str(name)).params[0]
    assert os.listdir(outside) == ["secret.yaml"]


def test_a_pipe_is_refused_and_not_waited_for(client, tmp_path):
    os.mkfifo(tmp_path / "pipe.yaml")
    assert client.ask("/patch/load", "pipe.yaml").address == "/error"


def test_a_note_off_ends_a_note_that_a_load_delayed(client, engine):
    client.send("/patch/load", "flute")
    client.send("/note/on", 72, 100)
    client.send("/note/off", 72)
    client.ask("/sync")
    engine.render(5 * engine.rate_hz)
    assert engine.status()["voices"] == 0
