"""Saving and loading a learned instrument as a `.vapar` file.

The tensor and metadata names in this module are the file format. They are spelled out here, so
that renaming a field of `Model` cannot change them.
"""

import json
from pathlib import Path

from ..voices import envelope_grid
from . import container
from .analysis import cepstrum, spectrogram
from .container import Tensors, require
from .instrument import noise_ripple
from .instrument.model import (
    LATENT_AXES,
    MAX_DECODER_LAYERS,
    MAX_DECODER_WIDTH,
    MAX_LATENTS,
    MIDI_PITCHES,
    REGISTERS,
    STAGES,
    WALK_CHANNELS,
    WALK_ORDER,
    WALK_STARTS,
    Attack,
    Model,
    PlotData,
    Release,
    Walk,
)
from .instrument.networks import CONDITIONS, NETWORK_KINDS, Cvae, Networks
from .nn.layers import Layer, layers_from_tensors, layers_to_tensors

# A model's cepstra have a meaning only under the analysis settings that it was trained with.
_ANALYSIS_SETTINGS = {
    "cepstral_order": cepstrum.ORDER,
    "grid_points": envelope_grid.POINTS,
    "grid_knee_hz": envelope_grid.KNEE_HZ,
    "grid_top_hz": envelope_grid.TOP_HZ,
}
# Outside these ranges, a note could be dangerously loud, far out of tune, or endless.
_VALUE_RANGES = {
    "skirts_db": (-noise_ripple.MAX_DEPTH_DB, noise_ripple.MAX_DEPTH_DB),
    "attack.levels_db": (-100, 12),
    "attack.cents": (-200, 200),
    "release.seconds": (1e-3, 1),
    "walk.starts": (-10, 10),
    "walk.sizes": (0, 1e3),
}


def save(model: Model, path: Path) -> None:
    """Write a model to a file, or raise VaparError if it could not be loaded again."""
    tensors = {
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
        "samples.latents": model.samples.latents,
        "samples.pitches": model.samples.pitches,
        "samples.note_db": model.samples.spectrogram_db,
        "samples.note": model.samples.note,
    }
    for index, cvae in enumerate(model.networks.cvaes):
        tensors |= layers_to_tensors(
            {f"networks.{index}.encoder": cvae.encoder, f"networks.{index}.decoder": cvae.decoder}
        )
    metadata = {
        "kind": model.networks.kind,
        "analysis": json.dumps(_ANALYSIS_SETTINGS),
        "pitch_range": json.dumps(model.pitch_range),
        "dynamic_range_db": json.dumps(model.dynamic_range_db),
        "credits": model.credits,
        "held_out": json.dumps(model.held_out),
    }
    container.write(path, tensors, metadata, assemble)


def load(path: Path) -> Model:
    """Return the learned instrument in a file, or raise VaparError."""
    return container.read(path, NETWORK_KINDS, assemble)


def assemble(tensors: Tensors, metadata: dict[str, str]) -> Model:
    """Return the model that a file's contents describe, or raise ValueError or KeyError."""
    require(json.loads(metadata["analysis"]) == _ANALYSIS_SETTINGS, "unknown analysis settings")
    networks = _read_networks(tensors, metadata["kind"])
    for name, shape in _expected_shapes(networks.latents, len(tensors["samples.pitches"])).items():
        require(tensors[name].shape == shape, f"{name} has the wrong shape")
    for name, (minimum, maximum) in _VALUE_RANGES.items():
        in_range = minimum <= tensors[name].min() and tensors[name].max() <= maximum
        require(in_range, f"{name} is out of range")
    lowest, highest = map(float, json.loads(metadata["pitch_range"]))
    require(0 <= lowest <= highest < MIDI_PITCHES, "the pitch range is impossible")
    softest_db, loudest_db = map(float, json.loads(metadata["dynamic_range_db"]))
    require(-100 <= softest_db <= 0 <= loudest_db <= 100, "the dynamic range is impossible")
    return Model(
        networks=networks,
        body_db=tensors["body_db"],
        noise_ripple_db=tensors["skirts_db"],
        centres=tensors["centres"],
        dynamic_slopes=tensors["slopes"],
        axes=tensors["axes"],
        attack=Attack(
            levels_db=tensors["attack.levels_db"],
            cents=tensors["attack.cents"],
            latents=tensors["attack.latents"],
        ),
        release=Release(seconds=tensors["release.seconds"], latents=tensors["release.latents"]),
        walk=Walk(
            feedback=tensors["walk.feedback"],
            innovation_matrix=tensors["walk.shocks"],
            starts=tensors["walk.starts"],
            latents=tensors["walk.latents"],
            sizes=tensors["walk.sizes"],
        ),
        samples=PlotData(
            latents=tensors["samples.latents"],
            pitches=tensors["samples.pitches"],
            spectrogram_db=tensors["samples.note_db"],
            note=tensors["samples.note"],
        ),
        pitch_range=(lowest, highest),
        dynamic_range_db=(softest_db, loudest_db),
        credits=metadata["credits"],
        held_out=tuple(json.loads(metadata["held_out"])),
    )


def _expected_shapes(latent_count: int, sample_count: int) -> dict[str, tuple[int, ...]]:
    """Return the shape of every tensor outside the networks, by its name in the file."""
    return {
        "body_db": (envelope_grid.POINTS,),
        "skirts_db": (REGISTERS, envelope_grid.POINTS),
        "centres": (MIDI_PITCHES, latent_count),
        "slopes": (MIDI_PITCHES, latent_count),
        "axes": (LATENT_AXES, latent_count),
        "attack.levels_db": (REGISTERS, STAGES),
        "attack.cents": (REGISTERS, STAGES),
        "attack.latents": (REGISTERS, STAGES, latent_count),
        "release.seconds": (REGISTERS, STAGES),
        "release.latents": (REGISTERS, STAGES, latent_count),
        "walk.feedback": (WALK_ORDER, WALK_CHANNELS),
        "walk.shocks": (WALK_CHANNELS, WALK_CHANNELS),
        "walk.starts": (WALK_STARTS, WALK_ORDER, WALK_CHANNELS),
        "walk.latents": (WALK_CHANNELS, latent_count),
        "walk.sizes": (REGISTERS, 4),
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
