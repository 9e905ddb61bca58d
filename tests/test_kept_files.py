"""Files that users keep must open, whole, in every later release.

Never edit or remake the files under `kept/`. A new format version gets a folder of its own.
"""

import json

import numpy as np
import pytest

from harness import kept
from support import RATE_HZ, partials_db, render, steady_engine
from vapar.models import container
from vapar.models.spectral import model as spectral
from vapar.models.spectral import morphing
from vapar.patches import parameters, patch, saving, set_list

VERSIONS = sorted(folder.name for folder in kept.FOLDER.iterdir() if folder.is_dir())
CASES = [
    (version, name, facts)
    for version in VERSIONS
    for name, facts in json.loads((kept.FOLDER / version / "facts.json").read_text()).items()
]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return {version: kept.unpack(version, tmp_path_factory.mktemp("kept")) for version in VERSIONS}


def keys_of(read, folder):
    return saving.to_document(read, read.values, folder)


def of_song(song, folder):
    parts = {str(part + 1): keys_of(read, folder) for part, read in song.parts.items()}
    return [song.name, song.tempo_bpm, parts, song.patch and keys_of(song.patch, folder)]


def keys(path):
    if path.name == "set-list.yaml":
        return [
            of_song(song, path.parent) for song in set_list.read_set_list(path, patch.PatchReader())
        ]
    if path.name == "state.yaml":
        return of_song(set_list.read_state(path, patch.PatchReader()), path.parent)
    return keys_of(patch.load(path), path.parent)


def levels_db(path):
    """Of the first partials of a note, or of a blend that the morph's network makes."""
    if path.name == "morph.vapar":
        pictures = np.linspace(0, 1, 2 * 2 * 96 * 32, dtype=np.float32).reshape(2, 2, 96, 32)
        made = morphing.blend(spectral.load(path, ["morph"]), pictures, 57)
        return made.tensors["levels_db"][2, 4, 9, 0, :6].tolist()
    engine = steady_engine("flute" if path.name == "anne.vapar" else path, noise_db=-90)
    if path.name == "anne.vapar":
        engine.load_patch(path.with_name("fm.yaml"))
        engine.load_effect(path)
    engine.note_on(57)
    return partials_db(render(engine, 1.2)[-RATE_HZ // 2 :], 57, 4).tolist()


@pytest.mark.parametrize(("version", "name", "facts"), CASES, ids=[f"{v}/{n}" for v, n, _ in CASES])
def test_a_kept_file_reads_and_sounds_as_it_did(folders, version, name, facts):
    path = folders[version] / name
    if "keys" in facts:
        assert keys(path) == facts["keys"]
    if "levels_db" in facts:
        top = max(facts["levels_db"])
        wanted, got = (np.maximum(x, top - 40) for x in (facts["levels_db"], levels_db(path)))
        assert got == pytest.approx(wanted, abs=0.5)


def test_every_kind_is_kept_at_the_present_version(folders):
    newest = {container.FORMAT_VERSION, patch.FORMAT_VERSION, set_list.SET_LIST_VERSION}
    assert max(*newest, set_list.STATE_VERSION) == int(VERSIONS[-1])
    folder = folders[VERSIONS[-1]]
    assert set(map(container.read_kind, folder.glob("*.vapar"))) == set(container.KIND_DESCRIPTIONS)
    voices = {patch.load(folder / f"{voice}.yaml").voice for voice in parameters.VOICES}
    assert voices == set(parameters.VOICES)
    named = {name for version, name, _ in CASES if version == VERSIONS[-1]}
    assert named == {path.name for path in folder.iterdir() if path.suffix in (".yaml", ".vapar")}
