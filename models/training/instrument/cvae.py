"""Train one autoencoder in torch."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ....base.errors import VaparError
from ....base.jit import Floats
from ...analysis import cepstrum
from ...container import round_to_float16
from ...instrument.networks import CONDITIONS, Cvae
from ...nn.layers import Layer
from .. import checkpoint
from ..adversary import PitchAdversary
from ..config import TrainingConfig
from ..mlp import export_layers, make_mlp
from .examples import partial_numbers

_UNIT_DB = 4.0  # of the networks' inputs and outputs
_CONDITION_UNITS = np.array([12.0, 15.0, 8.0], np.float32)
_ENCODER_WIDTH, _DECODER_WIDTH = 192, 128
_BATCH = 256
_SETTLING_STEPS = 100  # after which an error far above the first means divergence


class TrainingSet(NamedTuple):
    """What one network learns: one envelope, or two side by side."""

    cepstra: Floats  # (frames, envelopes * ORDER)
    weights: Floats  # (frames, envelopes * POINTS): each point's share of the loss
    conditions: Floats
    jitters_db: tuple[float, ...]  # for each envelope
    adversarial: bool


def fit(lesson: TrainingSet, recipe: TrainingConfig, advance: Callable[[float], None]) -> Cvae:
    """`advance` is told of the steps that are done."""
    random = torch.Generator().manual_seed(recipe.seed)
    mean, middle = lesson.cepstra.mean(axis=0), lesson.conditions.mean(axis=0)
    network = _Autoencoder(len(mean), recipe, random)
    parameters = list(network.parameters())
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.01, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, recipe.learning_rate, total_steps=max(recipe.steps, 20), pct_start=0.1
    )
    adversary = None
    if recipe.adversary and lesson.adversarial:
        adversary = PitchAdversary(
            recipe.latents, torch.from_numpy(lesson.conditions[:, 0]), random
        )
    losses = torch.zeros(recipe.steps)
    log = nn.ParameterList([nn.Parameter(losses, requires_grad=False)])  # so that it is saved too
    learners = network, optimiser, schedule, log, *(adversary.checkpointed if adversary else ())
    for step in checkpoint.steps(recipe.steps, recipe.checkpoint, learners, random, advance):
        rows = torch.randint(len(lesson.cepstra), (_BATCH,), generator=random).numpy()
        conditions = lesson.conditions[rows]
        target = torch.from_numpy((lesson.cepstra[rows] - mean) / np.float32(_UNIT_DB))
        if recipe.jitter:
            jitters = [db * _jitter(conditions[:, 0], random) for db in lesson.jitters_db]
            target += torch.cat(jitters, 1) * (recipe.jitter / _UNIT_DB)
        given = torch.from_numpy((conditions - middle) / _CONDITION_UNITS)
        loss, latents = network.loss(target, given, torch.from_numpy(lesson.weights[rows]))
        losses[step] = loss.item()
        if not losses[step].isfinite():
            raise diverged()
        if adversary:  # its weight grows over the first half, as in the paper
            weight = recipe.adversary * min(2 * step / recipe.steps, 1)
            loss = loss + weight * adversary.train_step(latents, torch.from_numpy(conditions[:, 0]))
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(parameters, 50.0, foreach=True)
        optimiser.step()
        schedule.step()
    last = network.loss(target, given, torch.from_numpy(lesson.weights[rows]))[0].item()
    limit = 2 * losses[0].item() + 1
    if not (np.median(losses[-_SETTLING_STEPS:].numpy()) < limit and last < 2 * limit):
        raise diverged()
    return network.export(mean, middle)


def diverged() -> VaparError:
    return VaparError("training diverged, so no model was written; try another --seed")


class _Autoencoder(nn.Module):
    def __init__(self, size: int, recipe: TrainingConfig, random: torch.Generator) -> None:
        super().__init__()
        self._recipe, self._random = recipe, random
        self._tells_encoder = float(recipe.autoencoder in ("cvae", "cae"))
        self._tells_decoder = float(recipe.autoencoder == "cvae")
        self._basis = torch.from_numpy(cepstrum.BASIS * np.float32(_UNIT_DB))
        wide, narrow = [_ENCODER_WIDTH] * 2, [_DECODER_WIDTH] * 2
        self.encoder = make_mlp([size + CONDITIONS, *wide, 2 * recipe.latents], random)
        self.decoder = make_mlp([recipe.latents + CONDITIONS, *narrow, size + CONDITIONS], random)

    def loss(self, target: Tensor, given: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        """With the latents' means."""
        encoded = self.encoder(torch.cat([target, given * self._tells_encoder], 1))
        centre, log_variance = encoded.chunk(2, 1)
        latents, loss = centre, torch.zeros(())
        if self._recipe.autoencoder.endswith("vae"):
            variance = (log_variance - 3).clamp(-15, 5).exp()
            latents = centre + variance.sqrt() * torch.randn(centre.shape, generator=self._random)
            divergence = 0.5 * (centre**2 + variance - variance.log() - 1).sum(1).mean()
            loss = self._recipe.beta * divergence
        decoded = self.decoder(torch.cat([latents, given * self._tells_decoder], 1))
        copy, conditions = decoded.split(target.shape[1], 1)
        if self._recipe.autoencoder == "cae":
            loss = (_UNIT_DB * (conditions - given)).square().sum(1).mean()
        error_db = ((copy - target).reshape(-1, cepstrum.ORDER) @ self._basis).view(weights.shape)
        return loss + (weights * error_db**2).sum(1).mean(), centre

    def export(self, mean: Floats, middle: Floats) -> Cvae:
        """With the scaling folded in, so that it works in real units."""
        latents, size = self._recipe.latents, len(mean)
        first, *hidden, last = export_layers(self.encoder)
        encoder = (
            _taking(first, mean, _UNIT_DB, middle, self._tells_encoder),
            *(Layer(round_to_float16(layer.weights), layer.bias) for layer in hidden),
            Layer(round_to_float16(last.weights[:, :latents]), last.bias[:latents]),
        )
        first, *hidden, last = export_layers(self.decoder)
        decoder = (
            _taking(first, np.zeros(latents), 1.0, middle, self._tells_decoder),
            *(Layer(round_to_float16(layer.weights), layer.bias) for layer in hidden),
            Layer(
                round_to_float16(last.weights[:, :size] * _UNIT_DB),
                last.bias[:size] * _UNIT_DB + mean,
            ),
        )
        return Cvae(encoder, decoder)


_TO_CEPSTRA = torch.from_numpy(cepstrum.BASIS.T / np.float32(cepstrum.BASIS.shape[1]))


def _jitter(pitch: Floats, random: torch.Generator) -> Tensor:
    """Cepstra of random curves of 1 dB, which take a new value at each of the first partials."""
    depths = torch.rand(len(pitch), 1, generator=random) * 3**0.5
    draws = torch.randn(len(pitch), 32, generator=random) * depths
    draws[:, -1] = 0
    places = (torch.from_numpy(partial_numbers(pitch)) - 1).clamp(0, 30.999)
    below = places.long()
    curves = torch.lerp(draws.gather(1, below), draws.gather(1, below + 1), places - below)
    return curves @ _TO_CEPSTRA


def _taking(layer: Layer, mean: Floats, unit: float, middle: Floats, told: float) -> Layer:
    scales = np.concatenate([np.full(len(mean), 1 / unit), told / _CONDITION_UNITS])
    weights = round_to_float16(layer.weights * scales[:, None])
    bias = layer.bias - np.concatenate([mean, middle]) @ weights
    return Layer(weights, bias.astype(np.float32))
