"""Saving and loading decaying instruments, alone and as articulations of a sustained one."""

import json

import numpy as np
import pytest
import safetensors
import safetensors.numpy

from harness.strikes import BELL_RATIOS, synthetic_model
from support import fixed_model, save_model
from vapar.engine import VaparError
from vapar.models import container, model_file
from vapar.models.decaying import file as decaying_file
from vapar.models.spectral import model as spectral

PIZZICATO = synthetic_model(articulation="pizzicato", beat_depth=0.3, beat_hz=1.5, noise_db=-60)
BELL = synthetic_model(BELL_RATIOS, pitch_range=(60.0, 72.0), articulation="muted")


@pytest.fixture(params=["decaying", "mixed"])
def path(request, tmp_path):
    """Return a valid file whose first decaying articulation is named `pizzicato`."""
    if request.param == "mixed":
        return save_model(tmp_path, fixed_model(0.0, decaying_articulations=(PIZZICATO,)))
    return save_model(tmp_path, PIZZICATO)


def read_contents(path):
    """Return a file's tensors and metadata."""
    with safetensors.safe_open(path, "numpy") as file:
        return safetensors.numpy.load_file(path), file.metadata()


def assert_same_sound(loaded, original):
    """Check that two articulations have one name and decode to the same strike."""
    assert loaded.articulation == original.articulation
    assert loaded.pitch_range == original.pitch_range
    first, second = (model.strike(64.5, 0, [1, -1]) for model in (loaded, original))
    for name in ("ratios", "levels_db", "noise_db", "damper_db_per_s"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


def test_a_decaying_model_loads_with_all_its_articulations(tmp_path):
    fields = {"credits": "Åsa's 琴", "held_out": ("a.wav",), "defaults": {"reverb": 0.2}}
    model = synthetic_model(other_articulations=(PIZZICATO, BELL), **fields)
    loaded = decaying_file.load(save_model(tmp_path, model))
    assert {name: getattr(loaded, name) for name in fields} == fields
    for pair in zip(loaded.articulations, model.articulations, strict=True):
        assert_same_sound(*pair)


def test_a_sustained_model_loads_with_its_decaying_articulations(tmp_path):
    model = fixed_model(0.0, decaying_articulations=(PIZZICATO, BELL))
    loaded = model_file.load(save_model(tmp_path, model))
    assert [each.articulation for each in loaded.articulations] == ["sustain"]
    for pair in zip(loaded.decaying_articulations, (PIZZICATO, BELL), strict=True):
        assert_same_sound(*pair)


def test_a_reader_of_another_kind_refuses_the_file_by_name(tmp_path):
    path = save_model(tmp_path, PIZZICATO)
    for load in (model_file.load, lambda path: spectral.load(path, ["morph"])):
        with pytest.raises(VaparError, match="kind decaying, a plucked or struck instrument"):
            load(path)


def test_a_model_that_could_not_be_loaded_leaves_the_older_file(path):
    before = path.read_bytes()
    with pytest.raises(VaparError, match=r"was not written.*an articulation repeats"):
        model_file.save(fixed_model(0.0, decaying_articulations=(synthetic_model(),)), path)
    assert path.read_bytes() == before


def test_every_tensor_is_checked(path):
    tensors, metadata = read_contents(path)
    for name in [name for name in tensors if name.startswith("decaying.")]:
        tensor = tensors[name].astype(np.float32)
        damages = [(tensor[1:], ""), (tensor * np.nan, "NaN"), (tensor[None], ""), (None, "")]
        if ".network." not in name:
            damages += [(tensor + 5e4, "out of range"), (tensor - 5e4, "out of range")]
        for damaged, reason in damages:
            contents = {key: t for key, t in (tensors | {name: damaged}).items() if t is not None}
            checksum = {"sha256": container._checksum(contents)}
            safetensors.numpy.save_file(contents, path, metadata | checksum)
            with pytest.raises(VaparError, match=f"damaged.*{reason}.*train it again$"):
                model_file.load_instrument(path)


def test_a_changed_value_fails_the_checksum(path):
    tensors, metadata = read_contents(path)
    tensors["decaying.0.partials.levels_db"][0, 0] += 1
    safetensors.numpy.save_file(tensors, path, metadata)
    with pytest.raises(VaparError, match="checksum"):
        model_file.load_instrument(path)


def test_a_wrong_description_is_refused(path):
    tensors, metadata = read_contents(path)
    (good,) = json.loads(metadata["decaying_articulations"])
    wrong = [7, None, "text", {"name": 1}, [[]], [{}], [good] * 2, [good, good | {"name": "b"}]]
    wrong.append([good | {"name": f"a{index}"} for index in range(9)])
    values = (None, [], "<b>", -1, 1e400, [3, 2], [float("nan")] * 2)
    wrong += [[good | {key: value}] for key in good for value in values]
    for descriptions in wrong:
        changed = {"decaying_articulations": json.dumps(descriptions)}
        safetensors.numpy.save_file(tensors, path, metadata | changed)
        with pytest.raises(VaparError, match="damaged"):
            model_file.load_instrument(path)
