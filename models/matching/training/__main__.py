"""Train the pitch predictor, the concurrent network and the sequential ones."""

import argparse
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ...nn.layers import Layer
from ...training.mlp import export_layers, make_mlp
from .. import param_vector, pitch, predictors, weights
from ..predictors import Outputs
from . import examples

_PATCHES, _PITCH_SHARE = 267_000, 0.15  # as many patches as the paper's
_VALUE_WEIGHT = 10.0  # against a ratio's cross-entropy

Loss = Callable[[nn.Module, Tensor, Tensor], Tensor]


def _fit(
    sizes: list[int], loss: Loss, given: np.ndarray, wanted: np.ndarray, epochs: int, batch: int
) -> tuple[Layer, ...]:
    random = torch.Generator().manual_seed(0)
    network, inputs, targets = make_mlp(sizes, random), torch.tensor(given), torch.tensor(wanted)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    steps = epochs * -(-len(given) // batch)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 2e-3, total_steps=steps)
    for _ in range(epochs):
        for rows in torch.randperm(len(given), generator=random).split(batch):
            optimiser.zero_grad()
            loss(network, inputs[rows].float(), targets[rows]).backward()
            optimiser.step()
            schedule.step()
    return tuple(export_layers(network))


def _pitch_loss(network: nn.Module, spectra: Tensor, pitches: Tensor) -> Tensor:
    scores = network(spectra.unfold(1, pitch.WINDOW, 1))[..., 0]
    apart = torch.arange(scores.shape[1]) - (pitches[:, None] - pitch.LOWEST) * pitch.STEPS
    return functional.cross_entropy(scores, torch.softmax(-(apart**2), 1))


def _count_loss(network: nn.Module, heard: Tensor, modulators: Tensor) -> Tensor:
    return functional.cross_entropy(network(heard), modulators)


def _patch_loss(outputs: Outputs, network: nn.Module, heard: Tensor, patches: Tensor) -> Tensor:
    given, count = network(heard), len(outputs.values)
    loss = _VALUE_WEIGHT * functional.l1_loss(given[:, :count], patches[:, outputs.values])
    if outputs.ratios:
        classes = torch.tensor(param_vector.ratio_of(patches[:, outputs.ratios].numpy()) - 1).long()
        scores = given[:, count:].reshape(-1, param_vector.RATIOS)
        loss = loss + functional.cross_entropy(scores, classes.ravel())
    return loss


def train(count: int, epochs: int) -> weights.Weights:
    """The two ways have about as many weights, and see the same patches as often."""

    def regress(outputs: Outputs, hidden: list[int], given: np.ndarray, wanted: np.ndarray) -> None:
        sizes = [given.shape[1], *hidden, outputs.size]
        loss = functools.partial(_patch_loss, outputs)
        networks.append(_fit(sizes, loss, given, wanted, epochs, 256))

    spectra, pitches = examples.many(examples.of_pitches, round(_PITCH_SHARE * count), seed=1)
    networks = [_fit([pitch.WINDOW, 48, 24, 1], _pitch_loss, spectra, pitches, 3, 32)]
    heard, patches, used = examples.many(examples.of_patches, count, seed=2)
    regress(predictors.ALL, [480, 480, 480], heard, patches)
    networks.append(_fit([heard.shape[1], 150, 150, 150, 4], _count_loss, heard, used, epochs, 256))
    for n in (1, 2, 3):
        regress(predictors.of_modulators(n), [240, 240], heard[used == n], patches[used == n])
    regress(predictors.FINISH, [160, 160], predictors.finish_inputs(heard, patches), patches)
    names = "pitch concurrent classifier modulators_1 modulators_2 modulators_3 finish"
    return dict(zip(names.split(), networks, strict=True))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True)
    parser.add_argument("--patches", type=int, default=_PATCHES)
    parser.add_argument("--epochs", type=int, default=10)
    chosen = parser.parse_args()
    weights.save(train(chosen.patches, chosen.epochs), chosen.output)
