"""A spectral model of any kind, and the tensors that each kind has."""

import itertools
import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...voices.spectral import BINS, HARMONICS
from .. import container
from ..container import Tensors, require
from ..instrument.model import MIDI_PITCHES
from ..nn import layers
from ..nn.layers import Layer

ANNE, CANNE, MORPH, BLEND = KINDS = "anne", "canne", "morph", "blend"
BANDS, ANNE_LATENTS = 384, 64  # the effect's input, and its latents
ANNE_WIDTHS = (BANDS, 256, 192, ANNE_LATENTS)
CANNE_LATENTS = 8
CANNE_WIDTHS = (BINS, 256, 128, 64, 32, CANNE_LATENTS)
SAMPLES = 500
FRAMES, CODE, KNOTS = 32, 96, 12  # a morph's picture of a note, its latents, and its pitch input
CHANNELS = (2, 16, 32, 64)
SMALLEST = (CHANNELS[-1], HARMONICS // 8, FRAMES // 8)
FLAT = SMALLEST[0] * SMALLEST[1] * SMALLEST[2]
MIXES, REGISTERS, REGISTER_SEMITONES = 5, 9, 8

Shapes = dict[str, tuple[int, ...]]


def _plain(name: str, widths: Sequence[int]) -> Shapes:
    return {
        f"{name}.{number}.{field}": shape
        for number, (a, b) in enumerate(itertools.pairwise(widths))
        for field, shape in (("weights", (a, b)), ("bias", (b,)))
    }


_SHAPES: dict[str, Shapes] = {
    ANNE: _plain("encoder", ANNE_WIDTHS) | _plain("decoder", ANNE_WIDTHS[::-1]),
    CANNE: {
        **_plain("encoder", (2 * BINS - 1, *CANNE_WIDTHS[1:])),
        **_plain("decoder", CANNE_WIDTHS[::-1]),
        "centres": (MIDI_PITCHES, CANNE_LATENTS),  # the usual latents at each MIDI number
        "axes": (CANNE_LATENTS, CANNE_LATENTS),  # as a learned instrument's
        "walk": (CANNE_LATENTS,),  # how far a held note moves along each
        "samples.positions": (SAMPLES, CANNE_LATENTS),
        "samples.pitches": (SAMPLES,),
    },
    MORPH: {
        **_plain("encoder", (FLAT, CODE)),
        **_plain("decoder", (CODE + KNOTS, FLAT)),
        **{
            name: shape
            for n, (fewer, more) in enumerate(itertools.pairwise(CHANNELS))
            for name, shape in (
                (f"down.{n}.weights", (more, fewer, 4, 4)),
                (f"down.{n}.bias", (more,)),
                (f"up.{n}.weights", (more, fewer, 4, 4)),
                (f"up.{n}.bias", (fewer,)),
            )
        },
    },
    BLEND: {"levels_db": (MIXES, REGISTERS, FRAMES, 2, HARMONICS), "lowest_pitch": (1,)},
}


@dataclass(frozen=True, eq=False)
class SpectralModel:
    kind: str
    tensors: Tensors
    credits: str = ""
    held_out: tuple[str, ...] = ()

    def layers(self, name: str) -> tuple[Layer, ...]:
        return layers.layers_from_tensors(self.tensors, name)


def named(**networks: Sequence[Layer]) -> Tensors:
    """The reverse of `SpectralModel.layers`."""
    return {
        name: container.round_to_float16(x)
        for name, x in layers.layers_to_tensors(networks).items()
    }


def save(model: SpectralModel, path: Path) -> None:
    facts = {"kind": model.kind, "credits": model.credits, "held_out": json.dumps(model.held_out)}
    container.write(path, model.tensors, facts, assemble)


def load(path: Path, kinds: Collection[str]) -> SpectralModel:
    return container.read(path, kinds, assemble)


def assemble(tensors: Tensors, metadata: dict[str, str]) -> SpectralModel:
    shapes = _SHAPES[metadata["kind"]]
    for name, shape in shapes.items():
        require(tensors[name].shape == shape, f"{name} has the wrong shape")
    held_out = tuple(json.loads(metadata["held_out"]))
    own = {name: tensors[name] for name in shapes}
    return SpectralModel(metadata["kind"], own, metadata["credits"], held_out)
