"""The losses of the two networks, and the loop that minimises them."""

from collections.abc import Callable, Sequence

import numpy as np
import torch

from ....base.jit import Floats
from ...nn.layers import Layer
from ...training.mlp import export_layers, make_mlp
from ..levels import GAIN_UNIT_DB

_LEARNING_RATE = 6e-3
_STRONG_BIN_POWER = 1e6  # in units of the floor


def pitch_loss(log_odds: torch.Tensor, is_right: torch.Tensor) -> torch.Tensor:
    """Return the cross-entropy of the choice among the candidates and silence, whose logit is 0."""
    logits = torch.nn.functional.pad(log_odds, (0, 1))
    return (logits.logsumexp(1) - (logits - 1e4 * (1 - is_right)).logsumexp(1)).mean()


def levels_loss(outputs: torch.Tensor, mixture: torch.Tensor, wanted: torch.Tensor) -> torch.Tensor:
    """Return the error in decibels of each bin and of each run of bins.

    Strong bins count more, because a small error there leaves the instrument audible in the rest.
    """
    power = mixture * torch.exp(
        GAIN_UNIT_DB * np.log(10) / 10 * torch.nn.functional.softplus(outputs)
    )
    bin_errors = torch.log10((power + 1) / (wanted + 1)).abs()
    run_errors = torch.log10((power.mean(1) + 1) / (wanted.mean(1) + 1)).abs()
    weights = 0.5 + 3 * (torch.maximum(wanted, power.detach()) / _STRONG_BIN_POWER).sqrt().clamp(
        max=2
    )
    return 10 * ((weights * bin_errors).mean() + run_errors.mean())


def train(
    examples: Sequence[tuple[Floats, ...]],
    loss_of: Callable[..., torch.Tensor],
    widths: list[int],
    epochs: int,
    batch_size: int,
    weight_decay: float,
) -> tuple[Layer, ...]:
    """Return a network with these hidden widths, which takes its features unscaled.

    Each example holds the features, and then the further arguments of `loss_of`.
    """
    features, *targets = (torch.from_numpy(np.concatenate(x)) for x in zip(*examples, strict=True))
    deviation, mean = torch.std_mean(features[::17].float().flatten(0, 1), dim=0)
    rng = torch.Generator().manual_seed(0)
    network = make_mlp([len(mean), *widths, 1], rng)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=weight_decay, fused=True)
    steps = epochs * -(-len(features) // batch_size)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _LEARNING_RATE, steps, pct_start=0.1)
    for epoch in range(epochs):
        losses = []
        for rows in torch.randperm(len(features), generator=rng).split(batch_size):
            outputs = network((features[rows].float() - mean) / deviation)[..., 0]
            loss = loss_of(outputs, *(target[rows].float() for target in targets))
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            losses.append(loss.item())
        print(f"epoch {epoch + 1} of {epochs}: loss {np.mean(losses):.3f}", flush=True)
    first, *others = export_layers(network)
    weights = first.weights / deviation.numpy()[:, None]
    return Layer(weights, first.bias - mean.numpy() @ weights), *others
