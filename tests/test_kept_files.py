"""Files that users keep must load unchanged in every later release.

Never edit or regenerate the files under `kept/`. A new format version gets a folder of its own.
"""

import itertools
import json

import numpy as np
import pytest
import safetensors.numpy

from harness import kept
from support import RATE_HZ, partials_db, render, steady_engine
from vapar.models import container, model_file
from vapar.models.instrument.networks import NETWORK_KINDS
from vapar.models.spectral import model as spectral
from vapar.models.spectral import morphing
from vapar.patches import patch, saving, set_list, voice_kinds

VERSIONS = sorted(folder.name for folder in kept.FOLDER.iterdir() if folder.is_dir())
LATER_SETTINGS = {"mpe_bend_semitones": 48}
CASES = [
    (version, name, expected)
    for version in VERSIONS
    for name, expected in json.loads((kept.FOLDER / version / "facts.json").read_text()).items()
]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """Return the folder of each format version's unpacked files."""
    return {version: kept.unpack(version, tmp_path_factory.mktemp("kept")) for version in VERSIONS}


def patch_document(loaded, folder):
    """Return a patch as the dictionary that saving it would write."""
    return saving.to_document(loaded, without_later_defaults(loaded.values), folder)


def without_later_defaults(values):
    """Return the values, less the defaults that a state gives to settings newer than format 1."""
    return {name: value for name, value in values.items() if LATER_SETTINGS.get(name) != value}


def song_document(song, folder):
    """Return a song's name, tempo, parts and patch, in the form that `facts.json` has them."""
    parts = {str(part + 1): patch_document(loaded, folder) for part, loaded in song.parts.items()}
    return [song.name, song.tempo_bpm, parts, song.patch and patch_document(song.patch, folder)]


def read_document(path):
    """Read a kept YAML file, and return its content in the form that `facts.json` has it."""
    if path.name == "set-list.yaml":
        return [
            song_document(song, path.parent)
            for song in set_list.read_set_list(path, patch.PatchReader())
        ]
    if path.name == "state.yaml":
        return song_document(set_list.read_state(path, patch.PatchReader()), path.parent)
    return patch_document(patch.load(path), path.parent)


def measure_levels_db(path):
    """Return the levels of the first partials of a note, or of a blend for the morph model."""
    if path.name == "morph.vapar":
        spectrograms = np.linspace(0, 1, 2 * 2 * 96 * 32, dtype=np.float32).reshape(2, 2, 96, 32)
        blend = morphing.blend(spectral.load(path, ["morph"]), spectrograms, 57)
        return blend.tensors["levels_db"][2, 4, 9, 0, :6].tolist()
    engine = steady_engine("flute" if path.name == "anne.vapar" else path, noise_db=-90)
    if path.name == "anne.vapar":
        engine.load_patch(path.with_name("fm.yaml"))
        engine.load_effect(path)
    engine.note_on(57)
    return partials_db(render(engine, 1.2)[-RATE_HZ // 2 :], 57, 4).tolist()


@pytest.mark.parametrize(
    ("version", "name", "expected"), CASES, ids=[f"{v}/{n}" for v, n, _ in CASES]
)
def test_a_kept_file_reads_and_sounds_as_it_did(folders, version, name, expected):
    path = folders[version] / name
    if "keys" in expected:
        assert read_document(path) == expected["keys"]
    if "levels_db" in expected:
        peak_db = max(expected["levels_db"])
        expected_db, actual_db = (
            np.maximum(x, peak_db - 40) for x in (expected["levels_db"], measure_levels_db(path))
        )
        assert actual_db == pytest.approx(expected_db, abs=0.5)


def test_every_kind_is_kept_at_the_current_version(folders):
    newest = {container.FORMAT_VERSION, patch.FORMAT_VERSION, set_list.SET_LIST_VERSION}
    assert max(*newest, set_list.STATE_VERSION) == int(VERSIONS[-1])
    kinds = {v: set(map(container.read_kind, folders[v].glob("*.vapar"))) for v in VERSIONS}
    assert set.union(*kinds.values()) == set(container.KIND_DESCRIPTIONS)
    assert kinds[str(model_file.FORMAT_VERSION)] >= set(NETWORK_KINDS)
    paths = {folders[version] / name for version, name, _ in CASES}
    voices = {
        patch.load(path).voice
        for path in paths
        if path.stem in voice_kinds.VOICE_KINDS and path.suffix == ".yaml"
    }
    assert voices == set(voice_kinds.VOICE_KINDS)
    files = [path for folder in folders.values() for path in folder.iterdir()]
    assert paths == {path for path in files if path.suffix in (".yaml", ".vapar")}


@pytest.mark.parametrize(
    ("version", "kind"),
    [*itertools.product(VERSIONS, NETWORK_KINDS), ("2", "mixed"), ("2", "decaying")],
)
def test_a_kept_instrument_opens_whole(folders, tmp_path, version, kind):
    path, copy = folders[version] / f"{kind}.vapar", tmp_path / "copy.vapar"
    loaded = patch.load(path)
    model_file.save(loaded.model or loaded.decaying_model, copy)
    stored, copied = map(safetensors.numpy.load_file, (path, copy))
    np.testing.assert_equal({name: copied[name] for name in stored}, stored)
    before, after = map(container.read_metadata, (path, copy))
    for key in before.keys() & {"articulations", "defaults", "credits", "held_out"}:
        assert after[key] == before[key]


def test_a_model_of_format_1_has_no_joins_room_or_other_articulation(folders):
    model = model_file.load(folders["1"] / "inet.vapar")
    assert (model.joins, model.corrections, model.tilts) == (None, None, None)
    assert (model.defaults, model.other_articulations) == ({}, ())


def test_a_state_of_format_2_keeps_its_retuned_keys(folders):
    state = set_list.read_state(folders["2"] / "state.yaml", patch.PatchReader())
    assert state.retuned_keys == {0: {60: -0.140625, 64: 0.25}}
