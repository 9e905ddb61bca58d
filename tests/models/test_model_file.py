import dataclasses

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
    model_file.save(fixed_model(-10.0), tmp_path / "model.vapar")
    return tmp_path / "model.vapar"


def rewrite(path, tensors=None, **metadata):
    with safetensors.safe_open(path, "numpy") as file:
        metadata = {**file.metadata(), **metadata}
    safetensors.numpy.save_file(
        {**safetensors.numpy.load_file(path), **(tensors or {})}, path, metadata
    )


def test_a_model_comes_back_whole(path):
    model = dataclasses.replace(load_model("violin"), credits="Åsa's 琴", held_out=("a.wav",))
    model_file.save(model, path)
    np.testing.assert_equal(dataclasses.astuple(model_file.load(path)), dataclasses.astuple(model))


@pytest.mark.parametrize(
    ("metadata", "words"),
    [
        ({"format_version": "2"}, "model format 2.*upgrade"),
        ({"kind": "granular"}, "kind 'granular'.*upgrade"),
        ({"kind": "canne"}, "kind canne, a spectral synthesizer"),
        ({"format": "pt"}, "not a Vapar model"),
        ({"pitch_range": "[-5, 300]"}, "pitch range"),
        ({"pitch_range": "7"}, "damaged"),
        ({"dynamic_range_db": "[3, -3]"}, "dynamic range"),
        ({"dynamic_range_db": "[NaN, 0]"}, "dynamic range"),
        ({"analysis": "{}"}, "analysis settings"),
    ],
)
def test_foreign_metadata_is_refused_by_name(path, metadata, words):
    rewrite(path, **metadata)
    with pytest.raises(VaparError, match=words):
        model_file.load(path)


@pytest.mark.parametrize(
    ("name", "tensor", "words"),
    [
        ("axes", np.zeros((3, 4), np.float32), "shape"),
        ("networks.1.decoder.0.bias", np.full(4, np.nan, np.float32), "NaN"),
        ("networks.1.decoder.0.bias", np.zeros(5, np.float32), "misshapen"),
        ("networks.1.decoder.0.bias", np.zeros(4), "float32"),
        ("networks.1.decoder.0.bias", np.ones(4, np.float32), "checksum"),
    ],
)
def test_damaged_tensors_are_refused(path, name, tensor, words):
    rewrite(path, {name: tensor})
    with pytest.raises(VaparError, match=words):
        model_file.load(path)


@pytest.mark.parametrize("length", [0, 5, 100, -1])
def test_a_truncated_file_is_refused(path, length):
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(VaparError, match="damaged"):
        model_file.load(path)
