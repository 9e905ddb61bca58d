"""The training loop of networks that have one loss."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from . import checkpoint
from .config import TrainingConfig


def fit(
    network: nn.Module,
    loss: Callable[[float], Tensor],
    recipe: TrainingConfig,
    learning_rate: float,
    random: torch.Generator,
    advance: Callable[[float], None],
    others: Sequence[object] = (),
) -> None:
    """`loss` draws a batch, and is told how much of the training is done. `others` are what
    else it teaches."""
    parameters = list(network.parameters())
    optimiser = torch.optim.AdamW(parameters, betas=(0.9, 0.99), weight_decay=0.01, fused=True)
    learners = network, optimiser, *others
    for step in checkpoint.steps(recipe.steps, recipe.checkpoint, learners, random, advance):
        done = (step + 0.5) / recipe.steps
        optimiser.param_groups[0]["lr"] = learning_rate * min(done / 0.05, 1.05 * (1 - done))
        optimiser.zero_grad()
        loss(done).backward()
        nn.utils.clip_grad_norm_(parameters, 1.0)
        optimiser.step()


def spectral_convergence(made: Tensor, wanted: Tensor) -> Tensor:
    """Each frame's spectral convergence: the norm of its error over its own."""
    return (made - wanted).norm(dim=-1) / (wanted.norm(dim=-1) + 1e-9)


def he_initialise(network: nn.Module, random: torch.Generator) -> nn.Module:
    """He's start, without which a deep plain network learns only the mean."""
    for part in network.modules():
        if isinstance(part, nn.Linear | nn.Conv2d | nn.ConvTranspose2d):
            nn.init.kaiming_normal_(part.weight, 0.3, generator=random)
            nn.init.zeros_(part.bias)  # type: ignore[arg-type]
    return network
