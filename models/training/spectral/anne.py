"""Training the effect. Its frames are transposed and mixed, so that it takes other sounds too."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ....base.audio import resample
from ....base.jit import Floats
from ...nn import layers
from ...spectral import anne
from ...spectral.model import ANNE, ANNE_WIDTHS, BANDS, SpectralModel, named
from .. import loop
from ..config import TrainingConfig
from ..mlp import export_layers, make_mlp
from . import clips
from .clips import Clip

_BATCH, _SHIFTS, _WEAK_WEIGHT = 256, 8, 0.5
_PLACES = anne.places_of(anne.SIZE, anne.RATE_HZ)
_TO_BANDS = (1 - np.abs(_PLACES[:, None] - np.arange(BANDS))).clip(0).astype(np.float32)


def _bands(sound: Floats) -> Floats:
    padded = np.pad(sound, anne.SIZE // 2)
    frames = np.lib.stride_tricks.sliding_window_view(padded, anne.SIZE)[:: 2 * anne.SIZE]
    spectra = np.fft.rfft(frames * np.hanning(anne.SIZE + 1)[:-1].astype("f4"), norm="forward")
    return np.sqrt(np.abs(spectra).astype(np.float32) ** 2 @ _TO_BANDS)


def read(path: Path) -> list[Clip]:
    made = []
    for name, sound in clips.pieces(path):
        random = np.random.default_rng(len(sound))
        rates_hz = anne.RATE_HZ * 2 ** np.append(0, random.uniform(-1.2, 1, _SHIFTS))
        rows = np.vstack([_bands(resample(sound, anne.RATE_HZ, round(r))) for r in rates_hz])
        rows = rows[clips.sounding(rows)]
        made.append(Clip(name, rows / (rows.max(axis=1, keepdims=True) + 1e-20), np.zeros(0)))
    return made


def _varied(rows: Tensor, random: torch.Generator) -> Tensor:
    first, second = rows[torch.randint(len(rows), (2, _BATCH), generator=random)]
    mixed = torch.hypot(first, second * (3 * torch.rand(_BATCH, 1, generator=random) - 2).relu())
    knots = 0.5 * torch.randn(_BATCH, 1, 24, generator=random)
    mixed *= torch.nn.functional.interpolate(knots, BANDS, mode="linear")[:, 0].exp()
    return mixed / (mixed.amax(1, keepdim=True) + 1e-20)


def train(
    kept: Sequence[Clip], recipe: TrainingConfig, advance: Callable[[float], None]
) -> SpectralModel:
    random, rows = (
        torch.Generator().manual_seed(recipe.seed),
        torch.tensor(clips.stack_examples(kept)),
    )
    encoder, decoder = (make_mlp(list(w), random) for w in (ANNE_WIDTHS, ANNE_WIDTHS[::-1]))

    def loss(_: float) -> Tensor:
        wanted = _varied(rows, random)
        roots = decoder(4 * encoder(wanted.sqrt()).sigmoid() - 2)
        weak = loop.spectral_convergence(roots, wanted.sqrt())
        return (loop.spectral_convergence(roots * roots.abs(), wanted) + _WEAK_WEIGHT * weak).mean()

    both = loop.he_initialise(torch.nn.Sequential(encoder, decoder), random)
    decoder[-1].weight.data.mul_(0.1)  # type: ignore[operator]
    loop.fit(both, loss, recipe, 3e-3, random, advance)
    # Centred latents train faster, and the first layer can take the centring in.
    (weights, bias), *rest = export_layers(decoder)
    first = layers.Layer(4 * weights, bias - 2 * weights.sum(axis=0))
    return SpectralModel(ANNE, named(encoder=export_layers(encoder), decoder=[first, *rest]))


def error(model: SpectralModel, held_out: Sequence[Clip]) -> str:
    wanted = clips.stack_examples(held_out)
    made = layers.run_layers(model.layers("decoder"), anne.encode(model, wanted)) ** 2
    mean = loop.spectral_convergence(torch.tensor(made), torch.tensor(wanted)).mean()
    return f"spectral convergence {mean:.3f}"
