"""A learned instrument's tensors in a `.vapar` file."""

import json
from pathlib import Path
from typing import Any

from ..base.jit import Floats
from ..voices import envelope_grid
from . import container
from .analysis import cepstrum, spectrogram
from .container import require
from .instrument import noise_ripple
from .instrument.model import (
    LATENT_AXES,
    MAX_LATENTS,
    MAX_LAYERS,
    MAX_WIDTH,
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

_ANALYSIS = {
    "cepstral_order": cepstrum.ORDER,
    "grid_points": envelope_grid.POINTS,
    "grid_knee_hz": envelope_grid.KNEE_HZ,
    "grid_top_hz": envelope_grid.TOP_HZ,
}


_TABLES = ("body_db", "skirts_db", "centres", "slopes", "axes")
_GROUPS: dict[str, Any] = {"attack": Attack, "release": Release, "walk": Walk, "samples": PlotData}
# Past these, a note could blast, shriek or never end.
_LIMITS = {
    "skirts_db": (-noise_ripple.DEEPEST_DB, noise_ripple.DEEPEST_DB),
    "attack.levels_db": (-100, 12),
    "attack.cents": (-200, 200),
    "release.seconds": (1e-3, 1),
    "walk.starts": (-10, 10),
    "walk.sizes": (0, 1e3),
}


def save(model: Model, path: Path) -> None:
    tensors = {name: getattr(model, name) for name in _TABLES}
    for group in _GROUPS:
        tensors |= {f"{group}.{k}": v for k, v in getattr(model, group)._asdict().items()}
    for index, cvae in enumerate(model.networks.cvaes):
        tensors |= layers_to_tensors(
            {f"networks.{index}.{half}": x for half, x in cvae._asdict().items()}
        )
    facts = {
        "kind": model.networks.kind,
        "analysis": json.dumps(_ANALYSIS),
        "pitch_range": json.dumps(model.pitch_range),
        "dynamic_range_db": json.dumps(model.dynamic_range_db),
        "credits": model.credits,
        "held_out": json.dumps(model.held_out),
    }
    container.write(path, tensors, facts, assemble)


def load(path: Path) -> Model:
    return container.read(path, NETWORK_KINDS, assemble)


def assemble(tensors: dict[str, Floats], metadata: dict[str, str]) -> Model:
    require(json.loads(metadata["analysis"]) == _ANALYSIS, "unknown analysis settings")
    networks = _networks(tensors, metadata["kind"])
    for name, shape in _shapes(networks.latents, len(tensors["samples.pitches"])).items():
        require(tensors[name].shape == shape, f"{name} has the wrong shape")
    for name, (least, most) in _LIMITS.items():
        within = least <= tensors[name].min() and tensors[name].max() <= most
        require(within, f"{name} is out of range")
    lowest, highest = map(float, json.loads(metadata["pitch_range"]))
    require(0 <= lowest <= highest < MIDI_PITCHES, "the pitch range is impossible")
    softest, loudest = map(float, json.loads(metadata["dynamic_range_db"]))
    require(-100 <= softest <= 0 <= loudest <= 100, "the dynamic range is impossible")
    fields: dict[str, Any] = {name: tensors[name] for name in _TABLES} | {
        name: kind(*(tensors[f"{name}.{field}"] for field in kind._fields))
        for name, kind in _GROUPS.items()
    }
    return Model(
        networks,
        **fields,
        pitch_range=(lowest, highest),
        dynamic_range_db=(softest, loudest),
        credits=metadata["credits"],
        held_out=tuple(json.loads(metadata["held_out"])),
    )


def _shapes(latents: int, samples: int) -> dict[str, tuple[int, ...]]:
    return {
        "body_db": (envelope_grid.POINTS,),
        "skirts_db": (REGISTERS, envelope_grid.POINTS),
        "centres": (MIDI_PITCHES, latents),
        "slopes": (MIDI_PITCHES, latents),
        "axes": (LATENT_AXES, latents),
        "attack.levels_db": (REGISTERS, STAGES),
        "attack.cents": (REGISTERS, STAGES),
        "attack.latents": (REGISTERS, STAGES, latents),
        "release.seconds": (REGISTERS, STAGES),
        "release.latents": (REGISTERS, STAGES, latents),
        "walk.feedback": (WALK_ORDER, WALK_CHANNELS),
        "walk.shocks": (WALK_CHANNELS, WALK_CHANNELS),
        "walk.starts": (WALK_STARTS, WALK_ORDER, WALK_CHANNELS),
        "walk.latents": (WALK_CHANNELS, latents),
        "walk.sizes": (REGISTERS, 4),
        "samples.latents": (samples, latents),
        "samples.pitches": (samples,),
        "samples.note_db": (spectrogram.ROWS, spectrogram.COLUMNS),
        "samples.note": (2,),
    }


def _networks(tensors: dict[str, Floats], kind: str) -> Networks:
    count = 1 if kind == "concatnet" else 2
    size, cvaes = 2 * cepstrum.ORDER // count, []
    for number in range(count):
        encoder = _layers(tensors, f"networks.{number}.encoder", size)
        decoder = _layers(tensors, f"networks.{number}.decoder", len(encoder[-1].bias))
        *hidden, outputs = (len(layer.bias) for layer in decoder)
        require(outputs == size, "a decoder has the wrong output")
        fits = 1 <= len(hidden) < MAX_LAYERS and max(hidden) <= MAX_WIDTH
        require(fits, "a decoder's size is not one that can be played")
        cvaes.append(Cvae(encoder, decoder))
    networks = Networks(kind, tuple(cvaes))
    require(networks.latents <= MAX_LATENTS, "it has too many latents")
    return networks


def _layers(tensors: dict[str, Floats], prefix: str, inputs: int) -> tuple[Layer, ...]:
    layers, inputs = layers_from_tensors(tensors, prefix), inputs + CONDITIONS
    for number, (weights, bias) in enumerate(layers):
        fits = bias.ndim == 1 and weights.shape == (inputs, len(bias))
        require(fits, f"{prefix}.{number} is misshapen")
        inputs = len(bias)
    return layers
