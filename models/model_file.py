"""Saving and loading a learned instrument as a `.vapar` file.

The tensor and metadata names in this module are the file format. They are spelled out here, so
that renaming a field of `Model` cannot change them. `articulation_file` has the tensors that each
sustained articulation has for itself, and `decaying.file` has those of the decaying ones.
"""

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np

from ..voices import envelope_grid
from . import articulation_file, container, instrument_metadata
from .analysis import cepstrum, spectrogram
from .container import Tensors, require
from .decaying import file as decaying_file
from .decaying.model import DecayingModel
from .instrument import noise_ripple
from .instrument.articulations import SUSTAIN
from .instrument.limits import (
    LATENT_AXES,
    MAX_DECODER_LAYERS,
    MAX_DECODER_WIDTH,
    MAX_LATENTS,
    REGISTERS,
)
from .instrument.model import (
    Model,
    PlotData,
)
from .instrument.networks import CONDITIONS, NETWORK_KINDS, Cvae, Networks
from .nn.layers import Layer, layers_from_tensors, layers_to_tensors

FORMAT_VERSION = 2
INSTRUMENT_KINDS = (*NETWORK_KINDS, decaying_file.KIND)
# A model's cepstra have a meaning only under the analysis settings that it was trained with.
_ANALYSIS_SETTINGS = {
    "cepstral_order": cepstrum.ORDER,
    "grid_points": envelope_grid.POINTS,
    "grid_knee_hz": envelope_grid.KNEE_HZ,
    "grid_top_hz": envelope_grid.TOP_HZ,
}


def save(model: Model | DecayingModel, path: Path) -> None:
    """Write a model to a file, or raise VaparError if it could not be loaded again."""
    if isinstance(model, DecayingModel):
        decaying_file.save(model, path)
        return
    tensors = {
        "body_db": model.body_db,
        "skirts_db": model.noise_ripple_db,
        "axes": model.axes,
        "samples.latents": model.samples.latents,
        "samples.pitches": model.samples.pitches,
        "samples.note_db": model.samples.spectrogram_db,
        "samples.note": model.samples.note,
    }
    for index, cvae in enumerate(model.networks.cvaes):
        tensors |= layers_to_tensors(
            {f"networks.{index}.encoder": cvae.encoder, f"networks.{index}.decoder": cvae.decoder}
        )
    for index, each in enumerate(model.articulations):
        own = articulation_file.to_tensors(each)
        tensors |= {_prefix(index) + name: tensor for name, tensor in own.items()}
    descriptions = [articulation_file.describe(each) for each in model.articulations]
    decaying_tensors, metadata = decaying_file.store_articulations(model.decaying_articulations)
    metadata |= {
        "kind": model.networks.kind,
        "analysis": json.dumps(_ANALYSIS_SETTINGS),
        "articulations": json.dumps(descriptions),
        **instrument_metadata.describe(model),
    }
    container.write(path, tensors | decaying_tensors, metadata, assemble, FORMAT_VERSION)


def load(path: Path) -> Model:
    """Return the sustained instrument in a file, or raise VaparError."""
    return container.read(path, NETWORK_KINDS, assemble)


def load_instrument(path: Path) -> Model | DecayingModel:
    """Return the sustained or decaying instrument in a file, or raise VaparError."""
    return container.read(path, INSTRUMENT_KINDS, assemble_instrument)


def assemble_instrument(tensors: Tensors, metadata: dict[str, str]) -> Model | DecayingModel:
    """Return the instrument of whichever of INSTRUMENT_KINDS a file's metadata names."""
    is_decaying = metadata["kind"] == decaying_file.KIND
    return (decaying_file.assemble if is_decaying else assemble)(tensors, metadata)


def assemble(tensors: Tensors, metadata: dict[str, str]) -> Model:
    """Return the model that a file's contents describe, or raise ValueError or KeyError."""
    require(json.loads(metadata["analysis"]) == _ANALYSIS_SETTINGS, "unknown analysis settings")
    if int(metadata["format_version"]) < 2:
        tensors, metadata = _migrate_from_format_1(tensors, metadata)
    networks = _read_networks(tensors, metadata["kind"])
    for name, shape in _shared_shapes(networks.latents, len(tensors["samples.pitches"])).items():
        require(tensors[name].shape == shape, f"{name} has the wrong shape")
    ripple_db = tensors["skirts_db"]
    require(abs(ripple_db).max() <= noise_ripple.MAX_DEPTH_DB, "skirts_db is out of range")
    shared: dict[str, Any] = {
        "networks": networks,
        "body_db": tensors["body_db"],
        "noise_ripple_db": ripple_db,
        "axes": tensors["axes"],
        "samples": PlotData(
            latents=tensors["samples.latents"],
            pitches=tensors["samples.pitches"],
            spectrogram_db=tensors["samples.note_db"],
            note=tensors["samples.note"],
        ),
    }
    descriptions, models = json.loads(metadata["articulations"]), []
    require(len(descriptions) > 0, "it has no sustained articulation")
    decaying_descriptions = decaying_file.read_descriptions(metadata)
    instrument_metadata.check_articulations([*descriptions, *decaying_descriptions])
    for index, description in enumerate(descriptions):
        own = instrument_metadata.tensors_under(_prefix(index), tensors)
        models.append(Model(**shared, **articulation_file.read(own, description, networks.latents)))
    return dataclasses.replace(
        models[0],
        other_articulations=tuple(models[1:]),
        decaying_articulations=decaying_file.read_articulations(tensors, decaying_descriptions),
        **instrument_metadata.read(metadata),
    )


def _prefix(index: int) -> str:
    """Return what the names of an articulation's tensors start with. The first's have nothing."""
    return f"articulations.{index}." if index else ""


def _migrate_from_format_1(
    tensors: Tensors, metadata: dict[str, str]
) -> tuple[Tensors, dict[str, str]]:
    """Return the contents of format 2 that play a model of format 1 as it always was."""
    ranges = {key: json.loads(metadata[key]) for key in ("pitch_range", "dynamic_range_db")}
    description = {"name": SUSTAIN, "length_s": None, **ranges}
    added = {"walk.size_spread": (3, 3), "walk.tremolo": (1,)}
    return (
        tensors | {name: np.zeros(shape, np.float32) for name, shape in added.items()},
        metadata | {"articulations": json.dumps([description]), "defaults": "{}"},
    )


def _shared_shapes(latent_count: int, sample_count: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of each tensor that all articulations share, outside the networks."""
    return {
        "body_db": (envelope_grid.POINTS,),
        "skirts_db": (REGISTERS, envelope_grid.POINTS),
        "axes": (LATENT_AXES, latent_count),
        "samples.latents": (sample_count, latent_count),
        "samples.pitches": (sample_count,),
        "samples.note_db": (spectrogram.ROWS, spectrogram.COLUMNS),
        "samples.note": (2,),
    }


def _read_networks(tensors: Tensors, kind: str) -> Networks:
    """Return the autoencoders, after checking that the compiled decoder has space for them."""
    network_count = 1 if kind == "concatnet" else 2
    coefficient_count = 2 * cepstrum.ORDER // network_count
    cvaes = []
    for index in range(network_count):
        encoder = _read_layers(tensors, f"networks.{index}.encoder", coefficient_count)
        decoder = _read_layers(tensors, f"networks.{index}.decoder", len(encoder[-1].bias))
        *hidden_widths, output_count = (len(layer.bias) for layer in decoder)
        require(output_count == coefficient_count, "a decoder has the wrong number of outputs")
        fits = 1 < len(decoder) <= MAX_DECODER_LAYERS and max(hidden_widths) <= MAX_DECODER_WIDTH
        require(fits, "a decoder's depth or width is not supported")
        cvaes.append(Cvae(encoder, decoder))
    networks = Networks(kind, tuple(cvaes))
    require(networks.latents <= MAX_LATENTS, "it has too many latents")
    return networks


def _read_layers(tensors: Tensors, prefix: str, input_count: int) -> tuple[Layer, ...]:
    """Return the layers of a network that takes `input_count` values and then the conditions."""
    layers = layers_from_tensors(tensors, prefix)
    width = input_count + CONDITIONS
    for index, (weights, bias) in enumerate(layers):
        fits = bias.ndim == 1 and weights.shape == (width, len(bias))
        require(fits, f"{prefix}.{index} is misshapen")
        width = len(bias)
    return layers
