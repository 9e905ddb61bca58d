"""Training one autoencoder in torch.

The network works on cepstra and conditions that are centred and scaled. The export folds that
normalisation into the first and last layers, so a saved network works in real units.
"""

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

_CEPSTRUM_SCALE_DB = 4.0  # This is one unit of a normalised cepstrum.
_CONDITION_SCALES = np.array([12.0, 15.0, 8.0], np.float32)  # Semitones, decibels and decibels.
_ENCODER_WIDTH, _DECODER_WIDTH = 192, 128
_BATCH_FRAMES = 256
_FINAL_STEPS = 100  # Training has diverged if the loss of these last steps is far above the first.
_JITTER_PARTIALS = 32
_DB_TO_CEPSTRA = torch.from_numpy(cepstrum.BASIS.T / np.float32(cepstrum.BASIS.shape[1]))


class TrainingSet(NamedTuple):
    """The frames that one network learns. Each holds one envelope, or two side by side."""

    cepstra: Floats  # (frames, envelopes * ORDER)
    weights: Floats  # (frames, envelopes * POINTS): each point's weight in the loss
    conditions: Floats  # (frames, CONDITIONS)
    jitters_db: tuple[float, ...]  # the size of the random changes to each envelope
    adversarial: bool  # whether the pitch adversary applies to this network


def fit(data: TrainingSet, config: TrainingConfig, on_progress: Callable[[float], None]) -> Cvae:
    """Return a trained autoencoder, or raise VaparError if training diverges.

    `on_progress` is called with each further number of finished steps.
    """
    rng = torch.Generator().manual_seed(config.seed)
    cepstra_mean, conditions_mean = data.cepstra.mean(axis=0), data.conditions.mean(axis=0)
    network = _Autoencoder(len(cepstra_mean), config, rng)
    parameters = list(network.parameters())
    optimiser = torch.optim.AdamW(parameters, weight_decay=0.01, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, config.learning_rate, total_steps=max(config.steps, 20), pct_start=0.1
    )
    adversary = None
    if config.adversary and data.adversarial:
        adversary = PitchAdversary(config.latents, torch.from_numpy(data.conditions[:, 0]), rng)
    losses = torch.zeros(config.steps)
    # The losses are wrapped in a module, so that checkpoints save them too.
    loss_log = nn.ParameterList([nn.Parameter(losses, requires_grad=False)])
    stateful = (
        network,
        optimiser,
        schedule,
        loss_log,
        *(adversary.checkpointed if adversary else ()),
    )

    for step in checkpoint.steps(config.steps, config.checkpoint, stateful, rng, on_progress):
        rows = torch.randint(len(data.cepstra), (_BATCH_FRAMES,), generator=rng).numpy()
        pitch, weights = data.conditions[rows, 0], torch.from_numpy(data.weights[rows])
        conditions = torch.from_numpy((data.conditions[rows] - conditions_mean) / _CONDITION_SCALES)
        centred = data.cepstra[rows] - cepstra_mean
        target = torch.from_numpy(centred / np.float32(_CEPSTRUM_SCALE_DB))
        if config.jitter:
            jitters = [size_db * _draw_jitter(pitch, rng) for size_db in data.jitters_db]
            target += torch.cat(jitters, 1) * (config.jitter / _CEPSTRUM_SCALE_DB)
        loss, latents = network.loss(target, conditions, weights)
        losses[step] = loss.item()
        if not losses[step].isfinite():
            raise _divergence_error()
        if adversary:
            # The weight grows over the first half of training, as in Yoo and Lee's paper.
            adversary_weight = config.adversary * min(2 * step / config.steps, 1)
            loss = loss + adversary_weight * adversary.train_step(latents, torch.from_numpy(pitch))
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(parameters, 50.0, foreach=True)
        optimiser.step()
        schedule.step()

    final_loss = network.loss(target, conditions, weights)[0].item()
    limit = 2 * losses[0].item() + 1
    if not (np.median(losses[-_FINAL_STEPS:].numpy()) < limit and final_loss < 2 * limit):
        raise _divergence_error()
    return network.export(cepstra_mean, conditions_mean)


def _divergence_error() -> VaparError:
    """Return the error that tells the user that training diverged."""
    return VaparError("training diverged, so no model was written; try another --seed")


class _Autoencoder(nn.Module):
    """Any of `config.AUTOENCODERS`. All have the same layers, and unused conditions are zeroed."""

    def __init__(
        self, coefficient_count: int, config: TrainingConfig, rng: torch.Generator
    ) -> None:
        super().__init__()
        self._config, self._rng = config, rng
        self._encoder_condition_gain = float(config.autoencoder in ("cvae", "cae"))
        self._decoder_condition_gain = float(config.autoencoder == "cvae")
        self._to_db = torch.from_numpy(cepstrum.BASIS * np.float32(_CEPSTRUM_SCALE_DB))
        width, latents = coefficient_count + CONDITIONS, config.latents
        self.encoder = make_mlp([width, _ENCODER_WIDTH, _ENCODER_WIDTH, 2 * latents], rng)
        self.decoder = make_mlp([latents + CONDITIONS, _DECODER_WIDTH, _DECODER_WIDTH, width], rng)

    def loss(self, target: Tensor, conditions: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
        """Return a normalised batch's loss, and the means of its latents, (batch, latents).

        The loss is the weighted square error of the envelopes in decibels. A VAE adds the KL
        divergence, and `cae` adds the error of the reconstructed conditions.
        """
        encoded = self.encoder(torch.cat([target, conditions * self._encoder_condition_gain], 1))
        mean, log_variance = encoded.chunk(2, 1)
        latents, loss = mean, torch.zeros(())
        if self._config.autoencoder.endswith("vae"):
            variance = (log_variance - 3).clamp(-15, 5).exp()
            latents = mean + variance.sqrt() * torch.randn(mean.shape, generator=self._rng)
            kl_divergence = 0.5 * (mean**2 + variance - variance.log() - 1).sum(1).mean()
            loss = self._config.beta * kl_divergence
        decoded = self.decoder(torch.cat([latents, conditions * self._decoder_condition_gain], 1))
        cepstra, decoded_conditions = decoded.split(target.shape[1], 1)
        if self._config.autoencoder == "cae":
            loss = (_CEPSTRUM_SCALE_DB * (decoded_conditions - conditions)).square().sum(1).mean()
        error = (cepstra - target).reshape(-1, cepstrum.ORDER)
        error_db = (error @ self._to_db).view(weights.shape)
        return loss + (weights * error_db**2).sum(1).mean(), mean

    def export(self, cepstra_mean: Floats, conditions_mean: Floats) -> Cvae:
        """Return the NumPy networks, in real units and with their weights rounded to float16.

        The outputs that only training needs, the variances and the conditions, are dropped.
        """
        latents, size = self._config.latents, len(cepstra_mean)
        first, *hidden, last = export_layers(self.encoder)
        gain = self._encoder_condition_gain
        encoder = (
            _fold_normalisation(first, cepstra_mean, _CEPSTRUM_SCALE_DB, conditions_mean, gain),
            *(Layer(round_to_float16(layer.weights), layer.bias) for layer in hidden),
            Layer(round_to_float16(last.weights[:, :latents]), last.bias[:latents]),
        )
        first, *hidden, last = export_layers(self.decoder)
        gain = self._decoder_condition_gain
        decoder = (
            _fold_normalisation(first, np.zeros(latents), 1.0, conditions_mean, gain),
            *(Layer(round_to_float16(layer.weights), layer.bias) for layer in hidden),
            Layer(
                round_to_float16(last.weights[:, :size] * _CEPSTRUM_SCALE_DB),
                last.bias[:size] * _CEPSTRUM_SCALE_DB + cepstra_mean,
            ),
        )
        return Cvae(encoder, decoder)


def _draw_jitter(pitch: Floats, rng: torch.Generator) -> Tensor:
    """Return the cepstra (frames, ORDER) of random curves, which keep notes from being memorised.

    A curve has an independent value at each partial below _JITTER_PARTIALS, and is zero from
    there up. Its depth varies from frame to frame, with an RMS of 1 dB.
    """
    depths_db = torch.rand(len(pitch), 1, generator=rng) * 3**0.5
    draws_db = torch.randn(len(pitch), _JITTER_PARTIALS, generator=rng) * depths_db
    draws_db[:, -1] = 0
    indices = (torch.from_numpy(partial_numbers(pitch)) - 1).clamp(0, _JITTER_PARTIALS - 1.001)
    below = indices.long()
    curves_db = torch.lerp(
        draws_db.gather(1, below), draws_db.gather(1, below + 1), indices - below
    )
    return curves_db @ _DB_TO_CEPSTRA


def _fold_normalisation(
    layer: Layer,
    input_mean: Floats,
    input_scale: float,
    conditions_mean: Floats,
    condition_gain: float,
) -> Layer:
    """Return a first layer that takes raw inputs and conditions, in place of normalised ones."""
    gains = np.concatenate(
        [np.full(len(input_mean), 1 / input_scale), condition_gain / _CONDITION_SCALES]
    )
    weights = round_to_float16(layer.weights * gains[:, None])
    bias = layer.bias - np.concatenate([input_mean, conditions_mean]) @ weights
    return Layer(weights, bias.astype(np.float32))
