"""Saving and loading a decaying instrument as a `.vapar` file.

Articulation N has the tensors of `tensors` under the prefix `decaying.N.`, and entry N of the
metadata's `decaying_articulations`. A sustained instrument's file stores its decaying articulations
in the same way.
"""

import dataclasses
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import container, instrument_metadata
from ..container import Tensors
from . import tensors as articulation_tensors
from .model import DecayingModel

KIND = "decaying"
FORMAT_VERSION = 2
_DESCRIPTIONS_KEY = "decaying_articulations"


def save(model: DecayingModel, path: Path) -> None:
    """Write a model to a file, or raise VaparError if it could not be loaded again."""
    tensors, metadata = store_articulations(model.articulations)
    metadata |= {"kind": KIND, **instrument_metadata.describe(model)}
    container.write(path, tensors, metadata, assemble, FORMAT_VERSION)


def load(path: Path) -> DecayingModel:
    """Return the decaying instrument in a file, or raise VaparError."""
    return container.read(path, [KIND], assemble)


def assemble(tensors: Tensors, metadata: dict[str, str]) -> DecayingModel:
    """Return the model that a file's contents describe, or raise ValueError or KeyError."""
    descriptions = read_descriptions(metadata)
    instrument_metadata.check_articulations(descriptions)
    first, *others = read_articulations(tensors, descriptions)
    fields = instrument_metadata.read(metadata)
    return dataclasses.replace(first, other_articulations=tuple(others), **fields)


def store_articulations(models: Sequence[DecayingModel]) -> tuple[Tensors, dict[str, str]]:
    """Return the tensors and the metadata of each model's own articulation, if there are any."""
    tensors = {
        _prefix(index) + name: tensor
        for index, model in enumerate(models)
        for name, tensor in articulation_tensors.to_tensors(model).items()
    }
    descriptions = [articulation_tensors.describe(model) for model in models]
    return tensors, {_DESCRIPTIONS_KEY: json.dumps(descriptions)} if models else {}


def read_descriptions(metadata: dict[str, str]) -> list[dict[str, Any]]:
    """Return the description of each decaying articulation that a file has."""
    return list(json.loads(metadata.get(_DESCRIPTIONS_KEY, "[]")))


def read_articulations(
    tensors: Tensors, descriptions: Sequence[dict[str, Any]]
) -> tuple[DecayingModel, ...]:
    """Return the articulations that `store_articulations` stored, after checking them."""
    return tuple(
        articulation_tensors.read(instrument_metadata.tensors_under(_prefix(index), tensors), each)
        for index, each in enumerate(descriptions)
    )


def _prefix(index: int) -> str:
    """Return what the names of an articulation's tensors start with."""
    return f"decaying.{index}."
