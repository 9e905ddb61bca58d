"""The training loop, loss and initialisation that the spectral models share."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from . import checkpoint
from .config import TrainingConfig


def fit(
    network: nn.Module,
    batch_loss: Callable[[float], Tensor],
    config: TrainingConfig,
    learning_rate: float,
    rng: torch.Generator,
    on_progress: Callable[[float], None],
    also_checkpointed: Sequence[object] = (),
) -> None:
    """Train a network with AdamW. The rate rises over the first 5% of the steps, and then falls.

    `batch_loss` gets the finished fraction of the training, draws a batch and returns its loss.
    `also_checkpointed` holds any other modules and optimisers that `batch_loss` trains.
    `on_progress` is called with each further number of finished steps.
    """
    parameters = list(network.parameters())
    optimiser = torch.optim.AdamW(parameters, betas=(0.9, 0.99), weight_decay=0.01, fused=True)
    stateful = network, optimiser, *also_checkpointed
    for step in checkpoint.steps(config.steps, config.checkpoint, stateful, rng, on_progress):
        done = (step + 0.5) / config.steps
        optimiser.param_groups[0]["lr"] = learning_rate * min(done / 0.05, 1.05 * (1 - done))
        optimiser.zero_grad()
        batch_loss(done).backward()
        nn.utils.clip_grad_norm_(parameters, 1.0)
        optimiser.step()


def spectral_convergence(predicted: Tensor, target: Tensor) -> Tensor:
    """Return the norm of each frame's error over the norm of its target, for (..., bins)."""
    return (predicted - target).norm(dim=-1) / (target.norm(dim=-1) + 1e-9)


def he_initialise(network: nn.Module, rng: torch.Generator) -> nn.Module:
    """Return `network` with He's initial weights, without which a deep one learns only the mean."""
    for module in network.modules():
        if isinstance(module, nn.Linear | nn.Conv2d | nn.ConvTranspose2d):
            nn.init.kaiming_normal_(module.weight, 0.3, generator=rng)
            if module.bias is not None:
                nn.init.zeros_(module.bias)
    return network
