"""Tests of saving and loading a learned instrument."""

import dataclasses
import json

import numpy as np
import pytest
import safetensors
import safetensors.numpy

from support import fixed_model
from vapar.engine import VaparError
from vapar.models import model_file
from vapar.patches.patch import load_model


@pytest.fixture
def path(tmp_path):
    """Return the path of a small, valid model file."""
    model_file.save(fixed_model(-10.0), tmp_path / "model.vapar")
    return tmp_path / "model.vapar"


def rewrite(path, tensors=None, **metadata):
    """Replace some of a file's tensors and metadata, without updating its checksum."""
    with safetensors.safe_open(path, "numpy") as file:
        metadata = {**file.metadata(), **metadata}
    safetensors.numpy.save_file(
        {**safetensors.numpy.load_file(path), **(tensors or {})}, path, metadata
    )


def articulation(**changes):
    """Return the metadata of one articulation, with some changes."""
    entry = {"name": "sustain", "pitch_range": [40, 90], "dynamic_range_db": [0, 0]}
    return {"articulations": json.dumps([entry | {"length_s": None} | changes])}


def test_a_saved_model_loads_unchanged(path):
    model = dataclasses.replace(load_model("cello"), credits="Åsa's 琴", held_out=("a.wav",))
    model_file.save(model, path)
    np.testing.assert_equal(dataclasses.astuple(model_file.load(path)), dataclasses.astuple(model))


def test_the_names_on_disk_never_change(path):
    model = load_model("violin")
    expected = {
        "body_db": model.body_db,
        "skirts_db": model.noise_ripple_db,
        "centres": model.centres,
        "slopes": model.dynamic_slopes,
        "axes": model.axes,
        "attack.levels_db": model.attack.levels_db,
        "attack.cents": model.attack.cents,
        "attack.latents": model.attack.latents,
        "release.seconds": model.release.seconds,
        "release.latents": model.release.latents,
        "walk.feedback": model.walk.feedback,
        "walk.shocks": model.walk.innovation_matrix,
        "walk.starts": model.walk.starts,
        "walk.latents": model.walk.latents,
        "walk.sizes": model.walk.sizes,
        "walk.size_spread": model.walk.size_spread,
        "walk.tremolo": model.walk.tremolo_db_per_cent,
        "corrections.offsets_db": model.corrections.offsets_db,
        "corrections.slopes": model.corrections.dynamic_slopes,
        "tilts.brightness": model.tilts.brightness,
        "tilts.first_axis": model.tilts.first_axis,
        "tilts.pivot_octaves": model.tilts.pivot_octaves,
        "joins.levels_db": model.joins.levels_db,
        "joins.cents": model.joins.cents,
        "joins.glides": model.joins.glides,
        "joins.noise_db": model.joins.noise_db,
        "joins.latents": model.joins.latents,
        "joins.fall_s": model.joins.fall_s,
        "joins.ring_s": model.joins.ring_s,
        "joins.taper_db": model.joins.taper_db,
        "joins.stroke_mix": model.joins.stroke_mix,
        "joins.lead_s": model.joins.lead_s,
        "samples.latents": model.samples.latents,
        "samples.pitches": model.samples.pitches,
        "samples.note_db": model.samples.spectrogram_db,
        "samples.note": model.samples.note,
    }
    for network, cvae in enumerate(model.networks.cvaes):
        for half, layers in (("encoder", cvae.encoder), ("decoder", cvae.decoder)):
            for index, layer in enumerate(layers):
                expected[f"networks.{network}.{half}.{index}.weights"] = layer.weights
                expected[f"networks.{network}.{half}.{index}.bias"] = layer.bias
    model_file.save(model, path)
    np.testing.assert_equal(safetensors.numpy.load_file(path), expected)
    with safetensors.safe_open(path, "numpy") as file:
        assert set(file.metadata()) == {
            "format",
            "format_version",
            "kind",
            "analysis",
            "articulations",
            "defaults",
            "credits",
            "held_out",
            "sha256",
        }


@pytest.mark.parametrize(
    ("metadata", "message"),
    [
        ({"format_version": "3"}, "model format 3.*upgrade"),
        ({"kind": "granular"}, "kind 'granular'.*upgrade"),
        ({"kind": "canne"}, "kind canne, a spectral synthesizer"),
        ({"format": "pt"}, "not a Vapar model"),
        (articulation(pitch_range=[-5, 300]), "pitch range"),
        (articulation(pitch_range=7), "damaged"),
        (articulation(dynamic_range_db=[3, -3]), "dynamic range"),
        (articulation(dynamic_range_db=[np.nan, 0]), "dynamic range"),
        (articulation(name="auto"), "misnamed"),
        (articulation(length_s=0), "length"),
        ({"articulations": "[]"}, "no sustained articulation"),
        ({"defaults": '{"gain_db": 40}'}, "unknown parameter"),
        ({"defaults": '{"reverb": NaN}'}, "finite"),
        ({"analysis": "{}"}, "analysis settings"),
    ],
)
def test_unsupported_metadata_is_refused_with_the_reason(path, metadata, message):
    rewrite(path, **metadata)
    with pytest.raises(VaparError, match=message):
        model_file.load(path)


@pytest.mark.parametrize(
    ("name", "tensor", "message"),
    [
        ("axes", np.zeros((3, 4), np.float32), "shape"),
        ("networks.1.decoder.0.bias", np.full(4, np.nan, np.float32), "NaN"),
        ("networks.1.decoder.0.bias", np.zeros(5, np.float32), "misshapen"),
        ("networks.1.decoder.0.bias", np.zeros(4), "float32"),
        ("networks.1.decoder.0.bias", np.ones(4, np.float32), "checksum"),
    ],
)
def test_damaged_tensors_are_refused(path, name, tensor, message):
    rewrite(path, {name: tensor})
    with pytest.raises(VaparError, match=message):
        model_file.load(path)


@pytest.mark.parametrize("length", [0, 5, 100, -1])
def test_a_truncated_file_is_refused(path, length):
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(VaparError, match="damaged"):
        model_file.load(path)
