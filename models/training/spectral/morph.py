"""Training the morph's network, in any of Yoo and Lee's three forms."""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ....base.audio import resample
from ....base.errors import VaparError
from ....voices.spectral import HARMONICS
from ...analysis.timing import FRAME_RATE_HZ, HOP, RATE_HZ
from ...nn.layers import LEAKY_RELU_SLOPE, Layer
from ...spectral import frames, morphing
from ...spectral.model import CHANNELS, CODE, FLAT, KNOTS, MORPH, SMALLEST, SpectralModel, named
from .. import corpus, loop
from ..adversary import PitchAdversary
from ..config import TrainingConfig
from ..mlp import export_layers, make_mlp
from . import clips
from .clips import Clip

_BATCH = 32
_FOOLING_WEIGHTS = {"apc": 0.02, "aae": 0.01}
_NUMBERS = torch.arange(1, HARMONICS + 1)
_HEARD = (_NUMBERS**-0.6 / (_NUMBERS**-0.6).mean())[:, None] * torch.tensor([[[1.5]], [[0.5]]])


def read(path: Path) -> list[Clip]:
    if not (recording := corpus.analyse_file(path)).notes:
        raise VaparError(recording.skip_reason)
    sound, made = resample(*corpus.read(path), RATE_HZ), []
    for note in recording.notes:
        f0_hz = np.where(note.on_pitch, note.frames.f0_hz, 440 * 2 ** ((note.pitch - 69) / 12))
        own = sound[note.start * HOP :][: len(f0_hz) * HOP]
        tracked = frames.TrackedSound(own[note.onset * HOP :], f0_hz[note.onset :])
        picture = frames.harmonic_spectrogram(
            tracked, (note.sustain.stop - note.onset) / FRAME_RATE_HZ
        )
        made.append(Clip(note.name, picture[None], np.array([note.pitch])))
    return made


def _varied(pictures: Tensor, pitches: Tensor, random: torch.Generator) -> tuple[Tensor, Tensor]:
    """A few hundred notes would be learned by heart, so each is mixed, transposed and coloured."""

    def noise(*shape: int) -> Tensor:
        sizes = torch.rand(_BATCH, *[1] * len(shape), generator=random)
        return sizes * torch.randn(_BATCH, *shape, generator=random)

    rows, others = torch.randint(len(pitches), (2, _BATCH), generator=random)
    share = (1.5 * torch.rand(_BATCH, generator=random) - 1).relu()
    made = torch.lerp(pictures[rows], pictures[others], share[:, None, None, None])
    change = 0.06 * functional.interpolate(noise(1, 6, 4), made.shape[2:], mode="bilinear")
    change += 0.07 * noise(1, HARMONICS, 1) * (_NUMBERS <= 24)[:, None]
    change = change + 0.04 * noise(2, 1, 1)
    made = (made + change * (10 * made).clamp(max=1)).clamp(0, 1)
    return made, torch.lerp(pitches[rows], pitches[others], share) + 3 * noise()


class _Prior:
    """The adversarial autoencoder's judge of whether latents could be normal draws."""

    def __init__(self, random: torch.Generator) -> None:
        self._random, self._network = random, make_mlp([CODE, 196, 196, 1], random)
        self._optimiser = torch.optim.Adam(self._network.parameters(), 1e-3, fused=True)
        self.checkpointed = self._network, self._optimiser

    def train_step(self, latents: Tensor, _: Tensor) -> Tensor:
        drawn = self._network(torch.randn(latents.shape, generator=self._random))
        self._optimiser.zero_grad()
        own = self._network(latents.detach())
        (functional.softplus(own) + functional.softplus(-drawn)).mean().backward()
        self._optimiser.step()
        return functional.softplus(-self._network(latents)).mean()


def train(
    kept: Sequence[Clip], recipe: TrainingConfig, advance: Callable[[float], None]
) -> SpectralModel:
    random, pictures = (
        torch.Generator().manual_seed(recipe.seed),
        torch.tensor(clips.stack_examples(kept)),
    )
    pitches = torch.tensor([clip.pitches[0] for clip in kept]).float()
    pairs = list(itertools.pairwise(CHANNELS))
    down = [nn.Conv2d(fewer, more, 4, 2, 1) for fewer, more in pairs]
    up = [nn.ConvTranspose2d(more, fewer, 4, 2, 1) for fewer, more in pairs]
    encoder, decoder = make_mlp([FLAT, CODE], random), make_mlp([CODE + KNOTS, FLAT], random)
    whole = loop.he_initialise(nn.ModuleList([*down, *up, encoder, decoder]), random)
    up[0].weight.data.mul_(0.1)
    keys = torch.arange(float(pitches.min()) - 6, float(pitches.max()) + 6)
    rival = (
        _Prior(random) if recipe.form == "aae" else PitchAdversary(CODE, keys[keys < 128], random)
    )

    def loss(done: float) -> Tensor:
        wanted, pitch = _varied(pictures, pitches, random)
        values = 4 * wanted - 1
        for layer in down:
            values = functional.leaky_relu(layer(values), LEAKY_RELU_SLOPE)
        codes, told = encoder(values.flatten(1)), torch.tensor(morphing.pitch_code(pitch.numpy()))
        values = decoder(torch.cat([codes, told], 1)).reshape(-1, *SMALLEST)
        for transposed in up[::-1]:
            values = transposed(functional.leaky_relu(values, LEAKY_RELU_SLOPE))
        total = (_HEARD * (values - 4 * wanted + 1).abs()).mean()
        if weight := _FOOLING_WEIGHTS.get(recipe.form):
            pitch = pitch.clamp(float(keys[0]), min(float(keys[-1]), 127))
            total = total + weight * min(2 * done, 1) * rival.train_step(codes, pitch)
        return total

    loop.fit(whole, loss, recipe, 2e-3, random, advance, rival.checkpointed)
    halves = {"down": _layers(down), "up": _layers(up)}
    return SpectralModel(
        MORPH, named(encoder=export_layers(encoder), decoder=export_layers(decoder), **halves)
    )


def _layers(parts: Sequence[nn.Module]) -> list[Layer]:
    return [Layer(*(each.detach().numpy() for each in part.parameters())) for part in parts]


def error(model: SpectralModel, held_out: Sequence[Clip]) -> str:
    wanted, pitches = (
        clips.stack_examples(held_out),
        np.array([clip.pitches[0] for clip in held_out]),
    )
    made = morphing.decode(model, morphing.encode(model, wanted), pitches)
    return f"first 16 harmonics {-frames.FLOOR_DB * np.abs(made - wanted)[:, 0, :16].mean():.2f} dB"
