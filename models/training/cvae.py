"""One envelope's CVAE in torch. Two of them, trained apart, are the INet of Subramani's thesis."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ...voices.jit import Floats
from .. import cepstrum
from ..network import CONDITIONS, LEAK, Cvae, Layer
from .examples import partial_numbers

_UNIT_DB = 4.0  # of the networks' inputs and outputs
_CONDITION_UNITS = np.array([12.0, 15.0], np.float32)  # semitones, decibels
_BATCH = 256


class Recipe(NamedTuple):
    weigh: Callable[[Floats, Floats], Floats]  # cepstra and pitch to each point's share of the loss
    latents: int = 32
    beta: float = 0.1  # the KL divergence's weight against the mean square error in decibels
    jitter_db: float = 0.0  # random changes to each partial, so that notes are not learned by heart
    encoder_width: int = 256
    decoder_width: int = 128
    learning_rate: float = 3e-3


def fit(
    cepstra: Floats,
    conditions: Floats,
    recipe: Recipe,
    steps: int,
    seed: int,
    advance: Callable[[], None],
) -> Cvae:
    """Train on (frames, ORDER) and (frames, CONDITIONS), calling `advance` after each step."""
    random = torch.Generator().manual_seed(seed)
    mean, middle = cepstra.mean(axis=0), conditions.mean(axis=0)
    encoder = _perceptron(cepstrum.ORDER, recipe.encoder_width, 2 * recipe.latents, random)
    decoder = _perceptron(recipe.latents, recipe.decoder_width, cepstrum.ORDER, random)
    parameters = [*encoder.parameters(), *decoder.parameters()]
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.01, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, recipe.learning_rate, total_steps=max(steps, 20), pct_start=0.1
    )
    basis = torch.from_numpy(cepstrum.BASIS * np.float32(_UNIT_DB))
    all_weights = np.concatenate(
        [
            recipe.weigh(cepstra[first : first + 4096], conditions[first : first + 4096, 0])
            for first in range(0, len(cepstra), 4096)
        ]
    )
    for _ in range(steps):
        rows = torch.randint(len(cepstra), (_BATCH,), generator=random).numpy()
        target = torch.from_numpy((cepstra[rows] - mean) / np.float32(_UNIT_DB))
        if recipe.jitter_db:
            target += _jitter(conditions[rows, 0], basis, random) * (recipe.jitter_db / _UNIT_DB)
        given = torch.from_numpy((conditions[rows] - middle) / _CONDITION_UNITS)

        centre, log_variance = encoder(torch.cat([target, given], 1)).chunk(2, 1)
        variance = (log_variance - 3).clamp(-15, 5).exp()
        latents = centre + variance.sqrt() * torch.randn(centre.shape, generator=random)
        error_db = (decoder(torch.cat([latents, given], 1)) - target) @ basis
        distortion = (torch.from_numpy(all_weights[rows]) * error_db**2).sum(1).mean()
        divergence = 0.5 * (centre**2 + variance - variance.log() - 1).sum(1).mean()

        optimiser.zero_grad()
        (distortion + recipe.beta * divergence).backward()
        nn.utils.clip_grad_norm_(parameters, 50.0, foreach=True)
        optimiser.step()
        schedule.step()
        advance()
    return _export(encoder, decoder, mean, middle)


def _perceptron(inputs: int, width: int, outputs: int, random: torch.Generator) -> nn.Sequential:
    sizes = itertools.pairwise([inputs + CONDITIONS, width, width, outputs])
    layers = [part for size in sizes for part in (nn.Linear(*size), nn.LeakyReLU(LEAK))]
    network = nn.Sequential(*layers[:-1])
    # torch's own generator is shared among threads, so a seed would not repeat the model.
    for linear in _linear(network):
        for values in linear.parameters():
            bound = linear.in_features**-0.5
            nn.init.uniform_(values, -bound, bound, generator=random)
    return network


def _linear(network: nn.Sequential) -> list[nn.Linear]:
    return [part for part in network if isinstance(part, nn.Linear)]


def _jitter(pitch: Floats, basis: Tensor, random: torch.Generator) -> Tensor:
    """Cepstra of random curves, which take a new value at each of the first partials."""
    depths = torch.rand(len(pitch), 1, generator=random) * 3**0.5
    draws = torch.randn(len(pitch), 32, generator=random) * depths
    draws[:, -1] = 0
    places = (torch.from_numpy(partial_numbers(pitch)) - 1).clamp(0, 30.999)
    below = places.long()
    curves = torch.lerp(draws.gather(1, below), draws.gather(1, below + 1), places - below)
    return curves @ basis.T / (_UNIT_DB * basis.shape[1])


def _export(encoder: nn.Sequential, decoder: nn.Sequential, mean: Floats, middle: Floats) -> Cvae:
    """The networks with their scaling folded in, so that they work in real units."""
    encoding, decoding = _layers(encoder), _layers(decoder)
    latents = len(encoding[-1].bias) // 2
    encoding[0] = _taking(encoding[0], mean, _UNIT_DB, middle)
    encoding[-1] = Layer(encoding[-1].weights[:, :latents], encoding[-1].bias[:latents])
    decoding[0] = _taking(decoding[0], np.zeros(latents), 1.0, middle)
    decoding[-1] = Layer(decoding[-1].weights * _UNIT_DB, decoding[-1].bias * _UNIT_DB + mean)
    return Cvae(tuple(encoding), tuple(decoding))


def _layers(network: nn.Sequential) -> list[Layer]:
    return [Layer(p.weight.detach().numpy().T, p.bias.detach().numpy()) for p in _linear(network)]


def _taking(layer: Layer, mean: Floats, unit: float, middle: Floats) -> Layer:
    units = np.concatenate([np.full(len(mean), unit), _CONDITION_UNITS])
    weights = layer.weights / units[:, None]
    bias = layer.bias - np.concatenate([mean, middle]) @ weights
    return Layer(weights.astype(np.float32), bias.astype(np.float32))
