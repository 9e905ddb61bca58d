"""The spectral models' file: the kinds of model, and the tensors that each kind holds.

`anne` is the effect, `canne` is the synthesizer, `morph` is the morphing network, and `blend` is a
saved morph between two notes.
"""

import itertools
import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...voices.spectral import BINS, HARMONICS
from .. import container
from ..container import Tensors, require
from ..instrument.limits import MIDI_PITCHES
from ..nn import layers
from ..nn.layers import Layer

ANNE, CANNE, MORPH, BLEND = "anne", "canne", "morph", "blend"

ANNE_BANDS, ANNE_LATENTS = 384, 64
ANNE_WIDTHS = (ANNE_BANDS, 256, 192, ANNE_LATENTS)  # the encoder's layers; the decoder's reversed

CANNE_LATENTS = 8
CANNE_WIDTHS = (BINS, 256, 128, 64, 32, CANNE_LATENTS)  # the decoder's layers, reversed
CANNE_SAMPLES = 500  # the training frames whose positions the model keeps, for plotting

SPECTROGRAM_FRAMES = 32  # in the harmonic spectrogram that describes a note to the morph
MORPH_LATENTS = 96
PITCH_KNOTS = 12  # the width of the morph decoder's pitch input
CONV_CHANNELS = (2, 16, 32, 64)  # Each convolution halves both axes of the spectrogram.
FEATURE_MAP_SHAPE = (CONV_CHANNELS[-1], HARMONICS // 8, SPECTROGRAM_FRAMES // 8)  # after the last
FEATURE_MAP_SIZE = FEATURE_MAP_SHAPE[0] * FEATURE_MAP_SHAPE[1] * FEATURE_MAP_SHAPE[2]

# A blend stores a spectrogram for each of these mixes, at each of these evenly spaced pitches.
BLEND_MIXES, BLEND_REGISTERS, REGISTER_SEMITONES = 5, 9, 8

Shapes = dict[str, tuple[int, ...]]


def _dense_shapes(name: str, widths: Sequence[int]) -> Shapes:
    """Return the shape of each tensor of a dense network with these layer widths."""
    return {
        f"{name}.{number}.{field}": shape
        for number, (inputs, outputs) in enumerate(itertools.pairwise(widths))
        for field, shape in (("weights", (inputs, outputs)), ("bias", (outputs,)))
    }


_SHAPES_BY_KIND: dict[str, Shapes] = {
    ANNE: _dense_shapes("encoder", ANNE_WIDTHS) | _dense_shapes("decoder", ANNE_WIDTHS[::-1]),
    CANNE: {
        **_dense_shapes("encoder", (2 * BINS - 1, *CANNE_WIDTHS[1:])),
        **_dense_shapes("decoder", CANNE_WIDTHS[::-1]),
        "centres": (MIDI_PITCHES, CANNE_LATENTS),  # the mean latents at each MIDI note number
        "axes": (CANNE_LATENTS, CANNE_LATENTS),  # the latents' change for one step of each control
        "walk": (CANNE_LATENTS,),  # how far a held note moves along each axis
        "samples.positions": (CANNE_SAMPLES, CANNE_LATENTS),
        "samples.pitches": (CANNE_SAMPLES,),
    },
    MORPH: {
        **_dense_shapes("encoder", (FEATURE_MAP_SIZE, MORPH_LATENTS)),
        **_dense_shapes("decoder", (MORPH_LATENTS + PITCH_KNOTS, FEATURE_MAP_SIZE)),
        **{
            name: shape
            for n, (narrow, wide) in enumerate(itertools.pairwise(CONV_CHANNELS))
            for name, shape in (
                (f"down.{n}.weights", (wide, narrow, 4, 4)),
                (f"down.{n}.bias", (wide,)),
                (f"up.{n}.weights", (wide, narrow, 4, 4)),
                (f"up.{n}.bias", (narrow,)),
            )
        },
    },
    BLEND: {
        "levels_db": (BLEND_MIXES, BLEND_REGISTERS, SPECTROGRAM_FRAMES, 2, HARMONICS),
        "lowest_pitch": (1,),
    },
}


@dataclass(frozen=True, eq=False)
class SpectralModel:
    """A spectral model of any kind."""

    kind: str
    tensors: Tensors
    credits: str = ""
    held_out: tuple[str, ...] = ()  # the names of the clips that were kept out of training

    def layers(self, name: str) -> tuple[Layer, ...]:
        """Return the layers of one of the model's networks, such as "encoder"."""
        return layers.layers_from_tensors(self.tensors, name)


def network_tensors(**networks: Sequence[Layer]) -> Tensors:
    """Return named networks as the tensors that `SpectralModel.layers` reads.

    The values are rounded to float16, so that a file stores them in half the space.
    """
    return {
        name: container.round_to_float16(tensor)
        for name, tensor in layers.layers_to_tensors(networks).items()
    }


def save(model: SpectralModel, path: Path) -> None:
    """Write a model to a .vapar file."""
    metadata = {
        "kind": model.kind,
        "credits": model.credits,
        "held_out": json.dumps(model.held_out),
    }
    container.write(path, model.tensors, metadata, assemble)


def load(path: Path, kinds: Collection[str]) -> SpectralModel:
    """Read a .vapar file. Raise VaparError if it is damaged, or its kind is not among `kinds`."""
    return container.read(path, kinds, assemble)


def assemble(tensors: Tensors, metadata: dict[str, str]) -> SpectralModel:
    """Return the model that a file's contents describe, after checking the tensors' shapes."""
    shapes = _SHAPES_BY_KIND[metadata["kind"]]
    for name, shape in shapes.items():
        require(tensors[name].shape == shape, f"{name} has the wrong shape")
    held_out = tuple(json.loads(metadata["held_out"]))
    known_tensors = {name: tensors[name] for name in shapes}
    return SpectralModel(metadata["kind"], known_tensors, metadata["credits"], held_out)
