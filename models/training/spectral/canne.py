"""Training the synthesizer, and finding its playing space."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ....base.jit import Floats
from ...analysis.timing import RATE_HZ
from ...container import Tensors
from ...instrument.model import MIDI_PITCHES, interpolate_rows
from ...spectral import canne, frames
from ...spectral.model import CANNE, CANNE_LATENTS, CANNE_WIDTHS, SAMPLES, SpectralModel, named
from .. import loop
from ..config import TrainingConfig
from ..mlp import export_layers, make_mlp
from . import clips
from .clips import Clip

_BATCH, _HOP_S = 128, 0.04
_FLOOR, _WEAK_WEIGHT = 1e-4, 0.15  # the convergence alone ignores all but the strongest partials
_BLUR = 0.05  # on the latents, so that what lies between the recordings is sound too
_REGISTER_SEMITONES = 9.0

Loss = Callable[[Tensor, Tensor], Tensor]


def read(path: Path) -> list[Clip]:
    made = []
    for name, sound in clips.pieces(path):
        times_s = np.arange(0, len(sound) / RATE_HZ, _HOP_S) + _HOP_S / 2
        rows, pitches = frames.spectra_at(frames.track_pitch(sound, RATE_HZ), times_s)
        kept = clips.sounding(rows)
        made.append(Clip(name, canne.normalised(rows[kept]), pitches[kept]))
    return made


def default_loss(nepers: Tensor, wanted: Tensor) -> Tensor:
    apart = (torch.logaddexp(nepers, torch.tensor(_FLOOR).log()) - (wanted + _FLOOR).log()).abs()
    return loop.spectral_convergence(nepers.exp(), wanted).mean() + _WEAK_WEIGHT * apart.mean()


def fit(
    given: Floats,
    wanted: Floats,
    judge: Loss,
    recipe: TrainingConfig,
    advance: Callable[[float], None],
) -> SpectralModel:
    """The networks alone."""
    random = torch.Generator().manual_seed(recipe.seed)
    inputs, targets = torch.tensor(given), torch.tensor(wanted)
    encoder = make_mlp([given.shape[1], *CANNE_WIDTHS[1:]], random)
    decoder = make_mlp(list(CANNE_WIDTHS[::-1]), random)
    both = loop.he_initialise(torch.nn.Sequential(encoder, decoder), random)
    decoder[-1].weight.data.mul_(0.1)  # type: ignore[operator]
    decoder[-1].bias.data = (targets + _FLOOR).log().mean(0)

    def loss(_: float) -> Tensor:
        rows = torch.randint(len(inputs), (_BATCH,), generator=random)
        latents = encoder(inputs[rows])
        nepers = decoder(latents + _BLUR * torch.randn(latents.shape, generator=random))
        return judge(nepers.clamp(max=3), targets[rows]) + 0.005 * latents.square().mean()

    loop.fit(both, loss, recipe, 2e-3, random, advance)
    return SpectralModel(
        CANNE, named(encoder=export_layers(encoder), decoder=export_layers(decoder))
    )


def train(
    kept: Sequence[Clip], recipe: TrainingConfig, advance: Callable[[float], None]
) -> SpectralModel:
    rows = clips.stack_examples(kept)
    model = fit(canne.inputs(rows), rows, default_loss, recipe, advance)
    return SpectralModel(CANNE, model.tensors | _space(model, kept))


def _space(model: SpectralModel, kept: Sequence[Clip]) -> Tensors:
    latents = canne.encode(model, clips.stack_examples(kept))
    pitches = np.concatenate([clip.pitches for clip in kept]).clip(0, 127)
    keys = np.arange(MIDI_PITCHES).clip(pitches.min(), pitches.max())
    nearness = np.exp(-0.5 * ((keys[:, None] - pitches) / _REGISTER_SEMITONES) ** 2) + 1e-12
    centres = nearness @ latents / nearness.sum(axis=1, keepdims=True)
    offsets = latents - interpolate_rows(centres, pitches)
    variances, directions = np.linalg.eigh(offsets.T @ offsets / len(offsets))
    axes = (directions * np.sqrt(variances.clip(1e-4))).T
    picks = np.arange(SAMPLES) * len(latents) // SAMPLES
    axes = _by_effect(model, axes, latents[picks])
    positions = offsets @ np.linalg.inv(axes)
    own = np.split(positions, np.cumsum([len(clip.rows) for clip in kept])[:-1])
    walk = np.median(np.concatenate([np.abs(each - np.median(each, axis=0)) for each in own]), 0)
    tensors = {"centres": centres, "axes": axes, "walk": walk}
    tensors |= {"samples.positions": positions[picks], "samples.pitches": pitches[picks]}
    return {name: tensor.astype(np.float32) for name, tensor in tensors.items()}


def _by_effect(model: SpectralModel, axes: Floats, latents: Floats) -> Floats:
    """Turned so that the first changes the sound most."""

    def heard(moved: Floats) -> Floats:
        return canne.normalised(canne.decode(model, moved)).ravel() ** 0.3

    changes = np.array([heard(latents + axis / 2) - heard(latents - axis / 2) for axis in axes])
    return np.linalg.eigh(changes @ changes.T)[1].T[CANNE_LATENTS - 1 :: -1] @ axes


def convergences(model: SpectralModel, held_out: Sequence[Clip]) -> Floats:
    wanted = clips.stack_examples(held_out)
    made = canne.decode(model, canne.encode(model, wanted))
    return loop.spectral_convergence(torch.tensor(made), torch.tensor(wanted)).numpy()


def error(model: SpectralModel, held_out: Sequence[Clip]) -> str:
    each = convergences(model, held_out)
    return f"spectral convergence {each.mean():.3f}, squared {np.mean(each**2):.3f}"
